"""Deng, Song, Wang and Yang, "Faster stochastic ADMM for nonsmooth composite convex optimization in Hilbert space"."""

from collections.abc import Iterator
from functools import partial
from statistics import mean, median

import numpy as np

from figures import Experiment, Figure, below, between, near
from laboratory import Changes, Laboratory, Result, steps

STRONGLY_CONVEX = "sparse-heat"
CONVEX = "sparse-heat-convex"
ITERATIONS = 50
RUNS = 10

GROWING: Changes = {}
SINGLE: Changes = {"size": 1}

TABLE_1_L1 = [0, 2e-3, 5e-3, 8e-3, 1e-2, 2e-2, 3e-2]
TABLE_2_L1 = [3e-3, 5e-3, 8e-3, 1e-2, 3e-2, 5e-2, 8e-2, 1e-1]

BASELINES: dict[str, Changes] = {
    "printed admm, u": {"admm": {"rule": "printed", "output": "u"}},
    "printed admm": {"admm": {"rule": "printed"}},
    "admm": {"admm": {}},
    "spg": {"spg": {}},
    "ssg": {"ssg": {}},
    "adasg": {"adasg": {}},
    "adasg, diameter 1": {"adasg": {"diameter": 1}},
}
# Mean gaps of an independent implementation, in the order of BASELINES.
GAPS = {
    (1e-5, 1e-5): [1.2e-4, 4.6e-6, 7e-6, 7.6e-6, 7.6e-6, 6.5e-6, 1.4e-3],
    (1e-5, 1e-6): [1.2e-4, 4.6e-6, 7e-6, 7.6e-6, 7.6e-6, 6.5e-6, 1.4e-3],
    (1e-6, 1e-5): [3.8e-4, 5e-4, 7e-6, 7.3e-6, 7.3e-6, 7.1e-6, 1.4e-3],
    (1e-6, 1e-6): [3.8e-4, 5e-4, 7e-6, 7.3e-6, 7.3e-6, 7.1e-6, 1.4e-3],
    (1e-4, 5e-3): [8.9e-4, 9.6e-6, 1.2e-5, 7.1e-6, 2.8e-4, 4.4e-6],
}


def percent_nonzero(result: Result) -> float:
    """Over the interior vertices, as the tables count."""
    position, values = result.control[:, :2], result.control[:, 2]
    interior = np.all((position > 1e-9) & (position < 1 - 1e-9), axis=1)
    return 100 * float(np.mean(values[interior] != 0))


def sparsity_of_z(lab: Laboratory, example: str, l1: float, batch: Changes) -> float:
    method = {"admm": {"rule": "printed", "output": "z", "batch": batch}}
    changes = {"sampling": None, "objective.l1": l1, "method": method}
    return mean(map(percent_nonzero, lab.repeat(RUNS, example, changes, steps(ITERATIONS))))


def table_1(batch: Changes, published: list[float], widest: tuple[float, float], lab: Laboratory) -> Iterator[Figure]:
    for l1, figure in zip(TABLE_1_L1, published):
        name, ours = f"% of z nonzero, l1 = {l1:g}", sparsity_of_z(lab, STRONGLY_CONVEX, l1, batch)
        # Where the control is about to vanish, runs differ widely.
        yield between(name, ours, *widest, figure, ".1f") if l1 == 2e-2 else near(name, ours, figure, 4, figure, ".1f")


def table_2(batch: Changes, published: list[float], targets: list[float], lab: Laboratory) -> Iterator[Figure]:
    for l1, figure, target in zip(TABLE_2_L1, published, targets):
        ours = sparsity_of_z(lab, CONVEX, l1, batch)
        yield near(f"% of z nonzero, l1 = {l1:g}", ours, target, 4 if l1 < 3e-2 else 10, figure, ".1f")


def sparsity_of_optima(lab: Laboratory) -> Iterator[Figure]:
    for example, l1s, targets in [(STRONGLY_CONVEX, TABLE_1_L1, [100, 94.3, 75.1, 58.6, 40.2, 0.2, 0]),
                                  (CONVEX, [*TABLE_2_L1[:4], 0.0204], [91.4, 75.1, 57.3, 40.1, 0])]:
        for l1, target in zip(l1s, targets):
            ours = percent_nonzero(lab.optimum(example, {"objective.l1": l1}))
            yield near(f"{example}: % nonzero, l1 = {l1:g}", ours, target, 1 if target else 0, style=".1f")


def optimal_values(lab: Laboratory) -> Iterator[Figure]:
    for example, target in [(STRONGLY_CONVEX, 0.4770767), (CONVEX, 0.4758398)]:
        yield near(f"{example}: optimum", lab.optimum(example).objective, target, 1e-6)
        ours = lab.solve(example, {"method": "admm"}, steps(ITERATIONS)).objective
        yield near(f"{example}: admm after {ITERATIONS} iterations", ours, target, 2e-4)


def demonstration(lab: Laboratory) -> Iterator[Figure]:
    result = lab.solve(STRONGLY_CONVEX, {"method": "admm"}, steps(200))
    yield between("gap", result.objective - lab.optimum(STRONGLY_CONVEX).objective, 0, 2e-5)
    yield between("largest |u|", float(np.abs(result.control[:, 2]).max()), 0, 6)
    yield near("% nonzero", percent_nonzero(result), 75.1, 4, style=".1f")


def baselines(lab: Laboratory) -> Iterator[Figure]:
    for (l2, l1), gaps in GAPS.items():
        prices = {"objective.l2": l2, "objective.l1": l1}
        optimum = lab.optimum(STRONGLY_CONVEX, prices).objective
        for (name, method), gap in zip(BASELINES.items(), gaps):
            runs = lab.repeat(5, STRONGLY_CONVEX, prices, {"method": method}, steps(ITERATIONS))
            yield below(f"l2 = {l2:g}, l1 = {l1:g}: {name}", median(run.objective for run in runs) - optimum, 5 * gap)


EXPERIMENTS = [
    Experiment("Optimal values", optimal_values, quick=True),
    Experiment("200 iterations with the defaults", demonstration, quick=True),
    Experiment("Table 1, growing batch",
               partial(table_1, GROWING, [100, 99.69, 93.44, 78.56, 70.97, 21.64, 0.02], (12, 24))),
    Experiment("Table 1, one sample", partial(table_1, SINGLE, [100, 100, 98.75, 91.88, 85.95, 49.74, 0.73], (27, 47))),
    Experiment("Table 2, growing batch",
               partial(table_2, GROWING, [100, 99.90, 99.48, 95.32, 62.02, 34.44, 1.35, 0.73],
                       [99.7, 97.5, 89.7, 83.6, 23, 4, 0.4, 0.1])),
    Experiment("Table 2, one sample",
               partial(table_2, SINGLE, [100, 100, 99.90, 99.06, 72.01, 43.81, 17.17, 2.19],
                       [100, 99.8, 97.6, 95.7, 60, 30, 8, 3.5])),
    Experiment("The sparsity of the optima", sparsity_of_optima, quick=True),
    Experiment("Median gap after 887 sample gradients", baselines),
]
