"""A handle on one job of a server."""

import contextlib
import itertools
import math
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any

from ._connection import Connection
from ._errors import JobFailedError, UnavailableError, mismatch
from ._reader import Reader
from ._records import Metrics, Summary, summary_of, to_dict, to_record
from ._result import Result, make_result
from ._scalars import integer

Progress = Callable[[Metrics], object] | None

# gRPC's deadlines overflow not far beyond this.
_LONGEST_TIMEOUT_SECONDS = 1e8


class Job:
    """One problem being solved, from `Client.submit` or `Client.job`. Its state is all on the server."""

    def __init__(self, connection: Connection, id: str) -> None:
        self._connection = connection
        self._id = id

    def __repr__(self) -> str:
        return f"<leeway.Job {self._id} at {self._connection.address}>"

    @property
    def id(self) -> str:
        return self._id

    def status(self) -> Summary:
        """The job as it is now, in any state."""
        return summary_of(self._connection.call(self._request("GetJob")).job)

    def step(self, iterations: int = 1) -> Summary:
        """Runs more iterations of a paused job. Ctrl-C pauses it where it is. Raises JobFailedError if it fails."""
        message = self._request("StepJob")
        Reader().read({"iterations": iterations}, "", message)
        return _unless_failed(self._change(message))

    def pause(self) -> Summary:
        """Returns once the job has stopped working."""
        return self._change(self._request("PauseJob"))

    def resume(self, *, iterations: int | None = None, sample_gradients: int | None = None,
               seconds: float | None = None, tolerance: float | None = None) -> Summary:
        """Lets the job run on. The arguments replace those of the problem's `stop`, and count from the job's start."""
        message = self._request("ResumeJob")
        stop = {"iterations": iterations, "sample_gradients": sample_gradients, "seconds": seconds,
                "tolerance": tolerance}
        if any(limit is not None for limit in stop.values()):
            Reader().read(stop, "stop", message.stop)
        return self._change(message)

    def cancel(self) -> Summary:
        """Ends the job for good. Its latest control can still be fetched."""
        return self._change(self._request("CancelJob"))

    def delete(self) -> None:
        """Ends the job, and has the server forget it."""
        self._connection.call_once(self._request("DeleteJob"))

    def metrics(self, start: int = 1, *, follow: bool = True) -> Iterator[Metrics]:
        """Each iteration from `start` on: until the job ends or, without `follow`, up to now.

        A job that is followed and fails raises JobFailedError after its last iteration.
        """
        start = integer(start, "start", range(2**63))
        with contextlib.closing(self._watch(start, follow)) as updates:
            for update in updates:
                yield from (to_record(Metrics, to_dict(row)) for row in update.metrics)
        if follow:
            _unless_failed(summary_of(update.job))

    def wait(self, timeout: float | None = None, *, progress: Progress = None) -> Summary:
        """Returns when the job has ended, and calls `progress` with each iteration from the first.

        Raises JobFailedError if it fails, and TimeoutError after `timeout` seconds. That and Ctrl-C leave the job
        alone. A paused job does not end until someone resumes it.
        """
        if timeout is not None and not timeout >= 0:
            raise mismatch("timeout", "a number of seconds, not negative", timeout)
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        start = 1
        if progress is None:
            summary = self.status()
            if summary.state not in ("queued", "running", "paused"):
                return _unless_failed(summary)
            start = summary.iterations
        with contextlib.closing(self._watch(start, True, deadline)) as updates:
            for update in updates:
                if progress is not None:
                    for row in update.metrics:
                        progress(to_record(Metrics, to_dict(row)))
        return _unless_failed(summary_of(update.job))

    def fetch(self, *, control_only: bool = False) -> Result:
        """The latest control, in any state of the job.

        `control_only` leaves out the state, which for a job that has not ended costs a pass over the samples.
        """
        def attempt() -> Any:
            chunks = self._connection.stream(self._request("FetchJob", control_only=bool(control_only)))
            with contextlib.closing(chunks):
                whole = next(chunks)
                for chunk in chunks:
                    whole.MergeFrom(chunk)
            return whole

        fetched = self._connection.retrying(attempt)
        with contextlib.closing(self._watch(1, False)) as updates:
            return make_result(fetched, itertools.chain.from_iterable(update.metrics for update in updates))

    def _request(self, method: str, **fields: object) -> Any:
        return self._connection.request(method, id=self._id, **fields)

    def _change(self, message: Any) -> Summary:
        return summary_of(self._connection.call_once(message).job)

    def _watch(self, start: int, follow: bool, deadline: float = math.inf) -> Generator[Any, None, None]:
        """WatchJob's responses, with no gap or repeat if the server goes away and comes back."""
        def attempt() -> tuple[Any, Generator[Any, None, None]]:
            left = deadline - time.monotonic()
            message = self._request("WatchJob", from_iteration=start, replay_only=not follow)
            rest = self._connection.stream(message, max(left, 0) if left < _LONGEST_TIMEOUT_SECONDS else None)
            return next(rest), rest

        while True:
            first, rest = self._connection.retrying(attempt)
            with contextlib.closing(rest), contextlib.suppress(UnavailableError):
                for update in itertools.chain([first], rest):
                    if update.metrics:
                        start = update.metrics[-1].iteration + 1
                    yield update
                return


def _unless_failed(summary: Summary) -> Summary:
    if summary.state == "failed":
        raise JobFailedError(summary)
    return summary
