"""The solver's speed and memory, through the command line.

Times are of whole commands, start-up and set-up included, unless said otherwise. The two sides of a ratio take turns,
and the best time of each counts.
"""

from collections.abc import Callable, Iterator

from harness import Row, baseline_micros, leeway_json, problem, serve, wall_seconds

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
    yield against_baseline("sparse-heat", "baseline", 32, 20000, 5)
    yield against_baseline("sparse-heat", "baseline", 128, 800, 4)
    yield against_baseline("sparse-heat", "baseline", 256, 200, None)


def advection() -> Iterator[Row]:
    yield against_baseline("contaminant", "baseline_lu", 32, 6000, 5)


def threads() -> Iterator[Row]:
    samples = 20000
    apart, together = best_of_turns(
        lambda: wall_seconds(*evaluation("sparse-heat", 32, samples), "--threads", "1", copies=2),
        lambda: wall_seconds(*evaluation("sparse-heat", 32, 2 * samples), "--threads", "2"))
    yield Row("two threads: share of two processes' throughput", apart / together,
              f"{together:.2f} s against {apart:.2f} s", at_least=0.85)


def memory() -> Iterator[Row]:
    def peak(samples: int) -> float:
        with serve(threads=2) as server:
            leeway_json(*evaluation("sparse-heat", 32, samples), "--server", server.address)
            return server.megabytes("VmHWM")

    few, many = peak(1000), peak(100000)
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
    for what, ours in [("saga step on stored factors", saga), ("psg step on fresh samples", psg)]:
        yield Row(f"{what}: speed-up over a sample", theirs / ours, f"{ours:.1f} us against {theirs:.1f} us",
                  at_least=2)


def solve() -> Iterator[Row]:
    arguments = [*problem("solve", "sparse-heat", {"stop.tolerance": 1e-9}), "--threads", "1"]
    count = leeway_json(*arguments)["sample_gradients"]
    yield Row("sparse-heat to 1e-9: sample gradients", count, "", at_most=7500)
    yield Row("sparse-heat to 1e-9: seconds", best_of_turns(lambda: wall_seconds(*arguments))[0], "")
