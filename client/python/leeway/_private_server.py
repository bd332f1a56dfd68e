"""A leewayd for one client. It exits when its standard input closes, and so with the interpreter, however that ends."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
import weakref
from typing import IO

from ._errors import UnavailableError
from ._programs import fork_lock, start_program

# Short enough for a socket's path, and with nothing that needs escaping in an address.
_FIT_FOR_A_SOCKET = re.compile(r"[\w/.-]{1,75}", re.ASCII)
_LOG_BYTES_SHOWN = 1000

_inputs: "weakref.WeakSet[IO[bytes]]" = weakref.WeakSet()


def _close_inputs() -> None:
    """A forked process must not keep its parent's servers alive."""
    for pipe in _inputs:
        pipe.close()


os.register_at_fork(after_in_child=_close_inputs)


class PrivateServer:
    """Serves at `address` until `stop()` is called or the object is dropped."""

    def __init__(self, threads: int | None) -> None:
        cleanup = contextlib.ExitStack()
        self.stop = weakref.finalize(self, _clean_up, cleanup, os.getpid())
        try:
            self._start(threads, cleanup)
        except BaseException:
            self.stop()
            raise

    def _start(self, threads: int | None, cleanup: contextlib.ExitStack) -> None:
        folder = _make_folder()
        cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        self.address = f"unix:{folder}/socket"
        self._log = cleanup.enter_context(tempfile.TemporaryFile(dir=folder))
        flags = ["--listen", self.address, "--log-level", "error", "--exit-with-stdin"]
        flags += [] if threads is None else [f"--threads={threads}"]
        with fork_lock:
            self._process = cleanup.enter_context(start_program(
                "leewayd", flags, "solves when no server's address is given", bufsize=0, start_new_session=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log))
            cleanup.callback(self._process.kill)  # It keeps nothing, so there is no reason to wait for an orderly exit.
            assert self._process.stdin is not None and self._process.stdout is not None
            _inputs.add(self._process.stdin)
        if not any(line.startswith(b"listening on ") for line in self._process.stdout):
            raise UnavailableError(f"cannot start a private leewayd: {self.last_words() or 'it exited at once'}")

    def last_words(self) -> str:
        size = os.fstat(self._log.fileno()).st_size
        tail = os.pread(self._log.fileno(), _LOG_BYTES_SHOWN, max(0, size - _LOG_BYTES_SHOWN))
        return tail.decode(errors="replace").strip()


def _clean_up(cleanup: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:
        cleanup.close()


def _make_folder() -> str:
    """A new folder that is its owner's alone."""
    for parent in (os.environ.get("TMPDIR"), "/tmp", os.environ.get("XDG_RUNTIME_DIR"), "/dev/shm"):
        if parent and _FIT_FOR_A_SOCKET.fullmatch(os.path.abspath(parent)):
            with contextlib.suppress(OSError):
                return tempfile.mkdtemp(prefix="leeway-", dir=os.path.abspath(parent))
    raise UnavailableError("cannot start a private leewayd: there is no folder for its socket; set TMPDIR to a short "
                           "path that can be written")
