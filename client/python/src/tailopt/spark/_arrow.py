"""Reads, checks and hashes the rows of Arrow batches. Executors run this."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tailopt.spark._summary import Array, Keys

# The server's limit on a value.
LARGEST_VALUE = 1e150
ODD = np.uint64(0x9E3779B97F4A7C15)


class Fault(NamedTuple):
    """A value that cannot be used. The column is None for a whole list, and the width for a probability."""

    row: int
    column: int | None
    reason: str


class FaultError(Exception):
    """Has the fields of a Fault."""


def blocks(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[pa.RecordBatch]:
    """Pieces that stay in the processor's cache."""
    for batch in batches:
        for first in range(0, batch.num_rows, rows):
            yield batch.slice(first, rows)


def read(batch: pa.RecordBatch, width: int, mean_weight: float | None) -> tuple[Array, Array | None]:
    """The gains, with a row for each instrument, and any weights as multiples of their mean."""
    columns, gains = batch.columns, np.empty((width, batch.num_rows))
    listed = pa.types.is_list(columns[0].type) or pa.types.is_large_list(columns[0].type)
    if listed:
        lengths = columns[0].value_lengths().fill_null(-1).to_numpy()
        for row in np.flatnonzero(lengths != width)[:1]:
            found = "is null" if lengths[row] < 0 else f"has {lengths[row]} values"
            raise FaultError(int(row), None, f"the array {found}, for {width} instruments")
        gains[:] = columns[0].flatten().to_numpy(zero_copy_only=False).reshape(-1, width).T
    else:
        for j in range(width):
            gains[j] = columns[j].to_numpy(zero_copy_only=False)
    if not -LARGEST_VALUE <= gains.min() <= gains.max() <= LARGEST_VALUE:
        row, j = map(int, np.argwhere(~(np.abs(gains.T) <= LARGEST_VALUE))[0])
        value = (columns[0][row].values[j] if listed else columns[j][row]).as_py()
        reason = f"the value is {_spell(value)}; it must be a finite number, within ±{LARGEST_VALUE:g}"
        raise FaultError(row, j, reason)
    if mean_weight is None:
        return gains, None
    weights = columns[-1].to_numpy(zero_copy_only=False).astype(np.float64)
    for row in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1]:
        reason = f"the probability is {_spell(columns[-1][row].as_py())}; it must be finite and not negative"
        raise FaultError(int(row), width, reason)
    return gains, weights / mean_weight


def _spell(value: float | None) -> str:
    return "null" if value is None else "NaN" if value != value else f"{value:g}"


def digests_of(gains: Array) -> Keys:
    """A hash of each row."""
    total, term = np.zeros(gains.shape[1], np.uint64), np.empty(gains.shape[1], np.uint64)
    factors = mix(np.arange(1, len(gains) + 1, dtype=np.uint64)) | np.uint64(1)
    for bits, factor in zip(gains.view(np.uint64), factors, strict=True):
        # A product carries bits upward only, so the sign and the exponent are first copied down.
        np.right_shift(bits, np.uint64(32), out=term)
        term ^= bits
        term *= factor
        total += term
    return mix(total)


def mix(keys: Keys) -> Keys:
    """A one-to-one scrambling, so that a sum of hashes depends on which values share a row."""
    for _ in range(2):
        keys = (keys ^ (keys >> np.uint64(31))) * ODD
    return keys ^ (keys >> np.uint64(29))
