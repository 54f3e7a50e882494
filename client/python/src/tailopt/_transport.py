"""The channel to a server, and calls on it by the name of their method."""

import contextlib
import functools
import ipaddress
import math
import os
import queue
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import grpc
from google.protobuf import message_factory
from google.protobuf.message import Message

from tailopt import errors
from tailopt._block import BLOCK_BYTES
from tailopt._encode import refuse
from tailopt.v1 import (
    analytics_pb2,
    call_pb2,
    job_pb2,
    regression_pb2,
    report_pb2,
    scenario_set_pb2,
    solver_pb2,
)

Pem: TypeAlias = str | os.PathLike[str] | bytes

_METHODS = {
    f"{service.name}.{method.name}": method
    for module in (analytics_pb2, call_pb2, job_pb2, regression_pb2, report_pb2, scenario_set_pb2, solver_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
_RETRY_SECONDS = 0.2
# How long the limit on messages is remembered. The server may be started again with another.
_LIMIT_SECONDS = 60
_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    # Pings notice a server that has frozen or dropped off the network.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 3_000),
)


class Transport:
    """One connection, safe to share between threads."""

    def __init__(
        self, address: str, credentials: grpc.ChannelCredentials | None, token: str | None, patience: float
    ) -> None:
        self.closed = False
        self._patience = patience
        self._block_bytes, self._block_bytes_until = BLOCK_BYTES, -math.inf
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        options = (*_OPTIONS, ("grpc.enable_http_proxy", int(not is_local(address))))
        if credentials is None:
            self._channel = grpc.insecure_channel(address, options)
        else:
            self._channel = grpc.secure_channel(address, credentials, options)

    def close(self) -> None:
        self.closed = True
        self._channel.close()

    def unary(self, method: str, request: Message) -> Any:
        path, parse = _lookup(method)
        with translated():
            call: Any = self._channel.unary_unary(path, response_deserializer=parse)
            return call(request.SerializeToString(), metadata=self._metadata)

    def block_bytes(self) -> int:
        """The most scenarios for one message: half the server's limit leaves the rest of a request room."""
        if time.monotonic() >= self._block_bytes_until:
            request = solver_pb2.GetServerInfoRequest(limits_only=True)
            # If the server does not say, the call that follows reports what is wrong.
            with contextlib.suppress(errors.TailoptError):
                limit = self.unary("SolverService.GetServerInfo", request).limits.max_message_bytes
                self._block_bytes = min(BLOCK_BYTES, limit // 2 or BLOCK_BYTES)
                self._block_bytes_until = time.monotonic() + _LIMIT_SECONDS
        return self._block_bytes

    def unary_once_back(self, method: str, request: Message) -> Any:
        """A unary call after a connection has broken, which waits for a server to answer again."""
        deadline = time.monotonic() + self._patience
        while True:
            time.sleep(_RETRY_SECONDS)
            try:
                return self.unary(method, request)
            except errors.UnavailableError:
                if time.monotonic() >= deadline:
                    raise

    def pages(self, method: str, request: Any) -> Iterator[Any]:
        """The responses of a call that answers in pages."""
        while True:
            page = self.unary(method, request)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def watch(self, method: str, request: Message) -> Any:
        """Start a call whose responses stream. Read it inside translated()."""
        path, parse = _lookup(method)
        call: Any = self._channel.unary_stream(path, response_deserializer=parse)
        return call(request.SerializeToString(), metadata=self._metadata)

    def open(self, method: str, first: Message) -> "Stream":
        """Start a call whose requests stream. One response or many look the same on the wire."""
        path, parse = _lookup(method)
        call: Any = self._channel.stream_stream(path, response_deserializer=parse)
        return Stream(self, functools.partial(call, metadata=self._metadata), first.SerializeToString())


class Stream:
    """A two-way call that the caller's own thread writes to.

    gRPC pulls requests on a thread of its own. Were that thread to run the caller's iterator, it would
    break those that are bound to one thread, such as SQLite's, and swallow their exceptions.
    """

    def __init__(self, transport: Transport, start: Any, first: bytes) -> None:
        self._transport = transport  # A private server lives as long as its transport.
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._room = threading.Semaphore(2)
        self._outbox.put(first)
        self._call = start(_drain(self._outbox, self._room))

    def send(self, request: bytes) -> None:
        """Wait for room, then send. Raises the server's error if it has ended the call."""
        while not self._room.acquire(timeout=0.05) and not self._call.done():
            pass
        if self._call.done():
            while self.receive() is not None:
                pass
        self._outbox.put(request)

    def send_now(self, request: bytes) -> None:
        """Send without waiting. Safe in a signal handler."""
        self._outbox.put(request)

    def end_requests(self) -> None:
        self._outbox.put(None)

    def receive(self) -> Any:
        """The next response, or None at the end."""
        with translated():
            return next(self._call, None)

    def close(self) -> None:
        # In the other order, the server would take a broken upload for a whole one.
        self._call.cancel()
        self.end_requests()


def _drain(outbox: queue.SimpleQueue[bytes | None], room: threading.Semaphore) -> Iterator[bytes]:
    while (request := outbox.get()) is not None:
        yield request
        room.release()


@contextlib.contextmanager
def translated() -> Iterator[None]:
    """Turn gRPC's one exception into the typed ones."""
    try:
        yield
    except grpc.RpcError as error:
        raise errors._from_rpc(error) from None


def tls_credentials(ca: Pem | None, certificate: Pem | None, key: Pem | None) -> grpc.ChannelCredentials:
    if (certificate is None) != (key is None):
        raise refuse("certificate", "a client certificate and its key go together")
    return grpc.ssl_channel_credentials(_read(ca), _read(key), _read(certificate))


def is_local(address: str) -> bool:
    """Whether traffic to the address stays on this machine."""
    if address.startswith("unix:"):
        return True
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _read(pem: Pem | None) -> bytes | None:
    return pem if pem is None or isinstance(pem, bytes) else Path(pem).read_bytes()


@functools.cache
def _lookup(method: str) -> tuple[str, Any]:
    """The path of a method such as "SolverService.Solve", and the parser of its responses."""
    found = _METHODS[method]
    response = message_factory.GetMessageClass(found.output_type)
    return f"/{found.containing_service.full_name}/{found.name}", response.FromString
