"""`reduced_basis` through the command line."""

import json

import pytest
from cli_support import HEAT

HEATERS = "examples/four-heaters.yaml"
REDUCED = ["--set", "reduced_basis={}"]


def test_four_heaters_has_the_independently_computed_optimum(leeway):
    summary = json.loads(leeway("solve", HEATERS, *REDUCED, "--json").stdout)
    assert summary["objective"] == pytest.approx(0.1869529332, abs=1e-8)
    assert summary["reduced_basis"]["size"] < 200
    assert summary["reduced_basis"]["checked_error"] <= 1e-5


def test_check_refuses_a_diffusion_that_does_not_split(leeway):
    refusal = leeway("check", HEAT, *REDUCED, status=2).stderr
    assert "pde.diffusion" in refusal and "entangled in an exponent" in refusal
