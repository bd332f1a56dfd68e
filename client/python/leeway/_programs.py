"""Finds and starts leeway's programs."""

import os
import shutil
import subprocess
import threading
from typing import Any

from ._errors import UnavailableError

# Held while a program's pipes are being set up. A copy of them in a forked process would keep them from ever closing.
fork_lock = threading.RLock()
os.register_at_fork(before=fork_lock.acquire, after_in_parent=fork_lock.release, after_in_child=fork_lock.release)


def start_program(name: str, arguments: list[str], purpose: str, **options: Any) -> "subprocess.Popen[bytes]":
    """The program is the one in the folder LEEWAY_BIN if that is set, and otherwise the one on PATH."""
    folder = os.environ.get("LEEWAY_BIN")
    program = shutil.which(os.path.join(os.path.abspath(folder), name) if folder else name)
    if program is None:
        where = f"in {folder}, which LEEWAY_BIN names" if folder else "on PATH"
        raise UnavailableError(f"the program {name}, which {purpose}, is not {where}. Install leeway, or set "
                               "LEEWAY_BIN to the folder that has its programs, such as build/bin")
    try:
        with fork_lock:
            return subprocess.Popen([program, *arguments], **options)
    except OSError as error:
        raise UnavailableError(f"cannot run {program}: {error.strerror}") from None
