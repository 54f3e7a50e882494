"""Reads arrays, frames and iterators of them as a run of small row-major blocks."""

import itertools
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailopt._block import (
    BLOCK_BYTES,
    FLOAT32,
    FLOAT64,
    Block,
    compressed,
    is_sparse,
    sparse_blocks,
    travels_as,
)
from tailopt._encode import refuse, suggest
from tailopt._frames import Layout, native
from tailopt._labels import Labels, as_texts, names_rows
from tailopt._notice import warn
from tailopt._order import is_newest_first, require_oldest_first
from tailopt._prices import Returns
from tailopt.v1.scenario_pb2 import ScenarioHeader


class SparseTable(Protocol):
    """One of SciPy's sparse arrays or matrices."""

    def tocsr(self) -> Any: ...


@dataclass(frozen=True)
class WithOffsets:
    """What with_offsets returns."""

    table: Any
    offsets: Any


class ColumnarTable(Protocol):
    """A table of polars or pyarrow."""

    @property
    def schema(self) -> Any: ...


@dataclass(frozen=True)
class Reading:
    """How a call takes a table.

    Attributes:
        prices: The values are prices, whose returns are wanted.
        traded: Positions may be taken in any column, so what is not a gain must be left out.
        named: Columns that the call names, and so are what it takes them for.
        others: What a call that trades nothing makes of the other columns: it uses "all" of them, those
            that hold "numbers", or "none".
        ordered: The rows are periods, so the oldest must come first.
    """

    prices: bool = False
    traded: bool = False
    named: Collection[Hashable] = ()
    others: Literal["all", "numbers", "none"] = "all"
    ordered: bool = False


AS_IT_IS = Reading()

_Part: TypeAlias = ArrayLike | pd.DataFrame | SparseTable | ColumnarTable
Table: TypeAlias = _Part | Iterable[_Part] | WithOffsets
Probabilities: TypeAlias = ArrayLike | str | None

# pandas copies a frame whose columns lie apart, so a frame is taken a slab at a time.
_SLAB_BYTES = 16 << 20


def with_offsets(
    scenarios: _Part | Iterable[_Part], offsets: "ArrayLike | Mapping[Any, float] | pd.Series[float]"
) -> WithOffsets:
    """Scenarios with a gain, such as a premium, added to each instrument in every one of them.

    Nothing is copied, and sparse scenarios stay sparse. Give the result wherever a call takes scenarios.

    Args:
        scenarios: An array, a frame, a SciPy sparse array, or an iterator of them.
        offsets: One for each instrument, in order; or by name, where an absent name gets zero.
    """
    return WithOffsets(scenarios, offsets)


