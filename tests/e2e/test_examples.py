"""The examples, solved through the command line, against the optima that an independent code found."""

import csv
import json
from pathlib import Path
from typing import Any

import pytest
from cli_support import Leeway
from conftest import ROOT

EXPECTED: dict[str, dict[str, Any]] = json.loads((ROOT / "tests" / "expected.json").read_text())
QUICK = ["bang-bang", "contaminant-tables", "four-heaters", "heat-source", "plate", "sparse-heat-cvar", "two-materials"]


def solve(leeway: Leeway, name: str, *settings: str, out: Path | None = None) -> Any:
    flags = [flag for setting in settings for flag in ("--set", setting)] + (["--out", str(out)] if out else [])
    summary = json.loads(leeway("solve", f"examples/{name}.yaml", "--json", *flags).stdout)
    assert summary["state"] == "converged", summary["reason"]
    return summary


def assert_optimal(summary: Any, name: str) -> None:
    expected = EXPECTED[name]
    assert summary["stationarity"] <= 1e-10
    assert summary["objective"] == pytest.approx(expected["objective"], rel=expected["tolerance"], abs=0)
    assert summary["control_l2_norm"] == pytest.approx(expected["control_l2_norm"], rel=expected["control_tolerance"])
    assert summary["at_bounds_fraction"] == pytest.approx(expected["at_bounds_fraction"], abs=0.005)
    # Solving with a consistent mass matrix turns exact zeros into rounding error.
    if "mass: consistent" not in (ROOT / "examples" / f"{name}.yaml").read_text():
        assert summary["nonzero_fraction"] == pytest.approx(expected["nonzero_fraction"], abs=0.005)


@pytest.mark.parametrize("name", EXPECTED)
def test_auto_finds_the_optimum(leeway: Leeway, name: str) -> None:
    assert_optimal(solve(leeway, name, "stop.tolerance=1e-10"), name)


@pytest.mark.parametrize("method", ["newton", "lbfgs"])
@pytest.mark.parametrize("name", QUICK)
def test_other_methods_find_the_optimum(leeway: Leeway, name: str, method: str) -> None:
    assert_optimal(solve(leeway, name, "stop.tolerance=1e-10", f"method={method}"), name)


def test_pgd_reaches_the_objective_of_sparse_heat(leeway: Leeway) -> None:
    summary = solve(leeway, "sparse-heat", "method=pgd")
    assert summary["objective"] == pytest.approx(EXPECTED["sparse-heat"]["objective"], rel=1e-9)


def test_auto_needs_few_sample_gradients_on_sparse_heat(leeway: Leeway) -> None:
    summary = solve(leeway, "sparse-heat", "stop.tolerance=1e-9")
    assert summary["sample_gradients"] <= 7500
    assert "a rule of 16" in summary["choices"]


def test_pgd_with_the_published_step_takes_the_published_iterations(leeway: Leeway, tmp_path: Path) -> None:
    """The Hessian of four-heaters is 0.125 I, so a step of 4 halves the error."""
    optimum = EXPECTED["four-heaters"]["controls"]
    for iterations, error in [(10, 1e-3), (11, 1e-3), (30, 1e-9), (31, 1e-9)]:
        leeway("solve", "examples/four-heaters.yaml", "--out", tmp_path / str(iterations), "--set", "control.initial=1",
               "--set", "method={pgd: {step: 4}}", "--set", f"stop={{iterations: {iterations}, tolerance: 0}}")
        with (tmp_path / str(iterations) / "control.csv").open() as file:
            control = [float(row["control"]) for row in csv.DictReader(file)]
        distance = sum((a - b) ** 2 for a, b in zip(control, optimum, strict=True)) ** 0.5
        assert (distance <= error) == (iterations % 10 == 1)


def test_a_higher_cvar_level_lowers_the_worst_outcomes(leeway: Leeway) -> None:
    mild, cautious = (solve(leeway, "hot-spot", f"objective.risk.cvar.level={level}") for level in (0.5, 0.99))
    assert cautious["benefit"]["tracking_after"]["q99"] < 0.8 * mild["benefit"]["tracking_after"]["q99"]
    assert cautious["control_l2_norm"] > mild["control_l2_norm"]
