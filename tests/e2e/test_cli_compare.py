"""`leeway compare`."""

import json
from pathlib import Path

import pytest
from cli_support import SMALL, Leeway, rows
from conftest import Server

DRAWN = [*SMALL, "--set", "sampling={monte_carlo: {samples: 20}}"]


def test_runs_share_the_rule_and_the_budget_and_differ_in_their_draws(leeway: Leeway, tmp_path: Path) -> None:
    result = json.loads(leeway("compare", *DRAWN, "--methods", "psg,cg,newton", "--runs", 2, "--sample-gradients", 2000,
                               "--set", "stop.tolerance=1e-11", "--json", "--out", tmp_path).stdout)
    assert json.loads((tmp_path / "compare.json").read_text()) == result
    psg, cg, newton = result["methods"]
    assert cg["state"] == "refused" and cg["reason"] and "error" not in cg
    # Both runs find the reference, which they could not on points of their own.
    assert newton["converged_runs"] == 2 and newton["error"]["min"] == newton["error"]["max"] < 1e-6
    assert newton["objective"]["mean"] == pytest.approx(result["reference"]["objective"], rel=1e-12)
    assert 1e-6 < psg["error"]["min"] < psg["error"]["mean"] < psg["error"]["max"]
    assert psg["sample_gradients"]["min"] == psg["sample_gradients"]["max"] == 2000

    table = rows(tmp_path / "compare.csv")
    assert {row["method"] for row in table} == {"psg", "newton"}
    curve = [row for row in table if row["method"] == "psg"]
    work = [int(row["sample_gradients"]) for row in curve]
    assert work == sorted(set(work)) and work[-1] == 2000
    assert float(curve[0]["error_mean"]) > float(curve[-1]["error_mean"]) == psg["error"]["mean"]


def test_a_given_reference_and_the_files_options_are_used(leeway: Leeway, server: Server, tmp_path: Path) -> None:
    problem = [*SMALL, "--set", "method.admm.batch.size=3", "--set", "stop.iterations=10", "--server", server.address]
    leeway("solve", *problem, "--out", tmp_path)
    result = json.loads(leeway("compare", *problem, "--methods", "admm,spg", "--runs", 1, "--json",
                               "--reference", tmp_path / "control.csv").stdout)
    assert [method["error"]["max"] == 0 for method in result["methods"]] == [True, False]
    assert len(json.loads(leeway("list", "--json", "--server", server.address).stdout)) == 1


def test_a_failing_method_does_not_lose_the_rest(leeway: Leeway) -> None:
    problem = ["examples/contaminant.yaml", "--set", "sampling.gauss.points=2", "--set", "method.saga.step=1e6"]
    text = leeway("compare", *problem, "--methods", "saga,cg", "--runs", 2).stdout
    assert "saga: 2 runs failed" in text and "2 of 2" in text
    leeway("compare", *problem, "--methods", "saga", "--runs", 1, status=1)
    leeway("compare", *SMALL, "--methods", "cg", status=2)
