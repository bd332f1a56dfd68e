"""How time and memory grow with the mesh, with the solver that leeway chooses by itself.

A sample's time is the difference between two runs of `evaluate` with more and fewer samples, so it leaves out the
set-up on both sides of a ratio. Its memory is all that one thread's run adds to an idle server, set-up included.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import BUILD, Row, leeway_json, on_one_thread, problem, serve

ROUNDS = 3
FEW_SAMPLES = 8


def grid(cells: int, dimension: int) -> dict[str, object]:
    return {"mesh": {"rectangle" if dimension == 2 else "box": {"cells": [cells] * dimension}}}


@dataclass
class Cost:
    millis: float
    megabytes: float


def sample_cost(cells: int, dimension: int, samples: int) -> Cost:
    def evaluate(count: int) -> tuple[float, float]:
        changes = {**grid(cells, dimension), "control.initial": 1, "sampling": {"monte_carlo": {"samples": count}}}
        with serve(threads=1) as server:
            idle = server.megabytes("VmRSS")
            result = leeway_json(*problem("evaluate", "sparse-heat", changes), "--server", server.address)
            return float(result["seconds"]), server.megabytes("VmHWM") - idle

    few, many = zip(*[(evaluate(FEW_SAMPLES), evaluate(FEW_SAMPLES + samples)) for _ in range(ROUNDS)])
    return Cost(1e3 * (min(many)[0] - min(few)[0]) / samples, max(megabytes for _, megabytes in many))


def growth(what: str, small: Cost, large: Cost) -> Iterator[Row]:
    yield Row(f"{what}: time of a sample", large.millis / small.millis,
              f"{large.millis:.2f} ms against {small.millis:.2f} ms", at_most=20)
    yield Row(f"{what}: memory", large.megabytes / small.megabytes,
              f"{large.megabytes:.0f} MB against {small.megabytes:.0f} MB", at_most=12)


def cholmod(cells: int) -> tuple[float, float]:
    """The gigaflops and the milliseconds of a sample. OpenBLAS takes a CPU newer than itself for one without AVX."""
    flags = Path("/proc/cpuinfo").read_text().split()
    core = "SkylakeX" if "avx512vl" in flags else "Haswell" if "avx2" in flags else None
    variables = {"OPENBLAS_CORETYPE": core} if core else {}
    words = on_one_thread(BUILD / "bench" / "baseline_cholmod", cells, 2, **variables).split()
    return float(words[1]), float(words[3]) / 1e3


def scaling() -> Iterator[Row]:
    cube = sample_cost(43, 3, 192)
    yield from growth("43^3 over 20^3", sample_cost(20, 3, 960), cube)
    gigaflops, millis = cholmod(43)
    yield Row("sample gradient at 43^3: speed-up over CHOLMOD", millis / cube.millis,
              f"{cube.millis:.1f} ms against {millis:.0f} ms at {gigaflops:.0f} Gflop/s", at_least=10)
    yield from growth("405^2 over 128^2", sample_cost(128, 2, 960), sample_cost(405, 2, 192))


def million() -> Iterator[Row]:
    """Whole solves to the default tolerance, with 16 samples on two threads."""
    for cells, dimension in [(100, 3), (1000, 2)]:
        arguments = problem("solve", "sparse-heat", {**grid(cells, dimension), "sampling.gauss.points": 2})
        with serve(threads=2) as server:
            start = time.perf_counter()
            summary = leeway_json(*arguments, "--server", server.address)
            seconds = time.perf_counter() - start
            gigabytes = server.megabytes("VmHWM") * 2**20 / 1e9
        if summary["stationarity"] > summary["tolerance"]:
            raise RuntimeError(f"{cells}^{dimension} did not converge: {summary}")
        yield Row(f"solve at {cells}^{dimension}: peak memory in GB", gigabytes,
                  f"{seconds:.0f} s for {summary['sample_gradients']} sample gradients", at_most=8)
