"""Running the programs that are measured, and the rows of the report."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
# Without the developer's own server and token.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("LEEWAY_")}


@dataclass
class Row:
    """A figure, what it was worked out from, and the range that it should lie in."""

    what: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def holds(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most)

    def __str__(self) -> str:
        target = f">= {self.at_least:g}" if self.at_least else f"<= {self.at_most:g}" if self.at_most else ""
        return f"{self.what:<62} {self.value:>7.4g} {target:<8} {'' if self.holds else 'MISSED':<6} {self.detail}"


def problem(command: str, example: str, changes: Mapping[str, object]) -> list[str]:
    """The arguments that run a command on an example with these values replaced."""
    settings = [word for path, value in changes.items() for word in ("--set", f"{path}={json.dumps(value)}")]
    return [command, str(ROOT / "examples" / f"{example}.yaml"), *settings]


def start_leeway(*arguments: str) -> "subprocess.Popen[str]":
    return subprocess.Popen([BUILD / "bin" / "leeway", *arguments], env=ENVIRONMENT, text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def finish(process: "subprocess.Popen[str]") -> str:
    output, errors = process.communicate()
    if process.returncode != 0:
        raise RuntimeError(f"{process.args!r}: {errors}")
    return output


def leeway_json(*arguments: str) -> Any:
    return json.loads(finish(start_leeway(*arguments, "--json")))


def wall_seconds(*arguments: str, copies: int = 1) -> float:
    """From starting the command, or several at once, to the end of the last."""
    start = time.perf_counter()
    for process in [start_leeway(*arguments) for _ in range(copies)]:
        finish(process)
    return time.perf_counter() - start


def on_one_thread(*command: object, **variables: str) -> str:
    """The output of another program than leeway."""
    limits = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OMP_THREAD_LIMIT"], "1")
    return subprocess.check_output([str(word) for word in command], text=True,
                                   env={**os.environ, **limits, **variables})


def baseline_micros(program: str, cells: int) -> float:
    """The time per sample of the program's best solver."""
    return float(on_one_thread(BUILD / "bench" / program, cells, 0.5).split()[-1])


@dataclass
class Server:
    address: str
    pid: int

    def megabytes(self, field: str) -> float:
        """VmRSS for the memory in use, or VmHWM for its peak."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field + ":")) / 1024


@contextmanager
def serve(threads: int, store: bool = False) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="leeway-bench-") as folder:
        address = f"unix:{folder}/socket"
        flags = ["--listen", address, "--threads", str(threads), "--log-level", "error"]
        flags += ["--data", f"{folder}/data"] if store else []
        with subprocess.Popen([BUILD / "bin" / "leewayd", *flags], stdout=subprocess.PIPE, env=ENVIRONMENT) as process:
            try:
                if process.stdout is None or not process.stdout.readline():
                    raise RuntimeError("leewayd did not start")
                yield Server(address, process.pid)
            finally:
                process.terminate()
