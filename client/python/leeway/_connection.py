"""Calls to one server: credentials, retries, requests of any size, and gRPC's errors as leeway's."""

import contextlib
import re
import signal
import threading
import time
from collections.abc import Callable, Generator
from typing import Any

import grpc

from ._endpoint import Endpoint
from ._errors import (AuthenticationError, Error, InvalidInputError, JobNotFoundError, JobStateError, LimitError,
                      UnavailableError)
from ._private_server import PrivateServer
from ._schema import REFLECTION, SERVICE, read_classes

_CHUNK_BYTES = 1 << 20
_CONNECT_SECONDS = 5
_RETRY_PAUSE_SECONDS = 0.1

_ERRORS: dict[Any, type[Error]] = {
    grpc.StatusCode.NOT_FOUND: JobNotFoundError,
    grpc.StatusCode.FAILED_PRECONDITION: JobStateError,
    grpc.StatusCode.ABORTED: JobStateError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: LimitError,
}
_GRPC_PREAMBLE = re.compile(r"^(failed to connect to all addresses; last error: )?(UNKNOWN: |UNAVAILABLE: )?")


@contextlib.contextmanager
def _ctrl_c_postponed() -> Generator[None, None, None]:
    """Until the block ends: a call that is interrupted while it starts could never be cancelled."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[Any] = []
    signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])


class Connection:
    """Thread-safe. Making one tries the address and the credentials. A call's method follows from its request."""

    def __init__(self, endpoint: Endpoint, retry_seconds: float, server: PrivateServer | None = None) -> None:
        self.address = endpoint.address
        self.server = server
        self._name = "the private leewayd" if server else endpoint.address
        self._metadata = [("authorization", f"Bearer {endpoint.token}")] if endpoint.token else []
        self._retry_seconds = retry_seconds
        self._closed = False
        self._channel = _open_channel(endpoint)
        try:
            self._classes = read_classes(self._reflect)
        except BaseException:
            self.close()
            raise

    def request(self, method: str, **fields: object) -> Any:
        if f"{method}Request" not in self._classes:
            raise Error(f"{self._name} has no call {method}; it is an older leewayd, or not one at all")
        return self._classes[f"{method}Request"](**fields)

    def close(self) -> None:
        self._closed = True
        self._channel.close()
        if self.server:
            self.server.stop()

    def call_once(self, message: Any) -> Any:
        """For a change of state: nobody knows whether a lost call had its effect."""
        return self._await(self._method("unary_unary", message), message)

    def call(self, message: Any) -> Any:
        """For what is safe to repeat."""
        send = self._upload if message.ByteSize() > _CHUNK_BYTES else self.call_once
        return self.retrying(lambda: send(message))

    def retrying(self, attempt: Callable[[], Any]) -> Any:
        """Tries again while the server is away, for up to retry_seconds."""
        give_up = None
        while True:
            try:
                return attempt()
            except UnavailableError:
                give_up = give_up or time.monotonic() + self._retry_seconds
                if time.monotonic() >= give_up:
                    raise
            time.sleep(_RETRY_PAUSE_SECONDS)

    def stream(self, message: Any, timeout: float | None = None) -> Generator[Any, None, None]:
        with self._explaining():
            responses = self._method("unary_stream", message)(message, timeout=timeout, metadata=self._metadata)
            try:
                yield from responses
            finally:
                responses.cancel()

    def _reflect(self, question: bytes) -> bytes:
        try:
            with self._explaining():
                exchange = self._channel.stream_stream(REFLECTION)
                return b"".join(exchange(iter([question]), timeout=2 * _CONNECT_SECONDS, metadata=self._metadata))
        except TimeoutError:
            raise UnavailableError(f"{self._name} does not answer") from None
        except UnavailableError as error:
            advice = "" if self.server else ". Check that leewayd listens there, and that the TLS arguments match it"
            raise UnavailableError(f"{error}{advice}") from None

    def _upload(self, message: Any) -> Any:
        whole, piece = message.SerializeToString(), self._classes[f"Upload{message.DESCRIPTOR.name}"]
        chunks = (piece(chunk=whole[start:start + _CHUNK_BYTES]) for start in range(0, len(whole), _CHUNK_BYTES))
        return self._await(self._method("stream_unary", piece), chunks).response

    def _await(self, method: Any, sent: object) -> Any:
        """A plain blocking call would go on after Ctrl-C, for as long as someone keeps the traceback."""
        with self._explaining(), contextlib.ExitStack() as cleanup:
            with _ctrl_c_postponed():
                call = method.future(sent, metadata=self._metadata)
                cleanup.callback(call.cancel)
            return call.result()

    def _method(self, kind: str, message: Any) -> Any:
        if self._closed:
            raise Error("the client is closed")
        name = message.DESCRIPTOR.name.removesuffix("Request")
        return getattr(self._channel, kind)(f"/{SERVICE}/{name}",
                                            request_serializer=lambda sent: sent.SerializeToString(),
                                            response_deserializer=self._classes[f"{name}Response"].FromString)

    @contextlib.contextmanager
    def _explaining(self) -> Generator[None, None, None]:
        try:
            yield
        except grpc.RpcError as error:
            raise self._explain(error) from None

    def _explain(self, error: Any) -> Exception:
        code, message = error.code(), error.details() or ""
        if self._closed:
            return Error("the client is closed")
        if code == grpc.StatusCode.INVALID_ARGUMENT:
            key = dict(error.trailing_metadata() or ()).get("leeway-key-bin", b"")
            return InvalidInputError(message, key.decode(errors="replace"))
        if code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):  # Cancelled by a server that is going.
            if self.server:
                why = self.server.last_words() or "the system may have run out of memory"
                return UnavailableError(f"the private leewayd has ended; {why}")
            return UnavailableError(f"cannot reach {self._name}: {_GRPC_PREAMBLE.sub('', message)}")
        if code in (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED):
            return AuthenticationError(f"{self._name} refuses the credentials: {message}. See token, LEEWAY_TOKEN and "
                                       "tls_cert")
        if code == grpc.StatusCode.DEADLINE_EXCEEDED:
            return TimeoutError("the job has not ended in the time allowed")
        if code == grpc.StatusCode.UNIMPLEMENTED:
            return Error(f"{self._name} does not answer this call. It is an older leewayd, not one at all, or "
                         "behind a proxy that does not pass on gRPC reflection")
        return _ERRORS.get(code, Error)(message)


def _open_channel(endpoint: Endpoint) -> Any:
    options: dict[str, object] = {
        "grpc.max_receive_message_length": 256 << 20,
        "grpc.enable_http_proxy": 0,
        "grpc.enable_retries": 0,
        # A new channel must not inherit the back-off of one that failed.
        "grpc.use_local_subchannel_pool": 1,
        "grpc.initial_reconnect_backoff_ms": 100,
        "grpc.max_reconnect_backoff_ms": 1000,
        # Despite its name, the time allowed for one attempt to connect.
        "grpc.min_reconnect_backoff_ms": 1000 * _CONNECT_SECONDS,
        "grpc.dns_ares_query_timeout": 1000 * _CONNECT_SECONDS,
    }
    if endpoint.target.startswith("unix:"):
        options["grpc.default_authority"] = "localhost"
    else:
        # A machine that vanishes closes no connection; only a ping finds it out.
        options |= {"grpc.keepalive_time_ms": 20_000, "grpc.http2.max_pings_without_data": 0}
    if endpoint.tls is None:
        return grpc.insecure_channel(endpoint.target, list(options.items()))
    return grpc.secure_channel(endpoint.target, grpc.ssl_channel_credentials(*endpoint.tls), list(options.items()))
