"""Scenario sets that are kept on the server."""

import contextlib
import datetime
import zlib
from collections.abc import Iterator
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailopt import _wire
from tailopt._bar import Listener, Reporter
from tailopt._block import Block
from tailopt._scenarios import Scenarios
from tailopt._transport import Transport
from tailopt._view import View
from tailopt.errors import AlreadyExistsError, TailoptError, UnavailableError
from tailopt.v1 import scenario_set_pb2 as pb

__all__ = ["EllipticalModel", "FactorModel", "OptionBook", "ScenarioSet"]

_UPLOAD_ATTEMPTS = 10


class ScenarioSet(View[pb.ScenarioSet], of=pb.ScenarioSet):
    """A stored set. Give it, or its id, wherever a call takes scenarios."""

    id: str
    display_name: str
    state: Literal["uploading", "ready"]
    names: list[str]
    column_count: int
    row_count: int
    has_probabilities: bool
    size_bytes: int
    temporary: bool
    create_time: datetime.datetime
    expire_time: datetime.datetime | None
    owner: str
    sparse: bool
    single_precision: bool
    offsets: NDArray[np.float64]
    has_labels: bool
    value_count: int

    _shown = ("id", "display_name", "state", "row_count", "column_count")


class FactorModel(TypedDict, total=False):
    """Daily returns of stocks that share common factors: normal, or Student-t."""

    instrument_count: int
    factor_count: int
    degrees_of_freedom: float
    zero_means: bool


class OptionBook(TypedDict, total=False):
    """Gains of a book of options, in the column BOOK, and of its hedging instruments."""

    underlying_count: int
    horizon_days: int


class EllipticalModel(TypedDict, total=False):
    """Normal or Student-t gains. location and the square matrix scale follow the order of names."""

    names: list[str]
    location: ArrayLike
    scale: ArrayLike
    degrees_of_freedom: float


def _upload(transport: Transport, scenarios: Scenarios, listener: Listener, **details: Any) -> ScenarioSet:
    """Create a set and fill it. A broken upload goes on from the rows that the server has kept."""
    request = pb.CreateScenarioSetRequest(
        header=scenarios.header, has_probabilities=scenarios.has_probabilities, **details
    )
    stored = transport.unary("ScenarioSetService.CreateScenarioSet", request).scenario_set
    attempts = _UPLOAD_ATTEMPTS if scenarios.row_count is not None else 1  # An iterator cannot go back.
    try:
        with contextlib.closing(Reporter(listener, scenarios.row_count)) as report:
            while True:
                try:
                    return ScenarioSet(_send(transport, stored, scenarios, report), scenarios.labels)
                except UnavailableError:
                    if not (attempts := attempts - 1):
                        raise
                where = pb.GetScenarioSetRequest(id=stored.id)
                stored = transport.unary_once_back("ScenarioSetService.GetScenarioSet", where).scenario_set
    except BaseException:
        # With a request id the caller can come back for the rest. Without one, nobody will.
        if not request.request_id:
            _discard(transport, stored.id)
        raise


def _send(transport: Transport, stored: pb.ScenarioSet, scenarios: Scenarios, report: Reporter) -> Any:
    finish = pb.UploadFinish()
    blocks = _counted(scenarios.blocks(stored.has_labels), finish)
    if stored.state == pb.SCENARIO_SET_STATE_READY:
        for _ in blocks:
            pass
        if (finish.row_count, finish.checksum) != (stored.row_count, stored.checksum):
            raise AlreadyExistsError(
                f"the request id belongs to set {stored.id}, which holds other scenarios"
            )
        return stored

    make = pb.UploadScenariosRequest
    stream = transport.open("ScenarioSetService.UploadScenarios", make(scenario_set_id=stored.id))
    with contextlib.closing(stream):
        for block in blocks:
            if finish.row_count > stored.row_count:
                stream.send(_wire.chunk_request(make.CHUNK_FIELD_NUMBER, block))
            report.sent(finish.row_count)
        stream.send(make(finish=finish).SerializeToString())
        stream.end_requests()
        (response,) = iter(stream.receive, None)
        return response.scenario_set


def _counted(blocks: Iterator[Block], finish: pb.UploadFinish) -> Iterator[Block]:
    """The blocks, with finish kept up to date on those seen so far."""
    sums = finish.checksum
    for block in blocks:
        finish.row_count += block.row_count
        sums.values_crc32 = zlib.crc32(np.asarray(block.values, "<f8").data, sums.values_crc32)
        if block.probabilities is not None:
            sums.probabilities_crc32 = zlib.crc32(block.probabilities.data, sums.probabilities_crc32)
        if block.row_lengths is not None and block.columns is not None:
            sums.row_lengths_crc32 = zlib.crc32(block.row_lengths.data, sums.row_lengths_crc32)
            sums.columns_crc32 = zlib.crc32(block.columns.data, sums.columns_crc32)
        texts = (label.encode() for label in block.labels or ())
        prefixed = b"".join(len(text).to_bytes(4, "little") + text for text in texts)
        sums.labels_crc32 = zlib.crc32(prefixed, sums.labels_crc32)
        yield block


def _discard(transport: Transport, set_id: str) -> None:
    """Delete a set that is of no more use. Should that fail, the server lets it expire."""
    with contextlib.suppress(TailoptError):
        transport.unary("ScenarioSetService.DeleteScenarioSet", pb.DeleteScenarioSetRequest(id=set_id))
