"""What writing the files of --out adds to a solve, and how large the report gets."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Row, problem, wall_seconds

CASES = {
    "sparse-heat": problem("solve", "sparse-heat", {}),
    "131,072 triangles": problem("solve", "sparse-heat", {"mesh.rectangle.cells": [256, 256],
                                                          "sampling.gauss.points": 1, "stop.iterations": 1}),
    "48,000 tetrahedra": problem("solve", "cube", {"mesh.box.cells": [20, 20, 20], "sampling.gauss.points": 1,
                                                   "stop.iterations": 1}),
}


def report() -> Iterator[Row]:
    for name, arguments in CASES.items():
        with tempfile.TemporaryDirectory(prefix="leeway-bench-") as folder:
            turns = range(7 if name == "sparse-heat" else 1)
            times = [(wall_seconds(*arguments), wall_seconds(*arguments, "--out", f"{folder}/{i}")) for i in turns]
            bare, saved = (min(turn[side] for turn in times) for side in (0, 1))
            yield Row(f"{name}: time with --out over without", saved / bare, f"{saved:.3g} s, {bare:.3g} s")
            yield Row(f"{name}: report.html, MB", Path(folder, "0", "report.html").stat().st_size / 1e6, "", at_most=5)