class Scenarios:
    """A caller's table. One that came from an iterator can be read only once."""

    def __init__(
        self,
        table: Table,
        names: Sequence[Hashable] | None = None,
        probabilities: Probabilities = None,
        block_bytes: int = BLOCK_BYTES,
        reading: Reading = AS_IT_IS,
    ) -> None:
        self._block_bytes = block_bytes
        offsets = None
        if isinstance(table, WithOffsets):
            offsets, table = table.offsets, table.table
        first, rest = _split(native(table))
        first, self._rest, names, probabilities = _as_gains(
            _as_part(first), rest, names, probabilities, reading
        )
        self._first = first
        framed, self.sparse = isinstance(first, pd.DataFrame), is_sparse(first)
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
            if self.sparse:
                raise refuse("probabilities", "those of sparse scenarios are an array, not a column")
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
        given = first.columns if framed else names
        if isinstance(given, pd.Index) and self._weight_column is not None:
            given = given.delete(self._weight_column)
        self.labels = Labels(given if isinstance(given, pd.Index) else columns, index)
        self.has_probabilities = probabilities is not None
        self.offsets = _as_offsets(offsets, self.names)
        #: Whether every block is known to be in single precision.
        self.single = whole and (_frame_dtype(first) if framed else travels_as(first.dtype)) == FLOAT32
        #: Whether the rows have labels that a stored set could keep.
        self.has_labels = framed and names_rows(first.index)
        #: None for an iterator.
        self.row_count: int | None = first.shape[0] if whole else None
        if whole and self._weights is not None and len(self._weights) != self.row_count:
            raise refuse("probabilities", f"there are {len(self._weights)} for {self.row_count} scenarios")
        self._block_rows = max(1, block_bytes // (8 * (len(columns) + self.has_probabilities)))

    @property
    def header(self) -> ScenarioHeader:
        return ScenarioHeader(
            names=self.names,
            row_count=self.row_count or 0,
            offsets=self.offsets,
            sparse=self.sparse,
            single_precision=self.single,
        )

    @property
    def is_one_block(self) -> bool:
        if self.sparse and self.row_count:
            return bool(12 * (self._first.nnz + self.row_count) <= self._block_bytes)
        return self.row_count is not None and 0 < self.row_count <= self._block_rows

    @property
    def value_bytes(self) -> int:
        """The size of the values of a whole dense table. Zero for any other."""
        return 0 if self.sparse else (self.row_count or 0) * len(self.names) * (4 if self.single else 8)

    def shares(self, size: int) -> Iterator[Iterator[Block]]:
        """The blocks of a whole dense table in runs of about so many bytes, each for any one thread."""
        step = self._block_rows * max(1, size // BLOCK_BYTES)
        self._check_width(self._first, 0)
        rows = self._first.iloc if isinstance(self._first, pd.DataFrame) else self._first
        for start in range(0, self.row_count or 0, step):
            yield map(self._weighted, self._dense_blocks(rows[start : start + step], start))

    def __iter__(self) -> Iterator[Block]:
        return self.blocks()

    def blocks(self, labelled: bool = False) -> Iterator[Block]:
        """The blocks in order. They may share memory, so each must be used before the next is drawn."""
        row = 0
        room = self._room()
        for part in itertools.chain([self._first], self._rest or ()):
            self._check_width(part, row)
            if is_sparse(part) != self.sparse:
                raise refuse("scenarios", f"at row {row}: either every chunk is sparse, or none is")
            if self.sparse:
                blocks = sparse_blocks(part, row, self._block_bytes, 8 * self.has_probabilities)
            else:
                blocks = self._dense_blocks(part, row, room)
            if labelled:
                blocks = _labelled(blocks, part, row, self._block_bytes)
            for block in blocks:
                row += block.row_count
                yield self._weighted(block)
        if self._weights is not None and len(self._weights) != row:
            raise refuse("probabilities", f"there are {len(self._weights)} for {row} scenarios")

    def _check_width(self, part: Any, row: int) -> None:
        if part.shape[1] != len(self._header):
            raise refuse("scenarios", f"row {row} has {part.shape[1]} columns for {len(self._header)} names")

    def _room(self) -> NDArray[np.uint8]:
        return np.empty(8 * self._block_rows * len(self.names), np.uint8)

    def _weighted(self, block: Block) -> Block:
        if self._weights is None:
            return block
        weights = self._weights[block.first_row :][: block.row_count]
        if len(weights) < block.row_count:
            raise refuse("probabilities", f"there are {len(self._weights)}, and more scenarios than that")
        return block._replace(probabilities=weights)

    def _dense_blocks(self, part: Any, row: int, room: NDArray[np.uint8] | None = None) -> Iterator[Block]:
        room = self._room() if room is None else room
        for slab in self._slabs(part, row):
            for start in range(0, len(slab), self._block_rows):
                yield self._block(slab[start : start + self._block_rows], row + start, room)
            row += len(slab)

    def _slabs(self, part: Any, row: int) -> Iterator[NDArray[Any]]:
        if not isinstance(part, pd.DataFrame):
            yield part
            return
        if part is not self._first and part.columns.tolist() != self._header:
            if missing := [label for label in self._header if label not in part.columns]:
                raise refuse("scenarios", f"the chunk at row {row} has no column {missing[0]!r}")
            part = part[self._header]
        dtype = _frame_dtype(part)
        step = self._block_rows * (_SLAB_BYTES // self._block_bytes)
        for start in range(0, len(part), step):
            yield (part if len(part) <= step else part.iloc[start : start + step]).to_numpy(dtype)

    def _block(self, values: NDArray[Any], row: int, room: NDArray[np.uint8]) -> Block:
        dtype = travels_as(values.dtype)
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(dtype), np.nan)
        weights = None
        if self._weight_column is not None:
            weights = np.ascontiguousarray(values[:, self._weight_column], FLOAT64)
            values = np.delete(values, self._weight_column, axis=1)
        if values.dtype != dtype or not values.flags.c_contiguous:
            # Fresh memory for each block would cost more than the copy.
            ordered: NDArray[Any] = np.ndarray(values.shape, dtype, room)
            ordered[...] = values
            values = ordered
        return Block(row, np.asarray(values), weights)


def _labelled(blocks: Iterator[Block], part: Any, first_row: int, block_bytes: int) -> Iterator[Block]:
    """The blocks of a part with their labels, each cut so that it stays within a block's size."""
    index = part.index if isinstance(part, pd.DataFrame) else pd.RangeIndex(first_row, first_row + len(part))
    for block in blocks:
        texts = as_texts(index[block.first_row - first_row :][: block.row_count])
        weights = block.probabilities
        row_bytes = block.values[0].nbytes + 12 + max(len(text.encode()) for text in texts)
        step = max(1, block_bytes // row_bytes)
        for start in range(0, block.row_count, step):
            rows = slice(start, start + step)
            some = None if weights is None else weights[rows]
            yield Block(block.first_row + start, block.values[rows], some, labels=texts[rows])


def _split(table: Any) -> tuple[Any, Iterator[Any] | None]:
    """The first part of a table, and the rest unless the first is all of it."""
    if hasattr(table, "__array__") or is_sparse(table) or not isinstance(table, Iterable):
        return table, None
    if isinstance(table, dict):
        return pd.DataFrame(table), None
    if isinstance(table, list | tuple) and (not table or np.ndim(native(table[0])) < 2):
        return table, None
    parts = map(native, table)
    for first in parts:
        # A lone row and a lone column look alike, and either guess would be silent.
        if np.ndim(first) != 2:
            raise refuse("scenarios", "each chunk must have two dimensions: scenarios by instruments")
        return first, parts
    raise refuse("scenarios", "the iterator is empty")


def _as_part(part: Any) -> Any:
    """A frame, compressed rows, or an array of numbers with two dimensions."""
    if is_sparse(part):
        return compressed(part)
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


def _as_gains(
    first: Any,
    rest: Iterator[Any] | None,
    names: Sequence[Hashable] | None,
    probabilities: Probabilities,
    reading: Reading,
) -> tuple[Any, Iterator[Any] | None, Sequence[Hashable] | None, Probabilities]:
    """The parts with their labels in the index and only gains in the columns, and the arguments to match."""
    whole, column = rest is None, probabilities if isinstance(probabilities, str) else None
    rest = None if rest is None else map(_as_part, rest)
    if reading.prices and is_sparse(first):
        raise refuse("prices", "a sparse table holds gains, since no price is zero")
    if reading.prices and not isinstance(first, pd.DataFrame):
        columns = [f"x{j}" for j in range(first.shape[1])] if names is None else list(names)
        if len(columns) != first.shape[1]:
            raise refuse("scenarios", f"row 0 has {first.shape[1]} columns for {len(columns)} names")
        first, names = pd.DataFrame(first, columns=columns), None
        rest = None if rest is None else (pd.DataFrame(part, columns=columns) for part in rest)
    if not isinstance(first, pd.DataFrame):
        return first, rest, names, probabilities

    layout = Layout(first, reading.traded, {*reading.named, column})
    if reading.others != "all":
        layout.leave_unused(first, {*reading.named, *filter(None, [column])}, reading.others == "numbers")
    rows, index, first = len(first), first.index, layout(first)
    rest = None if rest is None else (layout(p) if isinstance(p, pd.DataFrame) else p for p in rest)
    weights = None
    if whole:
        first = layout.without_summaries(first)
        # Weights for each row that was given go with those rows.
        if probabilities is not None and column is None and np.shape(probabilities) == (rows,):
            probabilities = weights = _as_weights(probabilities, index)[: len(first)]
    if reading.prices:
        _frame_dtype(first)
        returns = Returns(column, whole)
        first, rest = returns(first), None if rest is None else map(returns, rest)
        if weights is not None:
            probabilities = (weights[::-1] if returns.turned else weights)[1:]
        elif returns.turned and column is None and not isinstance(probabilities, pd.Series | None):
            raise refuse("probabilities", "the newest price comes first, so give one for each row of prices")
    elif reading.ordered and not whole:
        require_oldest_first(first.index)
    elif reading.ordered and is_newest_first(first.index):
        warn("the newest date comes first, so for the drawdowns the rows are turned round, and counted so")
        first, probabilities = first.iloc[::-1], probabilities if weights is None else weights[::-1]
    return first, rest, names, probabilities


def _frame_dtype(frame: pd.DataFrame) -> np.dtype[Any]:
    dtypes = frame.dtypes.tolist()
    distinct = set(dtypes)
    if any(dtype.kind not in "fiub" for dtype in distinct):
        name, dtype = next((n, d) for n, d in zip(frame.columns, dtypes, strict=True) if d.kind not in "fiub")
        raise refuse(
            "scenarios", f"column {name!r} holds {dtype}, not numbers; dates and labels belong in the index"
        )
    return FLOAT32 if distinct == {FLOAT32} else FLOAT64


def _as_offsets(offsets: Any, names: list[str]) -> list[float]:
    if offsets is None:
        return []
    if isinstance(offsets, Mapping | pd.Series):
        by_name = {str(label): offset for label, offset in offsets.items()}
        if len(by_name) != len(offsets):
            raise refuse("offsets", "a name is repeated")
        if unknown := sorted(by_name.keys() - set(names)):
            raise refuse("offsets", f"no column is named {unknown[0]!r}{suggest(unknown[0], names)}")
        offsets = [by_name.get(name, 0) for name in names]
    try:
        array = np.asarray(offsets, FLOAT64)
    except (TypeError, ValueError) as error:
        raise refuse("offsets", f"not numbers: {error}") from None
    if array.shape != (len(names),):
        raise refuse(
            "offsets", f"expected one for each of the {len(names)} instruments, not shape {array.shape}"
        )
    return list(array)


def _as_weights(weights: Any, index: "pd.Index[Any] | None") -> NDArray[np.float64]:
    if isinstance(weights, pd.Series) and index is not None and not weights.index.equals(index):
        if len(weights) != len(index) or not weights.index.is_unique or not weights.index.isin(index).all():
            raise refuse("probabilities", "the Series has another index than the scenarios")
        weights = weights.reindex(index)
    try:
        array = np.ascontiguousarray(weights, FLOAT64)
    except (TypeError, ValueError) as error:
        raise refuse("probabilities", f"not numbers: {error}") from None
    if array.ndim != 1:
        raise refuse("probabilities", "expected one number for each scenario")
    return array
