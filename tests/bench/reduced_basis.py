"""What a reduced basis saves, and what it changes, in whole commands on one thread."""

import csv
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Row, problem, wall_seconds


def heaters(reduced: bool, *flags: str) -> float:
    changes: dict[str, object] = {"mesh.rectangle.cells": [128, 128], "sampling": {"monte_carlo": {"samples": 5000}}}
    if reduced:
        changes["reduced_basis"] = {}
    return wall_seconds(*problem("solve", "four-heaters", changes), "--threads", "1", *flags)


def amplitudes(folder: Path) -> list[float]:
    with (folder / "control.csv").open(newline="") as file:
        return [float(row["control"]) for row in csv.DictReader(file)]


def speed_up(what: str, full: float, reduced: float) -> Row:
    return Row(f"reduced basis, four-heaters{what}: speed-up", full / reduced, f"{reduced:.2f} s against {full:.2f} s",
               at_least=10)


def reduced() -> Iterator[Row]:
    yield speed_up("", heaters(False), heaters(True))
    with tempfile.TemporaryDirectory(prefix="leeway-bench-") as folder:
        full, small = Path(folder, "full"), Path(folder, "reduced")
        yield speed_up(" with --out", heaters(False, "--out", str(full)), heaters(True, "--out", str(small)))
        exact = amplitudes(full)
        difference = max(abs(ours - theirs) for ours, theirs in zip(amplitudes(small), exact, strict=True))
    largest = max(abs(amplitude) for amplitude in exact)
    yield Row("reduced basis, four-heaters: difference in the control", difference,
              f"{difference / largest:.1e} of the largest amplitude", at_most=1e-6)
