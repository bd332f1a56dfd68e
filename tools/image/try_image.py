"""Builds the container image, and tries it as docs/deployment.md tells a user to. `./dev image` calls it."""

import argparse
import json
import math
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from buildah_engine import Buildah
from docker_engine import Docker
from engine import ROOT, SECRETS, TIMEOUT, Engine, attempt, output

ENGINES: dict[str, Callable[[], Engine]] = {"docker": Docker, "buildah": Buildah}
EXAMPLE = "examples/sparse-heat.yaml"
ENDLESS = ["--set", "method=admm", "--set", "stop={seconds: 3600, tolerance: 0}"]
WITH_TLS = ["leeway", "--server", "127.0.0.1:50551", "--tls-ca", f"{SECRETS}/tls.crt"]
WITH_TOKEN = [*WITH_TLS, "--token-file", f"{SECRETS}/token"]


def check(claim: str, holds: bool) -> None:
    if not holds:
        raise SystemExit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


def make_secrets(folder: Path) -> Path:
    commands = output(attempt(ROOT / "tools" / "doc-commands", ROOT / "docs" / "deployment.md", "Credentials"))
    output(attempt("sh", "-ec", commands, cwd=folder))
    return folder / "secrets"


def start(engine: Engine, secrets: Path) -> None:
    engine.start(secrets)
    deadline = time.monotonic() + TIMEOUT
    while not (healthy := engine.is_healthy()) and time.monotonic() < deadline:
        time.sleep(1)
    check("the health check passes", healthy)


def try_out(engine: Engine, secrets: Path) -> None:
    def leeway(*words: str) -> Any:
        return json.loads(output(engine.execute(*WITH_TOKEN, "--json", *words)))

    refusal = engine.run_bare()
    check("without a credential it refuses to start", refusal.returncode == 2 and f"{SECRETS}/token" in refusal.stderr)

    start(engine, secrets)
    check("its user is not root", output(engine.execute("id", "-u")) != "0")
    check("it has no compiler", engine.execute("sh", "-c", "command -v c++").returncode != 0)
    check("a call without the token is refused", engine.execute(*WITH_TLS, "list").returncode == 3)
    solved = leeway("solve", EXAMPLE)
    expected = json.loads((ROOT / "tests" / "expected.json").read_text())["sparse-heat"]["objective"]
    check("the example is solved through TLS and the token", math.isclose(solved["objective"], expected, rel_tol=1e-8))
    running = output(engine.execute(*WITH_TOKEN, "submit", EXAMPLE, *ENDLESS))
    iterations = leeway("status", running)["iterations"]
    check("it stops cleanly while a job runs", engine.stop() == 0)

    start(engine, secrets)
    check("the solved job is there in a new container on the same volume", leeway("status", solved["id"]) == solved)
    resumed = leeway("status", running)
    check("the running job goes on", resumed["state"] == "running" and resumed["iterations"] >= iterations)
    check("it stops cleanly again", engine.stop() == 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engine", choices=ENGINES)
    parser.add_argument("--jobs", type=int, help="parallel compilers (default: one per core of the engine)")
    options = parser.parse_args()
    engine = ENGINES[options.engine]()
    with tempfile.TemporaryDirectory() as folder:
        try:
            flags = ["--build-arg", f"JOBS={options.jobs}"] if options.jobs else []
            whereabouts = engine.build(os.environ.get("BASE") or None, flags)
            try_out(engine, make_secrets(Path(folder)))
        finally:
            engine.clean_up()
    print(f"The image works. {whereabouts}")


if __name__ == "__main__":
    main()
