"""Geiersbach and Pflug, "Projected stochastic gradients for convex constrained problems in Hilbert spaces"."""

from collections.abc import Iterator
from statistics import mean

import numpy as np

from figures import Experiment, Figure, below, between, near
from laboratory import Changes, Laboratory, steps

STRONGLY_CONVEX = "heat-source"
CONVEX = "bang-bang"
RUNS = 20
# Neither step rule depends on the length of the run, so a short run is the start of a long one. Each ends with the
# exact expectation, without which gaps this small could not be seen.
LENGTHS = [10, 100, 1000]


def mean_gaps_and_errors(lab: Laboratory, example: str, options: Changes) -> tuple[list[float], list[float]]:
    optimum = lab.optimum(example)
    gaps, errors = [], []
    for length in LENGTHS:
        runs = lab.repeat(RUNS, example, {"method": {"psg": options}}, steps(length))
        gaps.append(mean(run.objective for run in runs) - optimum.objective)
        # The cells have equal areas, which sum to 1.
        errors.append(mean(float(np.sqrt(np.mean((run.control - optimum.control)[:, 2]**2))) for run in runs))
    return gaps, errors


def slope(values: list[float]) -> float:
    return float(np.polyfit(np.log(LENGTHS), np.log(values), 1)[0])


def optimal_values(lab: Laboratory) -> Iterator[Figure]:
    yield near(STRONGLY_CONVEX, lab.optimum(STRONGLY_CONVEX).objective, 3117.15172, 1e-4, style=".9g")
    yield near(CONVEX, lab.optimum(CONVEX).objective, 0.502161, 1e-5)


def strongly_convex_rates(lab: Laboratory) -> Iterator[Figure]:
    gaps, errors = mean_gaps_and_errors(lab, STRONGLY_CONVEX, {"theta": 1 / 3, "nu": 0})
    yield below("slope of the gap", slope(gaps), -0.9, "about -1")
    yield below("slope of the error", slope(errors), -0.45, "below -0.5")
    yield below("error after 1000 steps", errors[-1], 5e-3)


def convex_rate(lab: Laboratory) -> Iterator[Figure]:
    gaps, _ = mean_gaps_and_errors(lab, CONVEX, {"theta": 500, "second_moment": 3.9**2, "average_from": 0})
    yield between("slope of the gap", slope(gaps), -0.65, -0.4, "about -0.5")


EXPERIMENTS = [
    Experiment("Optimal values", optimal_values, quick=True),
    Experiment(f"Strongly convex example, mean of {RUNS} runs", strongly_convex_rates),
    Experiment(f"Convex example, mean of {RUNS} runs", convex_rate),
]
