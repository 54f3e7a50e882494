"""Reads arrays, frames and iterators of them as a run of small row-major blocks."""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailopt._encode import refuse, suggest

Table: TypeAlias = ArrayLike | pd.DataFrame | Iterable[ArrayLike | pd.DataFrame]
Probabilities: TypeAlias = ArrayLike | str | None

# A block stays in the processor's cache between the copies on its way out.
BLOCK_BYTES = 1 << 20
# pandas copies a frame whose columns lie apart, so a frame is taken a slab at a time.
_SLAB_BYTES = 16 << 20

_FLOAT32, _FLOAT64 = np.dtype("<f4"), np.dtype("<f8")


class Block(NamedTuple):
    """Whole rows, contiguous and little-endian."""

    first_row: int
    values: NDArray[np.floating[Any]]
    probabilities: NDArray[np.float64] | None


@dataclass(frozen=True)
class Labels:
    """The caller's own labels, so that results line up with the frame that they came from."""

    columns: Sequence[Hashable] = ()
    index: "pd.Index[Any] | None" = None

    def of_names(self, names: Iterable[str]) -> "pd.Index[Any]":
        original = {str(label): label for label in self.columns}
        return pd.Index([original.get(name, name) for name in names])

    def of_rows(self, rows: Sequence[int]) -> "pd.Index[Any]":
        return pd.Index(rows, dtype=np.int64) if self.index is None else self.index.take(list(rows))


