"""The quick experiments of `./dev papers`, and the methods that reach the tolerance with no options."""

import importlib
import sys
from collections.abc import Iterator
from typing import Any

import pytest
from conftest import BIN, ROOT

sys.path.insert(0, str(ROOT / "tools" / "papers"))
reproduce = importlib.import_module("reproduce")

QUICK = [pytest.param(experiment, id=f"{paper}: {experiment.title}")
         for paper, experiments in reproduce.PAPERS.items() for experiment in experiments if experiment.quick]


@pytest.fixture(scope="module")
def lab() -> Iterator[Any]:
    with reproduce.open_laboratory(BIN) as laboratory:
        yield laboratory


@pytest.mark.parametrize("experiment", QUICK)
def test_figures_are_on_target(lab: Any, experiment: Any) -> None:
    figures = list(experiment.run(lab))
    assert figures
    assert [str(figure) for figure in figures if not figure.holds] == []


@pytest.mark.parametrize("example, method", [
    *[("four-heaters", method) for method in ("svrg", "saga", "adaptive_sampling", "pgd")],
    *[("contaminant-tables", method) for method in ("svrg", "saga", "adaptive_sampling", "pgd", "cg")],
])
def test_method_converges_with_no_options(lab: Any, example: str, method: str) -> None:
    result = lab.solve(example, {"method": method})
    assert result.summary["state"] == "converged", result.summary["reason"]
    assert result.objective == pytest.approx(lab.optimum(example).objective, rel=1e-9)
