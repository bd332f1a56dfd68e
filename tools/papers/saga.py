"""Martin and Nobile, "PDE-constrained optimal control problems with uncertain parameters using SAGA"."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from figures import Experiment, Figure, above, below, equal, near_in_percent
from laboratory import Array, Changes, Laboratory, Result, steps

# The problem that the tables were computed on, and the one that the paper describes.
COMPUTED = "contaminant-tables"
PRINTED = "contaminant"

TABLE_2 = [3.501974e-3, 7.842113e-7, 7.583597e-11, 6.019157e-15]
TABLE_2_TARGETS = {COMPUTED: [3.535786e-3, 7.956976e-7, 7.732022e-11, 6.118e-15],
                   PRINTED: [4.151858e-3, 9.509412e-7, 9.249038e-11, 5.033e-15]}
TABLE_3 = [1.153577e-1, 1.544431e-2, 1.068433e-3, 7.209996e-5, 4.561293e-6, 2.824879e-7]
TABLE_3_TARGETS = {COMPUTED: [1.136e-1, 1.518e-2, 1.044e-3, 6.967e-5, 4.381e-6, 2.543e-7],
                   PRINTED: [3.841e-2, 3.353e-3, 2.185e-4, 1.421e-5, 8.839e-7, 5.125e-8]}


def optimum(lab: Laboratory, example: str, points: int, cells: int = 8, tolerance: float = 2e-16) -> Result:
    changes = {"method": "cg", "sampling.gauss.points": points, "mesh.rectangle.cells": [cells, cells]}
    return lab.optimum(example, changes, tolerance=tolerance)


def on_grid(result: Result) -> Array:
    """The control as a square array, by row and column of its vertices."""
    side = round(np.sqrt(len(result.control)))
    columns, rows = np.rint(result.control[:, :2] * (side - 1)).astype(int).T
    grid = np.empty((side, side))
    grid[rows, columns] = result.control[:, 2]
    return grid


def refined(grid: Array) -> Array:
    """The same piecewise linear function on a grid with half the spacing."""
    fine = np.empty((2 * len(grid) - 1, 2 * len(grid) - 1))
    fine[::2, ::2] = grid
    fine[1::2, ::2] = (grid[:-1] + grid[1:]) / 2
    fine[::2, 1::2] = (grid[:, :-1] + grid[:, 1:]) / 2
    fine[1::2, 1::2] = (grid[:-1, :-1] + grid[1:, 1:]) / 2
    return fine


def squared_distance(result: Result, reference: Result) -> float:
    """In L2, exactly. The reference's mesh may be finer."""
    coarse, fine = on_grid(result), on_grid(reference)
    while len(coarse) < len(fine):
        coarse = refined(coarse)
    error = coarse - fine
    low, high = error[:-1, :-1], error[1:, 1:]
    # Over a triangle, the integral of v^2 is area / 12 times (the sum of v_i^2, plus the square of the sum of v_i).
    halves = [low**2 + high**2 + third**2 + (low + high + third)**2 for third in (error[:-1, 1:], error[1:, :-1])]
    return float(np.mean(halves)) / 12


def compare(name: str, example: str, ours: float, target: float, published: float, percent: float) -> Iterator[Figure]:
    yield near_in_percent(f"{example}, {name}", ours, target, 0.1, published)
    if example == COMPUTED:
        yield near_in_percent(f"{example}, {name}, to the paper", ours, published, percent, published)


def table_2(rows: list[int], reference_points: int, lab: Laboratory) -> Iterator[Figure]:
    for example, targets in TABLE_2_TARGETS.items():
        reference = optimum(lab, example, reference_points)
        for q in rows:
            ours = squared_distance(optimum(lab, example, q), reference)
            yield from compare(f"q = {q}", example, ours, targets[q - 1], TABLE_2[q - 1], 3)


def table_3(lab: Laboratory) -> Iterator[Figure]:
    for example, targets in TABLE_3_TARGETS.items():
        reference = optimum(lab, example, 1, 256, tolerance=1e-12)
        for row, (target, published) in enumerate(zip(targets, TABLE_3)):
            cells = 2 << row
            ours = squared_distance(optimum(lab, example, 1, cells, tolerance=1e-12), reference)
            yield from compare(f"1/h = {cells}", example, ours, target, published, 12 if cells == 64 else 5)


def measured(lab: Laboratory, example: str, method: Changes, iterations: int) -> Result:
    reference = optimum(lab, example, 3).as_reference()
    return lab.solve(example, {"method": method}, reference, steps(iterations), may_fail=True)


def step_sizes(lab: Laboratory) -> Iterator[Figure]:
    def last_error(result: Result) -> float:
        return float(result.history("reference_distance")[-1])

    yield below("error, step 10", last_error(measured(lab, COMPUTED, {"saga": {"step": 10}}, 20000)), 1e-9, "converges")
    too_long = measured(lab, COMPUTED, {"saga": {"step": 100}}, 20000)
    yield above("error, step 100", last_error(too_long), 1, "diverges")
    yield equal("the job with step 100", too_long.summary["state"], "failed")
    on_printed = measured(lab, PRINTED, {"saga": {"step": 10}}, 20000)
    yield above(f"{PRINTED}: error, step 10", last_error(on_printed), 1, "converges")


def against_cg(lab: Laboratory) -> Iterator[Figure]:
    saga = measured(lab, COMPUTED, {"saga": {"step": 10}}, 20000).history("reference_distance")
    cg = measured(lab, COMPUTED, {"cg": {}}, 10)
    errors, gradients = cg.history("reference_distance"), cg.history("sample_gradients").astype(int)
    early = int(np.argmin(np.abs(gradients - 500)))
    for i, check, published in [(early, below, "saga leads"), (-1, above, "cg leads")]:
        yield check(f"saga's error against cg's, {gradients[i]} gradients", saga[gradients[i] - 1], errors[i],
                    published)


EXPERIMENTS = [
    Experiment("Table 2, squared quadrature error, against q = 5", partial(table_2, [1, 2, 3], 5), quick=True),
    Experiment("Table 2, squared quadrature error, against q = 8", partial(table_2, [4], 8)),
    Experiment("Table 3, squared mesh error, against 1/h = 256", table_3),
    Experiment("Step sizes, 20000 steps", step_sizes, quick=True),
    Experiment("SAGA against conjugate gradients", against_cg, quick=True),
]
