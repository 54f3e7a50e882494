"""Writes a block of scenarios as a request, with one copy of its values.

Setting a bytes field and serialising the message would take three.
"""

from tailopt._block import Block
from tailopt._scenarios import Scenarios
from tailopt.v1.scenario_pb2 import ScenarioChunk, ScenarioSource

_LENGTH_DELIMITED = 2


def chunk_request(field_number: int, block: Block) -> bytes:
    """A serialised request whose field of that number holds the block as a ScenarioChunk."""
    parts = _chunk_parts(block)
    return b"".join([_prefix(field_number, sum(map(len, parts))), *parts])


def put_inline(source: ScenarioSource, scenarios: Scenarios) -> None:
    """Put scenarios that fit in one block into a request itself."""
    (block,) = scenarios
    source.inline.names.extend(scenarios.names)
    source.inline.offsets.extend(scenarios.offsets)
    source.inline.chunk.MergeFromString(b"".join(_chunk_parts(block)))


def _chunk_parts(block: Block) -> list[bytes | memoryview]:
    """The pieces of a serialised ScenarioChunk."""
    single = block.values.itemsize == 4
    number = (
        ScenarioChunk.FLOAT32_VALUES_FIELD_NUMBER if single else ScenarioChunk.FLOAT64_VALUES_FIELD_NUMBER
    )
    parts: list[bytes | memoryview] = [ScenarioChunk(first_row=block.first_row).SerializeToString()]
    # Packed fixed32 fields are bytes on the wire too.
    for field, array in (
        (number, block.values),
        (ScenarioChunk.FLOAT64_PROBABILITIES_FIELD_NUMBER, block.probabilities),
        (ScenarioChunk.ROW_LENGTHS_FIELD_NUMBER, block.row_lengths),
        (ScenarioChunk.COLUMNS_FIELD_NUMBER, block.columns),
    ):
        if array is not None and array.size:
            parts += [_prefix(field, array.nbytes), array.data.cast("B")]
    if block.labels:
        parts.append(ScenarioChunk(labels=block.labels).SerializeToString())
    return parts


def _prefix(field_number: int, length: int) -> bytes:
    return _varint(field_number << 3 | _LENGTH_DELIMITED) + _varint(length)


def _varint(number: int) -> bytes:
    digits = bytearray()
    while number > 0x7F:
        digits.append(number & 0x7F | 0x80)
        number >>= 7
    digits.append(number)
    return bytes(digits)
