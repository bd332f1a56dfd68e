"""Geiersbach and Wollner, "A stochastic gradient method with mesh refinement for PDE constrained optimization under
uncertainty"."""

from collections.abc import Iterator

import numpy as np

from figures import Experiment, Figure, below, equal, near, near_in_percent
from laboratory import Changes, Laboratory, Result, steps

EXAMPLE = "field-cosine"
LOWER_PRICE: Changes = {"constants.lam": 0.1, "objective.l2": 0.1}
# The published values fit this target, and not the printed one, which has lam in the second term.
FITTING_TARGET: Changes = {"objective.target": "-(8*pi^2 + 1/(8*pi^2))*sin(2*pi*x)*sin(2*pi*y)"}
# The field varies so little that more samples move no figure here.
FEW_SAMPLES: Changes = {"sampling.sobol.samples": 64}


def grid(cells: int) -> Changes:
    return {"mesh.rectangle.cells": [cells, cells]}


def optimal_values(lab: Laboratory) -> Iterator[Figure]:
    def optimum(*changes: Changes) -> float:
        return lab.optimum(EXAMPLE, FEW_SAMPLES, *changes, tolerance=1e-9).objective

    yield near("32 x 32, the fitting target", optimum(LOWER_PRICE, FITTING_TARGET), 779.4791, 1e-3, 779.479)
    yield near("8 x 8, the fitting target", optimum(LOWER_PRICE, FITTING_TARGET, grid(8)), 779.490, 1e-3, 779.503)
    yield near("32 x 32, the printed target", optimum(LOWER_PRICE), 781.7310, 2e-4, 779.479)
    yield near("32 x 32, the printed target, l2 = 0.2", optimum(), 780.4987, 2e-4)


def thousand_steps(lab: Laboratory, cells: int, options: Changes, *changes: Changes) -> Result:
    return lab.solve(EXAMPLE, grid(cells), {"sampling": None, "method": {"psg": options}}, steps(1000), *changes)


def refining(lab: Laboratory, *changes: Changes) -> Result:
    return thousand_steps(lab, 2, {"refine": {"k": 1, "c": 17.5}}, *changes)


def schedule(lab: Laboratory) -> Iterator[Figure]:
    reference = lab.optimum(EXAMPLE, FEW_SAMPLES, grid(128), tolerance=1e-6)
    result = refining(lab, reference.as_reference(), {"monitor.every": 100})
    sizes, errors = result.history("mesh_size"), result.history("reference_distance")
    yield near("h after 1000 steps", sizes[-1], 0.01105, 1e-5, 0.011, ".4g")
    refined_at = np.flatnonzero(np.diff(sizes)) + 2
    yield equal("refined before steps", " ".join(map(str, refined_at)), "9 33 83 182 380 776")
    for n, target in [(100, 0.26), (300, 0.14), (1000, 0.063)]:
        yield near_in_percent(f"error after {n} steps", errors[n - 1], target, 20)


def cost(lab: Laboratory) -> Iterator[Figure]:
    fixed = thousand_steps(lab, 128, {"theta": 3.5, "nu": 16.5})
    share = refining(lab).summary["seconds"] / fixed.summary["seconds"]
    yield below("time, as a share of that on the final mesh", share, 0.5, 0.36)


EXPERIMENTS = [
    Experiment("Optimal values at l2 = 0.1", optimal_values, quick=True),
    Experiment("Refinement from 8 triangles", schedule, quick=True),
    Experiment("The cost of 1000 steps", cost),
]
