"""What the trial of the image needs of a container engine."""

import subprocess
from pathlib import Path
from typing import Protocol

ROOT = Path(__file__).resolve().parents[2]
DOCKERFILE = ROOT / "deploy" / "Dockerfile"
DATA = "/var/lib/leeway"
SECRETS = "/etc/leeway"
TIMEOUT = 300

Result = subprocess.CompletedProcess[str]


def attempt(*command: object, cwd: Path | None = None) -> Result:
    return subprocess.run(list(map(str, command)), cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          timeout=TIMEOUT)


def output(result: Result) -> str:
    """What a command printed. If it failed, so does this program."""
    if result.returncode != 0:
        raise SystemExit(f"{' '.join(result.args)} exited with {result.returncode}:\n{result.stderr}")
    return result.stdout.strip()


def show(*command: object) -> None:
    """Runs a long command in view."""
    if subprocess.run(list(map(str, command))).returncode != 0:
        raise SystemExit(f"{command[0]} failed")


class Engine(Protocol):
    """No container of the trial has a network beyond its own loopback."""

    def build(self, base: str | None, flags: list[str]) -> str:
        """Returns where the image is."""

    def run_bare(self) -> Result:
        """Runs the image with nothing mounted, until it exits."""

    def start(self, secrets: Path) -> None:
        """Starts a new container, on the same volume as those before it."""

    def is_healthy(self) -> bool:
        """By the image's own health check. Fails if the container has exited."""

    def execute(self, *command: str) -> Result:
        """Runs a command beside the server, as the image's user."""

    def stop(self) -> int:
        """Sends the image's stop signal, removes the container, and returns its exit status."""

    def clean_up(self) -> None:
        """Removes all but the image."""
