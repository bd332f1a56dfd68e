"""The client of one server, and `solve`, which needs none."""

import contextlib
import os
import uuid
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ._connection import Connection
from ._endpoint import Endpoint, File, resolve_endpoint
from ._errors import Error, InvalidInputError, invalid, mismatch, warn
from ._files import read_problem_file
from ._job import Job, Progress
from ._private_server import PrivateServer
from ._reader import Reader, warn_of_unused_names
from ._records import Evaluation, Summary, summary_of, to_dict, to_record
from ._result import Result
from ._scalars import integer

Problem = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any] | None

_JOBS_PER_PAGE = 1000


def solve(problem: Problem, *, overrides: Overrides = None, progress: Progress = None,
          threads: int | None = None) -> Result:
    """Solves a problem: the path of a problem file, or a dict of the same shape, in which arrays may stand for files.

    overrides: changes to it, in order, such as {"objective.l1": 0.01, "sampling": None}. None removes a key.
    progress: is called with the Metrics of each iteration.
    threads: of the private server that is started for this call, unless LEEWAY_SERVER names one.

    Raises InvalidInputError for a bad problem, and JobFailedError if the job fails. One that stops at a limit is
    returned: see `summary.state`. Ctrl-C, or an exception from `progress`, cancels the job.
    """
    with Client(threads=threads) as client:
        return client.solve(problem, overrides=overrides, progress=progress)


class Client:
    """A connection to a leewayd, for use in a `with` block or until `close()`. Threads may share it.

    address: "HOST:PORT" or "unix:PATH"; default LEEWAY_SERVER. With neither, the client starts a private server, which
        ends with it.
    threads: of the private server; default the cores.
    token: a bearer token; default LEEWAY_TOKEN.
    tls: use TLS and trust the usual authorities. Each of the next three turns TLS on too.
    tls_ca: the PEM file of the authority to trust.
    tls_cert, tls_key: the PEM files of the client's identity, for mutual TLS.
    insecure: lets the token go beyond loopback without TLS.
    retry_seconds: how long to keep trying a server that was reached and then lost.
    """

    def __init__(self, address: str | None = None, *, threads: int | None = None, token: str | None = None,
                 tls: bool = False, tls_ca: File = None, tls_cert: File = None, tls_key: File = None,
                 insecure: bool = False, retry_seconds: float = 30) -> None:
        if not retry_seconds >= 0:
            raise mismatch("retry_seconds", "a number of seconds, not negative", retry_seconds)
        if address is None:
            address = os.environ.get("LEEWAY_SERVER") or None
        if address is None:
            if token or tls or tls_ca or tls_cert or tls_key:
                raise invalid("address", "a token and TLS need a server; give its address or set LEEWAY_SERVER")
            server = PrivateServer(None if threads is None else integer(threads, "threads", range(1, 2**31)))
            self._connection = Connection(Endpoint(server.address, server.address), 0, server)
            return
        if threads is not None:
            warn(f"threads applies only to a private server; {address} has its own setting")
        endpoint = resolve_endpoint(address, token=token, tls=tls, tls_ca=tls_ca, tls_cert=tls_cert, tls_key=tls_key,
                                    insecure=insecure)
        self._connection = Connection(endpoint, retry_seconds)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<leeway.Client of {self.address}>"

    @property
    def address(self) -> str:
        """Where other clients reach the same server, even a private one."""
        return self._connection.address

    def close(self) -> None:
        """Stops a private server, with its jobs. Jobs on any other server go on."""
        self._connection.close()

    def solve(self, problem: Problem, *, overrides: Overrides = None, progress: Progress = None) -> Result:
        """As `leeway.solve`. The job stays on the server, unless that is the client's private one."""
        if progress is not None and not callable(progress):
            raise TypeError(f"progress must be a function of Metrics, such as print, not {type(progress).__name__}")
        job = self.submit(problem, overrides=overrides)
        try:
            job.wait(progress=progress)
            result = job.fetch()
        except BaseException:
            with contextlib.suppress(Error):  # It may have ended, or its server may have.
                job.cancel()
            raise
        finally:
            if self._connection.server:
                with contextlib.suppress(Error):
                    job.delete()
        for warning in result.summary.warnings:
            warn(warning)
        return result

    def submit(self, problem: Problem, *, overrides: Overrides = None, paused: bool = False) -> Job:
        """Checks the problem and starts a job. One that is `paused` waits for `step` or `resume`."""
        request = self._connection.request("CreateJob", request_id=uuid.uuid4().hex, paused=bool(paused))
        return Job(self._connection, self._send(request, problem, overrides).job.id)

    def check(self, problem: Problem, *, overrides: Overrides = None, gradient: bool = False) -> dict[str, Any]:
        """Validates the problem, and describes it as `leeway check --json` does. `gradient` adds a Taylor test."""
        request = self._connection.request("CreateJob", validate_only=True, check_gradient=bool(gradient))
        response = self._send(request, problem, overrides)
        test = {"gradient_check": to_dict(response.gradient_check)} if gradient else {}
        return to_dict(response.description) | test

    def evaluate(self, problem: Problem, control: Result | ArrayLike | File = None, *,
                 overrides: Overrides = None) -> Evaluation:
        """The worth of a control: an array, a Result or the path of a control.csv. Default: control.initial."""
        response = self._send(self._connection.request("Evaluate"), problem, overrides, control)
        return to_record(Evaluation, to_dict(response.evaluation))

    def job(self, id: str) -> Job:
        """The job with this id. Raises JobNotFoundError if there is none."""
        if not isinstance(id, str):
            raise TypeError(f"a job's id is a string, not {type(id).__name__}")
        return Job(self._connection, Job(self._connection, id).status().id)

    def list_jobs(self) -> list[Summary]:
        """The server's jobs, oldest first."""
        request = self._connection.request("ListJobs", page_size=_JOBS_PER_PAGE)
        summaries: list[Summary] = []
        while True:
            page = self._connection.call(request)
            summaries += map(summary_of, page.jobs)
            if not page.next_page_token:
                return summaries
            request.page_token = page.next_page_token

    def server_info(self) -> dict[str, Any]:
        """The server's `version`, `instruction_set`, `limits` and so on."""
        return to_dict(self._connection.call(self._connection.request("GetServerInfo")))

    def _send(self, request: Any, problem: Problem, overrides: Overrides, control: object = None) -> Any:
        if not isinstance(overrides, Mapping | None):
            raise TypeError(f'overrides is a dict, such as {{"objective.l1": 0.01}}, not {type(overrides).__name__}')
        reader = Reader()
        if isinstance(problem, Mapping):
            reader.read(problem, "", request.problem)
        elif isinstance(problem, (str, os.PathLike)):
            read_problem_file(os.fspath(problem), request.problem)
        else:
            raise TypeError(f"a problem is the path of a problem file or a dict, not {type(problem).__name__}")
        for path, value in (overrides or {}).items():
            reader.override(str(path), value, request.problem)
        reader.check_columns(request.problem)
        warn_of_unused_names(map(str, overrides or {}), request.problem)
        if control is not None:
            reader.read(control, "control", request.control)
        try:
            return self._connection.call(request)
        except InvalidInputError as error:
            raise reader.as_typed(error) from None
