"""Each limit on a problem, just past its value: a quick and clear refusal, under caps on memory and processor time."""

import json
import resource

import pytest

pytestmark = pytest.mark.measures_memory

GRID = {"rectangle": {"cells": [2, 2]}}
UNIFORM = {"uniform": {"min": 1, "max": 2}}


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


def field(covariance, terms):
    return {"field": {"covariance": covariance, "length": 1, "terms": terms}}


def problem(**parts):
    return json.dumps({"mesh": GRID, "random": {"a": UNIFORM}, **parts})


def aliases(levels):
    lines = ["mesh: {rectangle: {cells: [2, 2]}}", "l0: &l0 [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]"]
    return "\n".join(lines + [f"l{k}: &l{k} [{', '.join([f'*l{k - 1}'] * 10)}]" for k in range(1, levels)])


PAST_A_LIMIT = {
    "cells": (problem(mesh={"rectangle": {"cells": [5000, 5001]}}), "mesh.rectangle.cells", "50000000"),
    "refinements": (problem(mesh={**GRID, "refine": 12}), "mesh.refine", "50000000"),
    "samples": (problem(sampling={"monte_carlo": {"samples": 2**28 + 1}}), "monte_carlo.samples", str(2**28)),
    "sobol": (problem(sampling={"sobol": {"samples": 2**28 + 1}}), "sobol.samples", str(2**28)),
    "risk": (problem(sampling={"monte_carlo": {"samples": 2**23 + 1}}, objective={"risk": "cvar"}), "risk", str(2**23)),
    "gauss points": (problem(sampling={"gauss": {"points": 257}}), "gauss.points", "256"),
    "tensor rule": (problem(random={name: UNIFORM for name in "abcd"}, sampling={"gauss": {"points": 65}}),
                    str(65**4), "sobol"),
    "field terms": (problem(random={"g": field("exponential", 10001)}), "field.terms", "10000"),
    "numerical terms": (problem(random={"g": field("matern", 1001)}), "field.terms", "1000"),
    "variables": (problem(random={"a": UNIFORM, "f": field("cosine", 10000), "g": field("cosine", 10000)}),
                  "random", "20000"),
    "actuators": (problem(control={"actuators": ["1"] * 2001}), "control.actuators", "2000"),
    "boundary": (problem(pde={"boundary": [{"where": "all", "flux": 0}] * 10001}), "pde.boundary", "10000"),
    "expression length": (problem(pde={"source": "x" + "+x" * 500000}), "pde.source", "1000000"),
    "expression nesting": (problem(pde={"source": "(" * 501 + "x" + ")" * 501}), "pde.source", "500"),
    "file size": (problem().ljust(4 * 2**20 + 1), "problem.yaml", "4 mib"),
    "yaml depth": ("name: " + "[" * 33 + "]" * 33, "problem.yaml", "32"),
    "yaml aliases": (aliases(6), "problem.yaml", "aliases"),
}


@pytest.fixture
def check(leeway, tmp_path):
    def run(text, status):
        (tmp_path / "problem.yaml").write_text(text)
        return leeway("check", tmp_path / "problem.yaml", "--threads", 1, status=status, preexec_fn=cap).stderr.lower()

    return run


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_just_past_a_limit_is_refused(check, limit):
    text, *words = PAST_A_LIMIT[limit]
    message = check(text, status=2)
    assert all(word in message for word in words), message
    assert len(message) < 1000


def test_at_the_limits_a_problem_is_accepted(check):
    check(problem(random={"a": UNIFORM, "g": field("cosine", 10000)}, sampling={"monte_carlo": {"samples": 2**28}},
                  pde={"source": "(" * 499 + "x" + ")" * 499}), status=0)


def test_the_counts_in_a_mesh_file_are_not_trusted(check, tmp_path):
    (tmp_path / "huge.msh").write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n2000000000\n1 0 0 0\n")
    assert "huge.msh" in check(problem(mesh={"file": "huge.msh"}), status=2)
