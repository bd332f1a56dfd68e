"""Fixtures that drive the real binaries, which are in the folder that LEEWAY_BIN names (default build/bin)."""

import importlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("LEEWAY_BIN", ROOT / "build" / "bin")).resolve()
TIMEOUT = 120
TOKEN = "a-token-for-this-test"

# The developer's own server and token must not reach the tests.
os.environ.pop("LEEWAY_SERVER", None)
os.environ.pop("LEEWAY_TOKEN", None)


class Server:
    """A leewayd that is serving at `address`. `prefix` is a command to run it under, such as prlimit."""

    def __init__(self, *flags: object, listen: str = "127.0.0.1:0", prefix: Sequence[str] = (),
                 env: dict[str, str] | None = None) -> None:
        self._log = tempfile.TemporaryFile("a+")
        self.process = subprocess.Popen([*prefix, BIN / "leewayd", "--listen", listen, *map(str, flags)], text=True,
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log,
                                        env={**os.environ, **(env or {})})
        assert self.process.stdout is not None
        line = self.process.stdout.readline()
        assert line.startswith("listening on "), f"leewayd did not start: {self.log()}"
        self.address = line.removeprefix("listening on ").strip()

    def log(self) -> str:
        self._log.seek(0)
        return self._log.read()

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        """Sends the signal, and returns the exit status."""
        self.process.send_signal(how)
        try:
            return self.process.wait(TIMEOUT)
        finally:
            self.process.kill()


@pytest.fixture
def start_server() -> Iterator[Callable[..., Server]]:
    """start_server("--data", folder) starts a Server. One that is still there after the test must stop cleanly."""
    servers: list[Server] = []

    def start(*flags: object, **options: Any) -> Server:
        servers.append(Server(*flags, **options))
        return servers[-1]

    yield start
    for server, status in [(server, server.stop()) for server in servers]:
        assert status in (0, -signal.SIGKILL), server.log()


@pytest.fixture
def server(start_server: Callable[..., Server]) -> Server:
    """A server with two threads that keeps its jobs in memory."""
    return start_server("--threads", 2)


def run_program(name: str, *args: object, status: int | None = 0, env: dict[str, str] | None = None,
                **options: Any) -> subprocess.CompletedProcess[str]:
    result = subprocess.run([BIN / name, *map(str, args)], capture_output=True, text=True,
                            env={**os.environ, **(env or {})}, **{"cwd": ROOT, "timeout": TIMEOUT, **options})
    assert status is None or result.returncode == status, f"exit status {result.returncode}: {result.stderr}"
    return result


@pytest.fixture(scope="session")
def leeway() -> Callable[..., subprocess.CompletedProcess[str]]:
    """leeway("solve", file) runs the CLI from the project's root, and expects the exit `status` (0; None for any)."""
    return lambda *args, **options: run_program("leeway", *args, **options)


@pytest.fixture(scope="session")
def leewayd() -> Callable[..., subprocess.CompletedProcess[str]]:
    """The same for a leewayd that is expected to exit by itself."""
    return lambda *args, **options: run_program("leewayd", *args, **options)


@pytest.fixture(scope="session")
def keys(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """An authority that has signed `server` and `user`, and a `stranger` who has signed for themselves."""
    folder = tmp_path_factory.mktemp("keys")
    signed = ["-CA", "authority.crt", "-CAkey", "authority.key", "-addext", "basicConstraints=CA:FALSE",
              "-addext", "subjectAltName=IP:127.0.0.1"]
    for name, flags in {"authority": [], "stranger": [], "server": signed, "user": signed}.items():
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt", *flags],
                       cwd=folder, check=True, capture_output=True)
    (folder / "token").write_text(TOKEN + "\n")
    return folder


def tls_flags(keys: Path) -> tuple[object, ...]:
    return "--tls-cert", keys / "server.crt", "--tls-key", keys / "server.key"


def make_stubs(out: Path) -> ModuleType:
    protos = sorted((ROOT / "proto" / "leeway" / "v1").glob("*.proto"))
    subprocess.run(["protoc", "-I", ROOT / "proto", f"--python_out={out}", f"--grpc_python_out={out}",
                    "--plugin=protoc-gen-grpc_python=/usr/bin/grpc_python_plugin", *protos], check=True)
    sys.path.insert(0, str(out))
    return importlib.import_module("leeway.v1.service_pb2")


@pytest.fixture(scope="session")
def api(tmp_path_factory: pytest.TempPathFactory) -> ModuleType:
    """The module service_pb2. Its siblings in leeway.v1, service_pb2_grpc among them, can be imported afterwards."""
    return make_stubs(tmp_path_factory.mktemp("stubs"))


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "measures_memory: caps or measures memory, so does not work under a sanitizer")
