"""Solves the examples, with changes, through the command line and one server."""

import csv
import json
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
JOB_FAILED = 1

Array = npt.NDArray[np.float64]
# Values for --set, by their path in the problem.
Changes = Mapping[str, object]


@dataclass
class Result:
    summary: dict[str, Any]
    folder: Path

    @property
    def objective(self) -> float:
        return float(self.summary["objective"])

    @cached_property
    def control(self) -> Array:
        """The rows of control.csv: a position or an index, and then the value."""
        return np.loadtxt(self.folder / "control.csv", delimiter=",", skiprows=1)

    def history(self, column: str) -> Array:
        """One value for each iteration, NaN where it was not measured."""
        with open(self.folder / "history.csv", newline="") as file:
            return np.array([float(row[column] or "nan") for row in csv.DictReader(file)])

    def as_reference(self) -> Changes:
        """Has another job report its distance from this control, as `reference_distance`."""
        return {"monitor.reference_values": {"file": str(self.folder / "control.csv")}}


class Laboratory:
    def __init__(self, leeway: Path, address: str, folder: Path) -> None:
        self._command = [str(leeway)]
        self._flags = ["--server", address, "--json"]
        self._folder = folder
        self._results: dict[str, Result] = {}

    def solve(self, example: str, *changes: Changes, may_fail: bool = False) -> Result:
        """Later changes win. The same request is solved only once."""
        arguments = [str(EXAMPLES / f"{example}.yaml")]
        for change in changes:
            for path, value in change.items():
                arguments += ["--set", f"{path}={json.dumps(value)}"]
        key = json.dumps(arguments)
        if key not in self._results:
            out = self._folder / str(len(self._results))
            summary = json.loads(self._call("solve", *arguments, "--quiet", "--out", str(out), may_fail=may_fail))
            (out / "solution.vtu").unlink(missing_ok=True)
            self._results[key] = Result(summary, out)
        return self._results[key]

    def repeat(self, runs: int, example: str, *changes: Changes) -> list[Result]:
        """Independent runs of a method on one and the same rule."""
        return [self.solve(example, *changes, {"method_seed": seed}) for seed in range(1, runs + 1)]

    def optimum(self, example: str, *changes: Changes, tolerance: float = 1e-11) -> Result:
        result = self.solve(example, {"stop.tolerance": tolerance}, *changes)
        if result.summary["state"] != "converged":
            raise RuntimeError(f"no optimum of {example} with {changes}: {result.summary['reason']}")
        return result

    def _call(self, *arguments: str, may_fail: bool) -> str:
        done = subprocess.run([*self._command, *arguments, *self._flags], capture_output=True, text=True)
        if done.returncode != 0 and not (may_fail and done.returncode == JOB_FAILED):
            raise RuntimeError(f"leeway {' '.join(arguments)}: {done.stderr.strip()}")
        return done.stdout


@contextmanager
def open_laboratory(programs: Path) -> Iterator[Laboratory]:
    """Starts a server with one thread, so that times can be compared, and stops it afterwards."""
    with tempfile.TemporaryDirectory(prefix="leeway-papers-") as name, tempfile.TemporaryFile("w+") as log:
        address = f"unix:{name}/socket"
        command = [str(programs / "leewayd"), "--listen", address, "--threads", "1"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True) as server:
            try:
                if server.stdout is None or not server.stdout.readline().startswith("listening on"):
                    log.seek(0)
                    raise RuntimeError(f"leewayd did not start: {log.read()}")
                yield Laboratory(programs / "leeway", address, Path(name))
            finally:
                server.terminate()


def steps(iterations: int) -> Changes:
    """Stops after this many iterations, and not at the default tolerance."""
    return {"stop": {"iterations": iterations, "tolerance": 0}}
