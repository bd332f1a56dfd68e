"""Raises the price l1 of a heat control step by step, and plots how the control retreats to where it pays most.

    python3 sweep_l1.py [PICTURE]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import leeway

PROBLEM = {
    "mesh": {"rectangle": {"cells": [32, 32]}},
    "random": {"a": {"uniform": {"min": -1, "max": 1}}, "b": {"uniform": {"min": -1, "max": 1}}},
    "pde": {"diffusion": "exp(a*cos(pi*x) + b*sin(pi*y))"},
    "control": {"min": -30, "max": 30},
    "objective": {"target": "sin(2*pi*x) * sin(pi*y) * exp(x) / 2", "l2": 1e-4},
    "sampling": {"gauss": {"points": 3}},
}
PRICES = np.linspace(0, 0.024, 13)
PICTURED = [0, 2, 5, 9]


def sweep() -> list[leeway.Result]:
    """Each solve starts from the control of the one before."""
    results: list[leeway.Result] = []
    with leeway.Client() as client:
        for l1 in PRICES:
            start = results[-1] if results else None
            results.append(client.solve(PROBLEM, overrides={"objective.l1": l1, "control.initial": start}))
            summary = results[-1].summary
            print(f"l1 {l1:.3f}  objective {summary.objective:.5f}  nonzero {summary.nonzero_fraction:.3f}")
    return results


def plot(results: list[leeway.Result]) -> Figure:
    figure = Figure(figsize=(11, 6), layout="constrained")
    top, bottom = figure.subfigures(2, 1)

    maps = top.subplots(1, len(PICTURED), sharey=True)
    largest = max(np.abs(result.control).max() for result in results)
    for axes, index in zip(maps, PICTURED):
        result = results[index]
        colours = axes.tripcolor(*result.vertices.T, result.cells, result.control, shading="gouraud", cmap="RdBu_r",
                                 vmin=-largest, vmax=largest)
        axes.set(title=f"l1 = {PRICES[index]:g}", aspect="equal", xlim=(0, 1), ylim=(0, 1))
    top.colorbar(colours, ax=maps, label="control", shrink=0.8)

    left, right = bottom.subplots(1, 2)
    left.plot(PRICES, [result.summary.nonzero_fraction for result in results], "o-")
    left.set(xlabel="l1", ylabel="share of the area with any control")
    right.plot(PRICES, [result.summary.objective for result in results], "o-")
    right.set(xlabel="l1", ylabel="objective")
    return figure


if __name__ == "__main__":
    picture = sys.argv[1] if len(sys.argv) > 1 else "sweep_l1.png"
    plot(sweep()).savefig(picture)
    print(f"wrote {picture}")
