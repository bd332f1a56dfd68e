"""A small gRPC client and a few problems, for the tests of the service. Needs the `api` fixture to have run."""

import importlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc
import pytest
from conftest import TIMEOUT
from google.protobuf.json_format import ParseDict

FOREVER = 10**15
QUEUED, RUNNING, PAUSED, CONVERGED, LIMIT_REACHED, FAILED, CANCELLED = range(1, 8)
Code = grpc.StatusCode


def messages() -> Any:
    return importlib.import_module("leeway.v1.service_pb2")


def problem(iterations: int = 20, cells: int = 8, method: dict[str, Any] | None = None, **changes: Any) -> Any:
    """A sparse control problem that runs for exactly so many iterations, by default of one sample each."""
    uniform = {"uniform": {"min": -1, "max": 1}}
    fields = {
        "mesh": {"rectangle": {"cells": [cells, cells]}},
        "random": {"a": uniform, "b": uniform},
        "pde": {"diffusion": "exp(a*cos(pi*x) + b*sin(pi*y))"},
        "control": {"min": "-6", "max": "6"},
        "objective": {"target": "if(x < 0.5, -1, 1)", "l2": 1e-3, "l1": 1e-3},
        "sampling": {"gauss": {"points": 3}},
        "method": method or {"admm": {"batch": {"size": 1}}},
        "stop": {"iterations": iterations, "tolerance": 0},
        **changes,
    }
    return ParseDict({key: value for key, value in fields.items() if value is not None},
                     messages().CreateJobRequest().problem)


def slow_problem(**changes: Any) -> Any:
    """One pass over its samples takes many minutes."""
    return problem(FOREVER, 64, {"pgd": {}}, sampling={"monte_carlo": {"samples": 10**7}}, **changes)


def eventually(holds: Callable[[], Any]) -> None:
    deadline = time.monotonic() + TIMEOUT
    while not holds():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


@contextmanager
def refused(code: grpc.StatusCode, text: str = "") -> Iterator[Any]:
    with pytest.raises(grpc.RpcError) as caught:
        yield caught
    assert caught.value.code() == code, caught.value.details()
    assert text in caught.value.details()


class Client:
    def __init__(self, address: str, credentials: Any = None, token: str | None = None) -> None:
        # Each client is a connection of its own, with buffers so small that not reading a stream holds the server up.
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.http2.bdp_probe", 0), ("grpc.enable_http_proxy", 0)]
        self.channel = (grpc.secure_channel(address, credentials, options) if credentials
                        else grpc.insecure_channel(address, options))
        self.stub = importlib.import_module("leeway.v1.service_pb2_grpc").LeewayServiceStub(self.channel)
        self.metadata = [] if token is None else [("authorization", f"Bearer {token}")]

    def call(self, method: str, timeout: float = TIMEOUT, **fields: Any) -> Any:
        request = getattr(messages(), method + "Request")(**fields)
        return getattr(self.stub, method)(request, timeout=timeout, metadata=self.metadata)

    def upload(self, method: str, **fields: Any) -> Any:
        data = getattr(messages(), method + "Request")(**fields).SerializeToString()
        chunk = getattr(messages(), f"Upload{method}Request")
        chunks = (chunk(chunk=data[start:start + 2**20]) for start in range(0, len(data), 2**20))
        return getattr(self.stub, "Upload" + method)(chunks, timeout=TIMEOUT, metadata=self.metadata).response

    def create(self, problem: Any, **fields: Any) -> str:
        return str(self.call("CreateJob", problem=problem, **fields).job.id)

    def get(self, id: str) -> Any:
        return self.call("GetJob", id=id).job

    def wait(self, id: str) -> Any:
        return list(self.call("WatchJob", id=id, from_iteration=FOREVER))[-1].job

    def history(self, id: str, **fields: Any) -> list[Any]:
        """Without the times, which differ from run to run."""
        history = [metrics for message in self.call("WatchJob", id=id, **fields) for metrics in message.metrics]
        for metrics in history:
            metrics.ClearField("seconds")
        return history

    def fetch(self, id: str, **fields: Any) -> Any:
        whole = messages().FetchJobResponse()
        for chunk in self.call("FetchJob", id=id, **fields):
            whole.MergeFrom(chunk)
        return whole

    def result(self, id: str) -> tuple[Any, ...]:
        """Waits for the end, and returns all that must be the same however the job got there."""
        history = [metrics.SerializeToString() for metrics in self.history(id)]
        fetched = self.fetch(id)
        fetched.job.summary.ClearField("seconds")
        return fetched.job.state, fetched.job.reason, fetched.job.summary, fetched.solution.SerializeToString(), history