class Scenarios:
    """A caller's table. One that came from an iterator can be read only once."""

    def __init__(
        self, table: Table, names: Sequence[Hashable] | None = None, probabilities: Probabilities = None
    ) -> None:
        first, self._rest = _split(table)
        self._first = first = _as_part(first)
        framed = isinstance(first, pd.DataFrame)
        if names is None:
            names = first.columns.tolist() if framed else [f"x{j}" for j in range(first.shape[1])]
        elif framed:
            raise refuse("names", "a frame is named by its columns; select or rename those instead")
        self._header = columns = list(names)
        whole = self._rest is None
        index = first.index if whole and framed else None

        self._weight_column: int | None = None
        self._weights: NDArray[np.float64] | None = None
        if isinstance(probabilities, str):
            if probabilities not in columns:
                hint = suggest(probabilities, [str(label) for label in columns])
                raise refuse("probabilities", f"no column is named {probabilities!r}{hint}")
            self._weight_column = columns.index(probabilities)
            columns = [label for j, label in enumerate(columns) if j != self._weight_column]
        elif probabilities is not None:
            self._weights = _as_weights(probabilities, index)
        if not columns:
            raise refuse("scenarios", "there are no columns")

        self.names = [str(label) for label in columns]
        self.labels = Labels(columns, index)
        self.has_probabilities = probabilities is not None
        #: None for an iterator.
        self.row_count: int | None = len(first) if whole else None
        if whole and self._weights is not None and len(self._weights) != len(first):
            raise refuse("probabilities", f"there are {len(self._weights)} for {len(first)} scenarios")
        self._block_rows = max(1, BLOCK_BYTES // (8 * (len(columns) + self.has_probabilities)))

    @property
    def is_one_block(self) -> bool:
        return self.row_count is not None and 0 < self.row_count <= self._block_rows

    def __iter__(self) -> Iterator[Block]:
        """The blocks in order. They may share memory, so each must be used before the next is drawn."""
        row = 0
        room = np.empty(8 * self._block_rows * len(self.names), np.uint8)
        for part in itertools.chain([self._first], map(_as_part, self._rest or ())):
            for slab in self._slabs(part, row):
                for start in range(0, len(slab), self._block_rows):
                    block = self._block(slab[start : start + self._block_rows], row, room)
                    row += len(block.values)
                    yield block
        if self._weights is not None and len(self._weights) != row:
            raise refuse("probabilities", f"there are {len(self._weights)} for {row} scenarios")

    def _slabs(self, part: Any, row: int) -> Iterator[NDArray[Any]]:
        if part.shape[1] != len(self._header):
            raise refuse("scenarios", f"row {row} has {part.shape[1]} columns for {len(self._header)} names")
        if not isinstance(part, pd.DataFrame):
            yield part
            return
        if part is not self._first and part.columns.tolist() != self._header:
            if missing := [label for label in self._header if label not in part.columns]:
                raise refuse("scenarios", f"the chunk at row {row} has no column {missing[0]!r}")
            part = part[self._header]
        dtype = _frame_dtype(part)
        step = self._block_rows * (_SLAB_BYTES // BLOCK_BYTES)
        for start in range(0, len(part), step):
            yield (part if len(part) <= step else part.iloc[start : start + step]).to_numpy(dtype)

    def _block(self, values: NDArray[Any], row: int, room: NDArray[np.uint8]) -> Block:
        single = values.dtype.kind == "f" and values.dtype.itemsize <= 4
        dtype = _FLOAT32 if single else _FLOAT64
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(dtype), np.nan)
        weights = None
        if self._weight_column is not None:
            weights = np.ascontiguousarray(values[:, self._weight_column], _FLOAT64)
            values = np.delete(values, self._weight_column, axis=1)
        elif self._weights is not None:
            weights = self._weights[row : row + len(values)]
            if len(weights) < len(values):
                raise refuse("probabilities", f"there are {len(self._weights)}, and more scenarios than that")
        if values.dtype != dtype or not values.flags.c_contiguous:
            # Fresh memory for each block would cost more than the copy.
            ordered: NDArray[Any] = np.ndarray(values.shape, dtype, room)
            ordered[...] = values
            values = ordered
        return Block(row, np.asarray(values), weights)


def _split(table: Any) -> tuple[Any, Iterator[Any] | None]:
    """The first part of a table, and the rest unless the first is all of it."""
    if hasattr(table, "__array__") or not isinstance(table, Iterable):
        return table, None
    if isinstance(table, dict):
        return pd.DataFrame(table), None
    if isinstance(table, list | tuple) and (not table or np.ndim(table[0]) < 2):
        return table, None
    parts = iter(table)
    for first in parts:
        # A lone row and a lone column look alike, and either guess would be silent.
        if np.ndim(first) != 2:
            raise refuse("scenarios", "each chunk must have two dimensions: scenarios by instruments")
        return first, parts
    raise refuse("scenarios", "the iterator is empty")


def _as_part(part: Any) -> Any:
    """A frame, or an array of numbers with two dimensions."""
    if isinstance(part, pd.Series):
        return part.to_frame("x0" if part.name is None else part.name)
    if isinstance(part, pd.DataFrame):
        return part
    try:
        array = part if isinstance(part, np.ma.MaskedArray) else np.asarray(part)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise refuse("scenarios", f"not a table of numbers: {error}") from None
    if array.dtype.kind not in "fiub":
        raise refuse("scenarios", f"the values are of type {array.dtype}, not real numbers")
    if array.ndim not in (1, 2):
        raise refuse("scenarios", f"expected scenarios by instruments, not {array.ndim} dimensions")
    if array.ndim == 1:
        return array[:, np.newaxis]
    # The frames of other libraries keep their names.
    names = getattr(part, "column_names", getattr(part, "columns", None))
    return array if names is None else pd.DataFrame(array, columns=list(names), copy=False)


def _frame_dtype(frame: pd.DataFrame) -> np.dtype[Any]:
    dtypes = frame.dtypes.tolist()
    distinct = set(dtypes)
    if any(dtype.kind not in "fiub" for dtype in distinct):
        name, dtype = next((n, d) for n, d in zip(frame.columns, dtypes, strict=True) if d.kind not in "fiub")
        raise refuse(
            "scenarios", f"column {name!r} holds {dtype}, not numbers; dates and labels belong in the index"
        )
    return _FLOAT32 if distinct == {_FLOAT32} else _FLOAT64


def _as_weights(weights: Any, index: "pd.Index[Any] | None") -> NDArray[np.float64]:
    if isinstance(weights, pd.Series) and index is not None and not weights.index.equals(index):
        if len(weights) != len(index) or not weights.index.is_unique or not weights.index.isin(index).all():
            raise refuse("probabilities", "the Series has another index than the scenarios")
        weights = weights.reindex(index)
    try:
        array = np.ascontiguousarray(weights, _FLOAT64)
    except (TypeError, ValueError) as error:
        raise refuse("probabilities", f"not numbers: {error}") from None
    if array.ndim != 1:
        raise refuse("probabilities", "expected one number for each scenario")
    return array
