"""What the tests of the Python package share. Importing this makes the checkout's package importable."""

import os
import sys

from conftest import BIN, ROOT

PACKAGE = ROOT / "client" / "python"
sys.path.insert(0, str(PACKAGE))
os.environ["LEEWAY_BIN"] = str(BIN)

import leeway as lw  # noqa: E402, F401  (`leeway` is the fixture that runs the command line)

# 81 vertices and 3 samples. No symmetry hides a wrong order of values.
SMALL = {
    "mesh": {"rectangle": {"cells": [8, 8]}},
    "random": {"a": {"uniform": {"min": 1, "max": 2}}},
    "pde": {"diffusion": "a + x"},
    "objective": {"target": "x * sin(pi*y) + y", "l2": 1e-3},
    "sampling": {"gauss": {"points": 3}},
}
# Goes on until it is stopped, well past any test.
ENDLESS = SMALL | {"method": "admm", "stop": {"seconds": 100, "tolerance": 0}}
# Valid, and fails at its first step.
FAILING = SMALL | {"method": "pgd", "pde": {"diffusion": "1.5 - a"}}


def admm(iterations):
    return SMALL | {"method": "admm", "stop": {"iterations": iterations, "tolerance": 0}}
