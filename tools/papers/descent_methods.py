"""Feineis, "Efficient stochastic descent methods for PDE-constrained optimization with uncertain coefficients"."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from statistics import median

import numpy as np

from figures import Experiment, Figure, between, equal, near, near_in_percent
from laboratory import Array, Changes, Laboratory, Result

EXAMPLE = "four-heaters"
ERRORS = [1e-3, 1e-6, 1e-9]

# Sample gradients until each of ERRORS in an independent implementation, by the size of the rule.
PGD = {500: [5500, 10500, 15500], 5000: [55000, 105000, 155000]}
SVRG = {500: {25: [4950, 8800, 12100], 100: [6300, 11200, 16100], 250: [9000, 16000, 23000]},
        5000: {25: [45450, 80800, 111100], 100: [46800, 83200, 119600], 250: [49500, 88000, 126500]}}
ADAPTIVE = {500: {False: [27, 4700, 9700], True: [27, 2300, 2400]},
            5000: {False: [26, 37600, 87600], True: [26, 17600, 19600]}}
PSG = {500: {10: 126, 25: 11}, 5000: {10: 120, 25: 11}}


@dataclass(frozen=True)
class Race:
    """Runs from u = (1, 1, 1, 1), on the example's 500 scenarios or on another number of draws."""

    lab: Laboratory
    samples: int

    def rule(self) -> Changes:
        return {} if self.samples == 500 else {"sampling": {"monte_carlo": {"samples": self.samples}}}

    def run(self, method: Changes, runs: int = 1, iterations: int = 600) -> list[Result]:
        reference = self.lab.optimum(EXAMPLE, self.rule(), tolerance=1e-13).as_reference()
        # The Hessian is I / 8, so this tolerance is an error of 4e-10.
        changes = {"method": method, "control.initial": 1, "stop": {"iterations": iterations, "tolerance": 5e-11}}
        return self.lab.repeat(runs, EXAMPLE, self.rule(), changes, reference)

    def pgd(self) -> list[float]:
        # One gradient for each iteration: the line search is not counted.
        return [self.samples * count for count in counts(self.run({"pgd": {"step": 4}}), "iteration")]

    def svrg(self, inner_steps: int) -> list[float]:
        return counts(self.run({"svrg": {"inner_steps": inner_steps, "step": 1, "lipschitz": 0.125}}))

    def adaptive(self, modified: bool, runs: int) -> list[float]:
        return counts(self.run({"adaptive_sampling": {"step": 4, "modified": modified}}, runs))

    def psg(self, theta: float, runs: int) -> list[Result]:
        return self.run({"psg": {"theta": theta, "nu": 0}}, runs)


def euclidean_errors(result: Result) -> Array:
    """Each heater covers a quarter of the square."""
    return 2 * result.history("reference_distance")


def counts(runs: list[Result], column: str = "sample_gradients") -> list[float]:
    """The median of `column` at the first iteration within each of ERRORS; infinite for never."""
    reached = []
    for run in runs:
        errors, values = euclidean_errors(run), run.history(column)
        reached.append([np.min(values[errors <= error], initial=math.inf) for error in ERRORS])
    return [float(median(row)) for row in zip(*reached)]


def optimum(lab: Laboratory) -> Iterator[Figure]:
    result = lab.optimum(EXAMPLE, tolerance=1e-13)
    yield near("objective", result.objective, 0.1869529332, 1e-8, style=".10g")
    for i, target in enumerate([-1.203896e-4, 3.321602e-3, 4.940857e-3, 1.264230e-3]):
        yield near(f"heater {i + 1}", result.control[i, 1], target, 1e-8, "a picture")


def order(samples: int, runs: int, lab: Laboratory) -> Iterator[Figure]:
    race = Race(lab, samples)
    costs = {"mod": race.adaptive(True, runs), "svrg": race.svrg(25), "pgd": race.pgd()}
    for i, error in enumerate(ERRORS):
        ranking = " ".join(sorted(costs, key=lambda name: costs[name][i]))
        yield equal(f"cheapest first, to {error:g}", ranking, "mod svrg pgd", "mod svrg pgd")
    yield equal("psg reaches 1e-06", math.isfinite(counts(race.psg(10, runs))[1]), False, False)


def full_gradient_methods(samples: int, lab: Laboratory) -> Iterator[Figure]:
    race = Race(lab, samples)
    for error, ours, target in zip(ERRORS, race.pgd(), PGD[samples]):
        yield near(f"pgd to {error:g}", ours, target, samples)
    for inner_steps, targets in SVRG[samples].items():
        for error, ours, target in zip(ERRORS, race.svrg(inner_steps), targets):
            yield near(f"svrg, {inner_steps} inner steps, to {error:g}", ours, target, samples + 2 * inner_steps)


def small_batch_methods(samples: int, runs: int, lab: Laboratory) -> Iterator[Figure]:
    def within_factor(name: str, error: float, ours: float, target: float) -> Figure:
        factor = 3 if error == 1e-3 else 2
        return between(f"{name} to {error:g}", ours, math.ceil(target / factor), target * factor, style=".0f")

    race = Race(lab, samples)
    for modified, targets in ADAPTIVE[samples].items():
        for error, ours, target in zip(ERRORS, race.adaptive(modified, runs), targets):
            yield within_factor("modified adaptive_sampling" if modified else "adaptive_sampling", error, ours, target)
    for theta, count in PSG[samples].items():
        reached = counts(race.psg(theta, runs))
        yield within_factor(f"psg, theta = {theta},", 1e-3, reached[0], count)
        yield equal(f"psg, theta = {theta}, reaches 1e-06", math.isfinite(reached[1]), False, False)
    too_short = race.psg(2.5, 1)[0]
    yield near_in_percent("psg, theta = 2.5: error after 600 steps", euclidean_errors(too_short)[-1], 0.205, 5)


EXPERIMENTS = [
    Experiment("The optimum", optimum, quick=True),
    Experiment("Table 5.5 in sample gradients, 500 samples", partial(order, 500, 3), quick=True),
    Experiment("Table 5.5 in sample gradients, 5000 samples", partial(order, 5000, 7)),
    Experiment("Sample gradients, 500 samples", partial(full_gradient_methods, 500), quick=True),
    Experiment("Sample gradients, 5000 samples", partial(full_gradient_methods, 5000)),
    Experiment("Sample gradients, median of 21 runs, 500 samples", partial(small_batch_methods, 500, 21)),
    Experiment("Sample gradients, median of 7 runs, 5000 samples", partial(small_batch_methods, 5000, 7)),
]
