"""What a pass finds in some rows, and how two such summaries become one. Executors run this too.

A summary is a partition of its rows. Those that it sends are cells of their own, and the rest are averaged.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Keys: TypeAlias = NDArray[np.uint64]
Indices: TypeAlias = NDArray[np.intp]

# The length of a result's tail.
TAIL_ROWS = 20


class Cells(NamedTuple):
    """Groups of rows, with their mean gains and each probe's mean, least and greatest loss and variance."""

    key: Keys
    mass: Array
    squares: Array
    gains: Array
    losses: Array
    least: Array
    greatest: Array
    variances: Array


class Singles(NamedTuple):
    """The rows that are sent, equal ones as one.

    Attributes:
        key: That of the cell which the row was taken from.
        mass: The sum of the copies' weights; squares is that of their squares.
        stands_for: The mass that it represents, as a member of a sample.
        peers: How many rows like it would be sent if none were left to chance.
    """

    key: Keys
    digest: Keys
    row: Indices
    gains: Array
    losses: Array
    copies: Indices
    mass: Array
    squares: Array
    stands_for: Array
    peers: Array


class Leaders(NamedTuple):
    """Rows that may belong to a result's tail: for each probe, the highest scores in each group."""

    probe: Indices
    group: Indices
    score: Array
    row: Indices
    loss: Array
    mass: Array


class Summary(NamedTuple):
    """What a pass found in some rows.

    Attributes:
        checksum: Of the rows, in any order.
        columns: On request, one cell of all rows, whose losses are the gains.
    """

    rows: int
    checksum: int
    cells: Cells
    singles: Singles
    leaders: Leaders
    columns: Cells
    tallies: Array


T = TypeVar("T", Cells, Singles, Leaders)


def merge(parts: Sequence[Summary]) -> Summary:
    """The summary of all the rows of some summaries, in their order."""
    firsts = np.cumsum([0, *(part.rows for part in parts[:-1])])
    singles = [p.singles._replace(row=p.singles.row + first) for p, first in zip(parts, firsts, strict=True)]
    leaders = [p.leaders._replace(row=p.leaders.row + first) for p, first in zip(parts, firsts, strict=True)]
    return Summary(
        rows=sum(part.rows for part in parts),
        checksum=sum(part.checksum for part in parts) % 2**64,
        cells=pool(join([part.cells for part in parts])),
        singles=distinct(join(singles)),
        leaders=foremost(join(leaders)),
        columns=pool(join([part.columns for part in parts])),
        tallies=np.sum([part.tallies for part in parts], axis=0),
    )


def join(tables: Sequence[T]) -> T:
    return type(tables[0])(*(np.concatenate(field) for field in zip(*tables, strict=True)))


def take(table: T, rows: NDArray[Any]) -> T:
    return type(table)(*(field[rows] for field in table))


def runs(keys: NDArray[Any]) -> tuple[Indices, Indices]:
    """Where each run of equal keys starts, and the run of each key."""
    new = np.ones(len(keys), bool)
    new[1:] = keys[1:] != keys[:-1]
    return np.flatnonzero(new), np.cumsum(new) - 1


def run_means(values: Array, weights: Array, starts: Indices, run: Indices) -> Array:
    """The weighted mean of each run of rows. Equal values keep every digit."""
    shares = weights / np.add.reduceat(weights, starts)[run]
    first = values[starts]
    return first + np.add.reduceat(shares[:, None] * (values - first[run]), starts)


def pool(cells: Cells) -> Cells:
    """Make one cell of those that have the same key, and sort them by it."""
    cells = take(cells, np.argsort(cells.key, kind="stable"))
    starts, run = runs(cells.key)
    if len(starts) == len(run):
        return cells
    losses = run_means(cells.losses, cells.mass, starts, run)
    return Cells(
        key=cells.key[starts],
        mass=np.add.reduceat(cells.mass, starts),
        squares=np.add.reduceat(cells.squares, starts),
        gains=run_means(cells.gains, cells.mass, starts, run),
        losses=losses,
        least=np.minimum.reduceat(cells.least, starts),
        greatest=np.maximum.reduceat(cells.greatest, starts),
        variances=run_means(cells.variances + (cells.losses - losses[run]) ** 2, cells.mass, starts, run),
    )


def distinct(singles: Singles) -> Singles:
    """Make one of equal rows."""
    order = np.argsort(singles.digest, kind="stable")
    twins = np.flatnonzero(np.diff(singles.digest[order]) == 0)
    twins = twins[(singles.gains[order[twins]] == singles.gains[order[twins + 1]]).all(axis=1)]
    if not len(twins):
        return singles
    starts = np.delete(np.arange(len(order)), twins + 1)
    added = ("copies", "mass", "squares", "stands_for", "peers")
    sums = {name: np.add.reduceat(getattr(singles, name)[order], starts) for name in added}
    return take(singles, order[starts])._replace(**sums)


def foremost(leaders: Leaders) -> Leaders:
    leaders = take(leaders, np.lexsort((leaders.row, -leaders.score, leaders.group, leaders.probe)))
    starts, run = runs(leaders.probe << 32 | leaders.group)
    return take(leaders, np.arange(len(run)) - starts[run] < TAIL_ROWS)
