"""leewayd-mpi: two ranks against two separate processes, and a model of many ranks. See docs/mpi.md."""

import csv
import math
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from harness import BUILD, ENVIRONMENT, ROOT, Row, finish, problem, serve, start_leeway
from solver_speed import best_of_turns, evaluation

MPIRUN = ROOT / "tests" / "support" / "isolated-mpirun"
# What the model assumes of a network, on top of the measured cost of TCP on loopback.
ROUND_TRIP_SECONDS = 100e-6
BYTES_PER_SECOND = 1.25e9
FITTED_BATCHES = (16, 32, 64)


def can_run() -> bool:
    if (BUILD / "bin" / "leewayd-mpi").exists():
        trial = subprocess.run([MPIRUN, "--version"], capture_output=True, text=True)
        obstacle = trial.stderr.strip() if trial.returncode == 77 else None
    else:
        obstacle = "leewayd-mpi is not built"
    if obstacle is not None:
        print(f"skipped the cluster: {obstacle}", file=sys.stderr)
    return obstacle is None


@contextmanager
def two_ranks(transport: str) -> Iterator[tuple[str, Path]]:
    """The address and the log of a server whose ranks have one thread each."""
    with tempfile.TemporaryDirectory(prefix="leeway-bench-") as folder, open(f"{folder}/log", "w") as log:
        address = f"unix:{folder}/socket"
        command = [str(MPIRUN), "--mca", "btl", f"self,{transport}", "-n", "2", str(BUILD / "bin" / "leewayd-mpi"),
                   "--listen", address, "--threads", "1", "--log-level", "debug", "--exit-with-stdin"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log,
                              env=ENVIRONMENT) as process:
            assert process.stdin is not None and process.stdout is not None
            try:
                if not process.stdout.readline():
                    raise RuntimeError(f"leewayd-mpi did not start: {Path(log.name).read_text()}")
                yield address, Path(log.name)
            finally:
                process.stdin.close()
                process.wait()


def seconds_on(addresses: Sequence[str], arguments: Sequence[str]) -> float:
    """From starting the command on every server at once to the end of the last."""
    start = time.perf_counter()
    for process in [start_leeway(*arguments, "--server", address) for address in addresses]:
        finish(process)
    return time.perf_counter() - start


def iterations(count: int, changes: dict[str, object]) -> list[str]:
    return problem("solve", "sparse-heat", {"stop": {"iterations": count, "tolerance": 0}, **changes})


def fresh_batches(count: int, cells: int, batch: int) -> list[str]:
    return iterations(count, {"mesh.rectangle.cells": [cells, cells], "sampling": None,
                              "method": {"spg": {"batch": {"size": batch}, "step": 1}}})


def throughput(singles: Sequence[str]) -> Iterator[Row]:
    """The two ranks do one job while the two processes do one each."""
    jobs = {"one long pass": evaluation("sparse-heat", 32, 100000),
            "fresh batches of 512": fresh_batches(200, 32, 512),
            "stored factors": iterations(500, {"method": {"pgd": {"step": 1}}})}
    with two_ranks("vader") as (address, _):
        for name, job in jobs.items():
            apart, together = best_of_turns(partial(seconds_on, singles, job), partial(seconds_on, [address], job))
            yield Row(f"two ranks, {name}: share of two processes", apart / (2 * together),
                      f"{together:.2f} s for one job against {apart:.2f} s for two", at_least=0.85)


def iteration_seconds(addresses: Sequence[str], arguments: Sequence[str]) -> float:
    """The median, while the job runs on every server at once."""
    with tempfile.TemporaryDirectory(prefix="leeway-bench-") as folder:
        for process in [start_leeway(*arguments, "--server", address, "--out", f"{folder}/{index}")
                        for index, address in enumerate(addresses)]:
            finish(process)
        with open(f"{folder}/0/history.csv") as history:
            ends = [float(row["seconds"]) for row in csv.DictReader(history)]
    return statistics.median(end - start for start, end in zip(ends, ends[1:]))


@dataclass
class Costs:
    """Of an iteration with one pass, in seconds: on rank 0 alone, for each sample, and for each level of the tree.

    The bytes are the mean of a job's passes, of which the last, for the result, is twice as large as the others.
    """

    serial: float
    sample: float
    level: float
    bytes_per_link: float
    stripe: int

    def seconds(self, ranks: int, batch: int) -> float:
        share = math.ceil(batch / (ranks * self.stripe)) * self.stripe
        level = self.level + ROUND_TRIP_SECONDS + self.bytes_per_link / BYTES_PER_SECOND
        return self.serial + share * self.sample + math.ceil(math.log2(ranks)) * level

    def efficiency(self, ranks: int, batch: int) -> float:
        return self.seconds(1, batch) / (ranks * self.seconds(ranks, batch))


def fit_costs(singles: Sequence[str], cells: int, count: int) -> Costs:
    job = partial(fresh_batches, count, cells)
    with two_ranks("tcp") as (address, log):
        *alone, shared = best_of_turns(*(partial(iteration_seconds, singles, job(batch)) for batch in FITTED_BATCHES),
                                       partial(iteration_seconds, [address], job(2 * FITTED_BATCHES[0])))
        text = log.read_text()
    sample, serial = statistics.linear_regression(FITTED_BATCHES, alone)
    passes, sent, received = map(int, re.findall(r"shared (\d+) passes: rank 0 sent (\d+) bytes and received (\d+)",
                                                 text)[0])
    return Costs(max(serial, 0), sample, max(shared - alone[0], 0), (sent + received) / passes,
                 int(re.findall(r"share the samples (\d+) at a time", text)[0]))


def model(singles: Sequence[str], cells: int, count: int) -> Iterator[Row]:
    costs = fit_costs(singles, cells, count)
    mesh = f"{cells}x{cells}"
    yield Row(f"traffic per iteration and link, {mesh}: kB", costs.bytes_per_link / 1000,
              f"fitted: serial {1e6 * costs.serial:.0f} us, sample {1e6 * costs.sample:.1f} us, "
              f"level {1e6 * costs.level:.0f} us")
    for batch in (8192, 131072):
        for many in (64, 1024):
            yield Row(f"MODEL of {many} ranks, {mesh}, {batch} samples: efficiency", costs.efficiency(many, batch),
                      f"{1e3 * costs.seconds(many, batch):.1f} ms an iteration, not measured")


def ranks() -> Iterator[Row]:
    if can_run():
        with serve(threads=1) as first, serve(threads=1) as second:
            yield from throughput([first.address, second.address])


def ranks_model() -> Iterator[Row]:
    if can_run():
        with serve(threads=1) as first, serve(threads=1) as second:
            yield from model([first.address, second.address], cells=32, count=300)
            yield from model([first.address, second.address], cells=128, count=30)
