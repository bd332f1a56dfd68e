"""The server under load, through its gRPC interface."""

import importlib
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from typing import Any

import grpc
from google.protobuf import text_format
from harness import ROOT, Row, Server, finish, leeway_json, problem, serve, start_leeway
from solver_speed import best_of_turns

SMALL_PROBLEM = """
  mesh { rectangle { cells: [8, 8] } }
  random { key: "a" value { uniform { min: 1 max: 2 } } }
  pde { diffusion: "a" }
  objective { target: "1" l2: 1e-3 }
  sampling { gauss { points: 4 } }
"""


@cache
def api() -> tuple[Any, Any]:
    """The modules of the messages and of the stub."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["protoc", "-I", ROOT / "proto", f"--python_out={folder}", f"--grpc_python_out={folder}",
                        "--plugin=protoc-gen-grpc_python=/usr/bin/grpc_python_plugin",
                        *(ROOT / "proto" / "leeway" / "v1").glob("*.proto")], check=True)
        sys.path.insert(0, folder)
        return importlib.import_module("leeway.v1.service_pb2"), importlib.import_module("leeway.v1.service_pb2_grpc")


def connect(server: Server) -> Any:
    return api()[1].LeewayServiceStub(grpc.insecure_channel(server.address))


def status() -> Iterator[Row]:
    busy = problem("submit", "sparse-heat", {"method": "admm", "sampling": None, "stop": {"seconds": 60}})
    with serve(threads=2, store=True) as server:
        ids = [finish(start_leeway(*busy, "--server", server.address)).strip() for _ in range(2)]
        stub, messages = connect(server), api()[0]
        times = []
        for call in range(1000):
            start = time.perf_counter()
            job = stub.GetJob(messages.GetJobRequest(id=ids[call % 2])).job
            times.append(1e3 * (time.perf_counter() - start))
            time.sleep(0.003)
        if job.state != messages.Job.STATE_RUNNING:
            raise RuntimeError(f"the job that should keep the cores busy has stopped: {job.reason}")
    yield Row("status call while both cores solve: ms, 99th percentile", statistics.quantiles(times, n=100)[-1],
              f"median {statistics.median(times):.2f} ms", at_most=50)


def jobs() -> Iterator[Row]:
    messages = api()[0]
    request = messages.CreateJobRequest()
    text_format.Parse(SMALL_PROBLEM, request.problem)
    used = {}
    with serve(threads=2, store=True) as server:
        stub = connect(server)
        for count in range(1, 2001):
            job = stub.CreateJob(request).job
            ended = list(stub.WatchJob(messages.WatchJobRequest(id=job.id)))[-1].job
            if ended.state != messages.Job.STATE_CONVERGED:
                raise RuntimeError(ended.reason)
            used[count] = server.megabytes("VmRSS")
    yield Row("memory after 2000 kept jobs over that after 500", used[2000] / used[500],
              f"{used[2000]:.1f} MB against {used[500]:.1f} MB", at_most=1.1)


def checkpoints() -> Iterator[Row]:
    """saga has the largest state to save, and the most metrics."""
    arguments = problem("solve", "sparse-heat", {"method": "saga", "stop": {"iterations": 50000, "tolerance": 0}})

    def seconds(store: bool) -> float:
        with serve(threads=1, store=store) as server:
            start = time.perf_counter()
            leeway_json(*arguments, "--server", server.address)
            return time.perf_counter() - start

    without, stored = best_of_turns(lambda: seconds(False), lambda: seconds(True))
    yield Row("time of a run with --data over that without", stored / without,
              f"{stored:.2f} s against {without:.2f} s", at_most=1.05)
