"""What the package raises. Each can be pickled, and so comes back whole from a worker process."""

import difflib
import inspect
import reprlib
import warnings
from typing import Any

from ._records import Summary


class Error(Exception):
    """The base of leeway's exceptions."""


class InvalidInputError(Error, ValueError):
    """A bad problem or argument. `key` is its path, such as "pde.boundary[1].where", or "" if no key is to blame."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class JobFailedError(Error):
    """The job was stopped by an error. `summary` says how far it had come."""

    def __init__(self, summary: Summary) -> None:
        super().__init__(f"the job failed: {summary.reason}")
        self.summary = summary

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.summary,), self.__dict__


class JobNotFoundError(Error, LookupError):
    """The server has no job with this id."""


class JobStateError(Error):
    """The job's state does not allow the call, or another call is in its way."""


class LimitError(Error):
    """The call is past one of the server's limits, such as its memory."""


class AuthenticationError(Error):
    """The server refuses the credentials."""


class UnavailableError(Error):
    """The server cannot be reached, or one of leeway's programs cannot be run."""


class ProblemWarning(UserWarning):
    """A reason to doubt the problem or its result."""


def invalid(key: str, what: str) -> InvalidInputError:
    return InvalidInputError(f"{key}: {what}" if key else what, key)


def mismatch(key: str, wanted: str, value: object) -> InvalidInputError:
    shape = getattr(value, "shape", None)
    return invalid(key, f"expected {wanted}, not {f'an array of shape {shape}' if shape else reprlib.repr(value)}")


def unknown_name(noun: str, typed: object, valid: list[str]) -> str:
    if not valid:
        return f"unknown {noun} {typed!r}; there are none here"
    nearest = difflib.get_close_matches(str(typed).lower(), valid, n=1, cutoff=0)[0]
    return f"unknown {noun} {typed!r}; did you mean {nearest!r}? Valid: {', '.join(valid)}"


def warn(message: str) -> None:
    """Issues a ProblemWarning at the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("leeway._"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ProblemWarning, stacklevel=level)
