"""The solver's speed and memory, through the command line.

Times are of whole commands, start-up and set-up included, unless said otherwise. The two sides of a ratio take turns,
and the best time of each counts.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

from harness import BUILD, ROOT, Row, baseline_micros, leeway_json, on_one_thread, problem, serve, wall_seconds

ROUNDS = 3


def best_of_turns(*measures: Callable[[], float]) -> list[float]:
    return [min(times) for times in zip(*[[measure() for measure in measures] for _ in range(ROUNDS)])]


def evaluation(example: str, cells: int, samples: int) -> list[str]:
    return problem("evaluate", example, {"mesh.rectangle.cells": [cells, cells], "control.initial": 1,
                                         "sampling": {"monte_carlo": {"samples": samples}}})


def against_baseline(example: str, program: str, cells: int, samples: int, at_least: float | None) -> Row:
    theirs, ours = best_of_turns(
        lambda: baseline_micros(program, cells),
        lambda: 1e6 * wall_seconds(*evaluation(example, cells, samples), "--threads", "1") / samples)
    return Row(f"sample gradient of {example}, {cells}x{cells}: speed-up", theirs / ours,
               f"{ours:.1f} us against {theirs:.1f} us", at_least=at_least)


def gradients() -> Iterator[Row]:
    yield against_baseline("sparse-heat", "baseline", 32, 160000, 12)
    yield against_baseline("sparse-heat", "baseline", 128, 3200, 9)
    yield against_baseline("sparse-heat", "baseline", 256, 800, 9)


def peak() -> Iterator[Row]:
    """Of the factorisation alone, against a loop of multiply-adds in registers."""
    for cells in (32, 128, 256):
        figures = json.loads(on_one_thread(BUILD / "bench" / "factorization", cells, 1))
        yield Row(f"factorisation, {cells}x{cells}: share of peak arithmetic",
                  figures["gflops"] / figures["peak_gflops"],
                  "{gflops} of {peak_gflops} Gflop/s; {factorize_micros} us, and {solve_micros} us a solve".format(
                      **figures))


def advection() -> Iterator[Row]:
    yield against_baseline("contaminant", "baseline_lu", 32, 20000, 5)


def threads() -> Iterator[Row]:
    count = 200000
    apart, together = best_of_turns(
        lambda: wall_seconds(*evaluation("sparse-heat", 32, count), "--threads", "1", copies=2),
        lambda: wall_seconds(*evaluation("sparse-heat", 32, 2 * count), "--threads", "2"))
    yield Row("two threads: share of two processes' throughput", apart / together,
              f"{together:.2f} s against {apart:.2f} s", at_least=0.9)


def samples() -> Iterator[Row]:
    few, many = best_of_turns(*[
        partial(wall_seconds, *evaluation("sparse-heat", 32, count), "--threads", "1") for count in (30000, 300000)])
    yield Row("evaluate: time for ten times the samples", many / few, f"{many:.2f} s against {few:.2f} s", at_most=11)
    few, many = best_of_turns(*[
        partial(wall_seconds, *problem("solve", "sparse-heat", {"sampling": {"monte_carlo": {"samples": count}}}),
                "--threads", "1") for count in (4000, 40000)])
    yield Row("solve: time for ten times the samples", many / few, f"{many:.2f} s against {few:.2f} s", at_most=11)


def memory() -> Iterator[Row]:
    def megabytes(count: int) -> float:
        with serve(threads=2) as server:
            leeway_json(*evaluation("sparse-heat", 32, count), "--server", server.address)
            return server.megabytes("VmHWM")

    few, many = megabytes(1000), megabytes(100000)
    yield Row("peak memory of evaluate: 100000 samples over 1000", many / few, f"{many:.1f} MB against {few:.1f} MB",
              at_most=1.05)


def steps() -> Iterator[Row]:
    """By the job's own `seconds`, which include its estimates of the step length."""
    count = 10000

    def micros(method: str, changes: dict[str, object]) -> float:
        arguments = problem("solve", "sparse-heat", {"method": method, "stop": {"iterations": count, "tolerance": 0},
                                                     **changes})
        summary = leeway_json(*arguments, "--threads", "1")
        return 1e6 * float(summary["seconds"]) / int(summary["iterations"])

    theirs, saga, psg = best_of_turns(lambda: baseline_micros("baseline", 32), lambda: micros("saga", {}),
                                      lambda: micros("psg", {"sampling": None}))
    for what, ours in [("saga step on a rule", saga), ("psg step on fresh samples", psg)]:
        yield Row(f"{what}: speed-up over a sample", theirs / ours, f"{ours:.1f} us against {theirs:.1f} us",
                  at_least=2)


def fenics_seconds() -> float:
    output = on_one_thread(sys.executable, ROOT / "tests" / "bench" / "peers" / "fenics_lbfgs.py")
    return float(json.loads(output.splitlines()[-1])["seconds"])


def solve() -> Iterator[Row]:
    arguments = [*problem("solve", "sparse-heat", {"stop.tolerance": 1e-9}), "--threads", "1"]
    count = leeway_json(*arguments)["sample_gradients"]
    yield Row("sparse-heat to 1e-9: sample gradients", count, "", at_most=7500)
    theirs, ours = best_of_turns(fenics_seconds, lambda: wall_seconds(*arguments))
    yield Row("sparse-heat to 1e-9: speed-up over FEniCS", theirs / ours, f"{ours:.3f} s against {theirs:.2f} s",
              at_least=30)


def startup() -> Iterator[Row]:
    def empty_call() -> float:
        start = time.perf_counter()
        with serve(threads=1) as server:
            leeway_json("list", "--server", server.address)
            return time.perf_counter() - start

    one_iteration = [*problem("solve", "sparse-heat", {"stop.iterations": 1}), "--threads", "1"]
    empty, first = best_of_turns(empty_call, lambda: wall_seconds(*one_iteration))
    yield Row("a solve of one iteration, over a server and one empty call", first / empty,
              f"{1e3 * first:.0f} ms against {1e3 * empty:.0f} ms", at_most=3)
