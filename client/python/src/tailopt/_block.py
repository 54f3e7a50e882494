"""The pieces in which scenarios travel."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailopt._encode import refuse

# A block stays in the processor's cache between the copies on its way out.
BLOCK_BYTES = 1 << 20

FLOAT32, FLOAT64, UINT32 = np.dtype("<f4"), np.dtype("<f8"), np.dtype("<u4")


class Block(NamedTuple):
    """Whole rows, contiguous and little-endian. Sparse ones have their values in one dimension."""

    first_row: int
    values: NDArray[np.floating[Any]]
    probabilities: NDArray[np.float64] | None = None
    row_lengths: NDArray[np.uint32] | None = None
    columns: NDArray[np.uint32] | None = None
    labels: list[str] | None = None

    @property
    def row_count(self) -> int:
        return len(self.values if self.row_lengths is None else self.row_lengths)


def travels_as(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return FLOAT32 if dtype.kind == "f" and dtype.itemsize <= 4 else FLOAT64


def is_sparse(table: Any) -> bool:
    """Whether a table is one of SciPy's sparse arrays or matrices, which need not be installed."""
    return hasattr(type(table), "tocsr")


def compressed(table: Any) -> Any:
    """A sparse table as compressed rows, with rising columns. The caller's own is never changed."""
    if table.ndim != 2:
        raise refuse("scenarios", f"expected scenarios by instruments, not {table.ndim} dimensions")
    if table.dtype.kind not in "fiub":
        raise refuse("scenarios", f"the values are of type {table.dtype}, not real numbers")
    rows = table.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows


def sparse_blocks(rows: Any, first_row: int, room: int, row_bytes: int) -> Iterator[Block]:
    """Compressed rows in blocks of at most room bytes, where each row has row_bytes beside its entries."""
    dtype, starts = travels_as(rows.dtype), rows.indptr
    sizes = starts.astype(np.int64) * (dtype.itemsize + 4) + np.arange(len(starts)) * (row_bytes + 4)
    start = 0
    while start < rows.shape[0]:
        end = max(start + 1, int(np.searchsorted(sizes, sizes[start] + room, "right")) - 1)
        entries = slice(starts[start], starts[end])
        yield Block(
            first_row + start,
            np.ascontiguousarray(rows.data[entries], dtype),
            row_lengths=np.diff(starts[start : end + 1]).astype(UINT32),
            columns=rows.indices[entries].astype(UINT32),
        )
        start = end
