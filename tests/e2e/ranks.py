"""Running leewayd-mpi in tests."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest
from conftest import BIN, ROOT, TIMEOUT

MPIRUN = ROOT / "tests" / "support" / "isolated-mpirun"


def skip_without_mpi() -> None:
    if not (BIN / "leewayd-mpi").exists() and not shutil.which("mpicxx"):
        pytest.skip("MPI is not installed")
    trial = subprocess.run([MPIRUN, "--version"], capture_output=True, text=True)
    if trial.returncode == 77:
        pytest.skip(trial.stderr.strip())


def command(ranks: int, *flags: object) -> list[str]:
    return [str(word) for word in (MPIRUN, "--mca", "btl", "self,vader", "-n", ranks, BIN / "leewayd-mpi", *flags)]


class Cluster:
    """A leewayd-mpi that is serving at `address`. `pids` are those of the ranks, in their order."""

    def __init__(self, process: "subprocess.Popen[str]", log: Path) -> None:
        self.process, self.log = process, log.read_text
        assert process.stdout is not None
        line = process.stdout.readline()
        assert line.startswith("listening on "), f"leewayd-mpi did not start: {self.log()}"
        self.address = line.removeprefix("listening on ").strip()
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        self.pids = sorted(map(int, children), key=self._rank_of)

    @staticmethod
    def _rank_of(pid: int) -> int:
        return int(re.findall(rb"OMPI_COMM_WORLD_RANK=(\d+)", Path(f"/proc/{pid}/environ").read_bytes())[0])

    def shared_passes(self) -> int:
        """By the jobs and evaluations that have let go of their models."""
        return sum(map(int, re.findall(r"shared (\d+) passes", self.log())))

    def cpu_seconds(self, rank: int) -> float:
        fields = Path(f"/proc/{self.pids[rank]}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / 100

    def megabytes(self, rank: int) -> float:
        return int(re.findall(r"RssAnon:\s*(\d+)", Path(f"/proc/{self.pids[rank]}/status").read_text())[0]) / 1024


@contextmanager
def cluster(ranks: int, *flags: object) -> Iterator[Cluster]:
    skip_without_mpi()
    with tempfile.TemporaryDirectory(prefix="leeway-mpi-") as folder, open(f"{folder}/log", "w") as log:
        words = command(ranks, "--listen", f"unix:{folder}/socket", "--log-level", "debug", *flags)
        with subprocess.Popen(words, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log) as process:
            try:
                yield Cluster(process, Path(log.name))
            finally:
                process.terminate()
                process.wait(TIMEOUT)
