"""What the tests of the command line share."""

import csv
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from conftest import BIN, ROOT

Leeway = Callable[..., subprocess.CompletedProcess[str]]

HEAT = "examples/sparse-heat.yaml"
# 81 vertices and 16 samples.
SMALL = [HEAT, "--set", "mesh.rectangle.cells=[8, 8]", "--set", "sampling.gauss.points=2"]
# Goes on until it is stopped, well past any test.
ENDLESS = [*SMALL, "--set", "method=admm", "--set", "stop={seconds: 100, tolerance: 0}"]
# Valid, and fails at its first step.
FAILING = [*SMALL, "--set", "method=pgd", "--set", "pde.diffusion=1 + 3*xi1"]


def admm(iterations: int) -> list[str]:
    return [*SMALL, "--set", "method=admm", "--set", f"stop={{iterations: {iterations}, tolerance: 0}}"]


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@contextmanager
def running(*args: object, **options: Any) -> Iterator[Any]:
    """A leeway in a process group of its own, as a shell would start it. It is killed if it outlasts the block."""
    with subprocess.Popen([BIN / "leeway", *map(str, args)], text=True, cwd=ROOT, start_new_session=True,
                          **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}) as process:
        try:
            yield process
        finally:
            process.kill()
