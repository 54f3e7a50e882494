"""The part of the client that connects, and hands scenarios to the server."""

import contextlib
import functools
import re
import weakref
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Self, TypeAlias

from tailopt import _wire, sets
from tailopt._bar import Listener
from tailopt._encode import refuse
from tailopt._labels import Labels, StoredLabels
from tailopt._order import require_oldest_first
from tailopt._private import PrivateServer
from tailopt._scenarios import AS_IT_IS, Probabilities, Reading, Scenarios, Table
from tailopt._transport import Pem, Transport, is_local, tls_credentials
from tailopt.sets import ScenarioSet
from tailopt.v1.scenario_pb2 import ScenarioSource
from tailopt.v1.solver_pb2 import GetServerInfoRequest

Source: TypeAlias = Table | ScenarioSet | str
Names: TypeAlias = Sequence[Hashable] | None


class Connection:
    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        tls: bool = False,
        ca: Pem | None = None,
        certificate: Pem | None = None,
        key: Pem | None = None,
        insecure: bool = False,
        reconnect_timeout: float = 300,
    ) -> None:
        """Connect at the first call, or with no address start a private server now.

        Args:
            address: "host:port" or "unix:PATH".
            token: A bearer token for every call.
            tls: Encrypt, trusting the public authorities. Any of the next three implies it.
            ca: The authorities to trust instead: a PEM file's path, or its bytes.
            certificate: This client's certificate, for mutual TLS.
            key: That certificate's private key.
            insecure: Allow a token to leave this machine without TLS.
            reconnect_timeout: Seconds that a watch or an upload waits for a lost server.
        """
        encrypted = tls or ca is not None or certificate is not None or key is not None
        if address is None and (encrypted or token is not None):
            raise refuse("address", "TLS and tokens need one; a private server takes neither")
        if token is not None and not re.fullmatch(r"[!-~]+", token):
            raise refuse("token", "it must be printable ASCII without spaces or line ends")
        if address is not None and token and not (encrypted or insecure or is_local(address)):
            raise refuse(
                "token", f"it would travel to {address} in plain text; pass tls=True or insecure=True"
            )
        credentials = tls_credentials(ca, certificate, key) if encrypted else None

        self._server = None
        if address is None:
            self._server = PrivateServer()
            # A private server that is lost never comes back.
            address, reconnect_timeout = self._server.address, 0
        self._transport = Transport(address, credentials, token, reconnect_timeout)
        # Runs and jobs hold the transport, and so keep the server alive after the client is dropped.
        self._stop_server = weakref.finalize(self._transport, self._server.stop) if self._server else None

    def close(self) -> None:
        """End the connection and its calls. A private server stops, and its sets and jobs go with it."""
        self._transport.close()
        if self._stop_server is not None:
            self._stop_server()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextlib.contextmanager
    def _lending(
        self,
        target: ScenarioSource,
        source: Source,
        names: Names,
        probabilities: Probabilities,
        reading: Reading = AS_IT_IS,
    ) -> Iterator[Labels]:
        """Make scenarios available to unary calls for the length of a block."""
        table, labels = self._resolve(target, source, names, probabilities, reading)
        give_back = self._share(target, table)
        stored = None if give_back else self._place(target, table)
        try:
            yield labels
        finally:
            if give_back:
                give_back()
            if stored:
                sets._discard(self._transport, stored)

    def _share(self, target: ScenarioSource, table: Scenarios | None) -> Callable[[], None] | None:
        """Put a large table in the memory that a private server shares, if that can be.

        Returns what to call once the server is done with it.
        """
        memory = self._server.memory if self._server and not self._transport.closed else None
        if memory is None or table is None or table.is_one_block:
            return None
        # A larger table is left for the server to refuse, or to keep on disk, before any is copied.
        if 0 < table.value_bytes <= self._server_memory // 2:
            return memory.lend(table, target.shared)
        memory.cool()
        return None

    @functools.cached_property
    def _server_memory(self) -> int:
        return int(
            self._transport.unary(
                "SolverService.GetServerInfo", GetServerInfoRequest()
            ).limits.max_memory_bytes
        )

    def _place(
        self, target: ScenarioSource, table: Scenarios | None, listener: Listener = None
    ) -> str | None:
        """Put a small table inline. Upload a large one as a temporary set, and return its id."""
        if table is None:
            return None
        if table.is_one_block:
            _wire.put_inline(target, table)
            return None
        stored = sets._upload(self._transport, table, listener, temporary=True)
        target.scenario_set_id = stored.id
        return stored.id

    def _resolve(
        self,
        target: ScenarioSource,
        source: Source,
        names: Names,
        probabilities: Probabilities,
        reading: Reading,
    ) -> tuple[Scenarios | None, Labels]:
        """Point target at a stored set, or return the table that is still to be sent."""
        if not isinstance(source, ScenarioSet | str):
            table = Scenarios(source, names, probabilities, self._transport.block_bytes(), reading)
            return table, table.labels
        if reading.prices:
            raise refuse("prices", "a stored set holds gains; give prices=True to upload")
        if names is not None or probabilities is not None:
            raise refuse(
                "scenarios", "a stored set has the names and probabilities that it was uploaded with"
            )
        target.scenario_set_id = set_id = source if isinstance(source, str) else source.id
        labels = self._labels_of(source, set_id)
        if reading.ordered:
            require_oldest_first(labels.first_rows())
        return None, labels

    def _labels_of(self, source: ScenarioSet | str, set_id: str) -> Labels:
        if isinstance(source, ScenarioSet) and (source._labels.index is not None or not source.has_labels):
            return source._labels
        labels = StoredLabels(self._transport, lambda _: set_id)
        if isinstance(source, ScenarioSet):
            labels.columns = source._labels.columns
        labels.prefetch()
        return labels
