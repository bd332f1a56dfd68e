"""The image under Docker."""

from pathlib import Path

from engine import DATA, DOCKERFILE, ROOT, SECRETS, Result, attempt, output, show

IMAGE = "leeway"


class Docker:
    def __init__(self) -> None:
        self.volume = ""
        self.container = ""

    def build(self, base: str | None, flags: list[str]) -> str:
        base_flags = ["--build-arg", f"BASE={base}"] if base else []
        show("docker", "build", "--file", DOCKERFILE, "--tag", IMAGE, *base_flags, *flags, ROOT)
        return f"Docker has it as {IMAGE}"

    def run_bare(self) -> Result:
        return attempt("docker", "run", "--rm", "--network", "none", IMAGE)

    def start(self, secrets: Path) -> None:
        self.volume = self.volume or output(attempt("docker", "volume", "create"))
        self.container = output(attempt("docker", "create", "--network", "none", "--cap-drop", "ALL",
                                        "--volume", f"{self.volume}:{DATA}", IMAGE))
        # Copied and not mounted, since the engine may be on another machine.
        for file in secrets.iterdir():
            output(attempt("docker", "cp", file, f"{self.container}:{SECRETS}/{file.name}"))
        output(attempt("docker", "start", self.container))

    def _state(self, field: str) -> str:
        return output(attempt("docker", "inspect", "--format", f"{{{{.State.{field}}}}}", self.container))

    def is_healthy(self) -> bool:
        if self._state("Status") != "running":
            raise SystemExit(f"the server has exited:\n{attempt('docker', 'logs', self.container).stderr}")
        return self._state("Health.Status") == "healthy"

    def execute(self, *command: str) -> Result:
        return attempt("docker", "exec", self.container, *command)

    def stop(self) -> int:
        output(attempt("docker", "stop", self.container))
        status = int(self._state("ExitCode"))
        output(attempt("docker", "rm", self.container))
        self.container = ""
        return status

    def clean_up(self) -> None:
        if self.container:
            attempt("docker", "rm", "--force", self.container)
        if self.volume:
            attempt("docker", "volume", "rm", self.volume)
