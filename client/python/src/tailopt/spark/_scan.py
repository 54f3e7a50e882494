"""A pass over some rows: pure functions from Arrow batches to a summary, and the merging of summaries.

A summary is a partition of its rows. Those that it sends are cells of their own, and the rest are averaged
by where their losses lie. Any partition gives a valid bound, so a task needs no state and may be retried.

This module travels to the executors by value. It must import nothing but NumPy and pyarrow.
"""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Keys: TypeAlias = NDArray[np.uint64]
Indices: TypeAlias = NDArray[np.intp]

# The server's limit on a value, and the length of a result's tail.
LARGEST_VALUE = 1e150
TAIL_ROWS = 20

_BLOCK_VALUES = 1 << 19
_CUT_BITS = np.uint64(24)
_BLOCKS_PER_MERGE = 64
# Up to so many cells are summed by a product with a matrix, which is faster than gathering their rows.
_FEW_CELLS = 16
_ODD = np.uint64(0x9E3779B97F4A7C15)


class Band(NamedTuple):
    """The losses within radius of the interval from low to high, and the chance of such a row to be sent."""

    low: float
    high: float
    radius: float
    chance: float = 1


class Probe(NamedTuple):
    """A loss, −exposure·row, by which rows are told apart.

    Attributes:
        edges: Rising losses that no cell may reach across. A row's side is the count of edges below it.
        crowded: For each side, whether it holds so many equal losses that the bands must pass it over.
        steers: Whether the positions may still move, so that a row's leverage widens the bands for it.
        pivot: If set, the rows that lead in weight × (loss − pivot) are listed.
    """

    exposure: Array
    edges: Array
    crowded: NDArray[np.bool_]
    bands: Sequence[Band] = ()
    steers: bool = False
    pivot: float | None = None


class Leverage(NamedTuple):
    """How far a change of positions can move a row's loss, as a multiple of an ordinary row's."""

    axes: Array
    origin: Array

    def of(self, gains: Array) -> Array:
        along = self.axes @ gains - self.origin[:, None]
        return np.sqrt(np.maximum(np.einsum("ki,ki->i", along, along), 1))  # type: ignore[no-any-return]


class Tally(NamedTuple):
    """A histogram of a loss, in bins of equal width."""

    exposure: Array
    least: float
    span: float
    bins: int


class Plan(NamedTuple):
    """What a pass is to find.

    Attributes:
        width: The count of instruments. A batch has a column for each, or one column of lists.
        mean_weight: That of a last column of probabilities, or None if there is none.
        rate: The least chance of a row to be sent.
        quota: A task sends no more rows once it has so many.
        probes: Losses that are measured in each cell.
        cuts: Losses that only split cells.
        moments: Whether to describe each column too.
    """

    width: int
    mean_weight: float | None
    seed: int
    rate: float = 0
    quota: int = 0
    probes: Sequence[Probe] = ()
    cuts: Sequence[Probe] = ()
    leverage: Leverage | None = None
    tallies: Sequence[Tally] = ()
    moments: bool = False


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


class Fault(NamedTuple):
    """A value that cannot be used. The column is None for a whole list, and the width for a probability."""

    row: int
    column: int | None
    reason: str


class _FaultError(Exception):
    pass


T = TypeVar("T", Cells, Singles, Leaders)


def scan(plan: Plan, batches: Iterable[pa.RecordBatch]) -> Summary | Fault | None:
    """Summarise one task's rows, or return None if it has none."""
    parts: list[Summary] = []
    rows = sent = 0
    for block in _blocks(batches, max(_BLOCK_VALUES // plan.width, 1024)):
        try:
            gains, weights = _read(plan, block)
        except _FaultError as error:
            return Fault(rows + error.args[0], *error.args[1:])
        part = _summarise(plan, gains, weights, rows, sent < plan.quota, parts[0].leaders if parts else None)
        parts.append(part)
        rows, sent = rows + part.rows, sent + len(part.singles.row)
        if len(parts) == _BLOCKS_PER_MERGE or (sent >= plan.quota and len(part.singles.row)):
            parts = [merge(parts)]
            sent = len(parts[0].singles.row)
    if not parts:
        return None
    whole = merge(parts)
    # A row that was drawn twice stands for no other row than itself.
    peers = np.where(whole.singles.copies > 1, 1, whole.singles.peers)
    return whole._replace(singles=whole.singles._replace(peers=peers))


def merge(parts: Sequence[Summary]) -> Summary:
    """The summary of all the rows of some summaries, in their order."""
    firsts = np.cumsum([0, *(part.rows for part in parts[:-1])])
    singles = [p.singles._replace(row=p.singles.row + first) for p, first in zip(parts, firsts, strict=True)]
    leaders = [p.leaders._replace(row=p.leaders.row + first) for p, first in zip(parts, firsts, strict=True)]
    return Summary(
        rows=sum(part.rows for part in parts),
        checksum=sum(part.checksum for part in parts) % 2**64,
        cells=pool(join([part.cells for part in parts])),
        singles=_distinct(join(singles)),
        leaders=_foremost(join(leaders)),
        columns=pool(join([part.columns for part in parts])),
        tallies=np.sum([part.tallies for part in parts], axis=0),
    )


def map_batches(plan: Plan, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """scan, as a map of batches. It writes plain tuples, since an executor's classes are only copies."""
    if (found := scan(plan, batches)) is not None:
        fields = [tuple(field) if isinstance(field, tuple) else field for field in found]
        yield pa.record_batch({"summary": pa.array([pickle.dumps(fields)], pa.binary())})


def load(data: bytes | bytearray) -> Summary | Fault:
    """Read what map_batches wrote."""
    fields = pickle.loads(data)
    if len(fields) == len(Fault._fields):
        return Fault(*fields)
    rows, checksum, cells, singles, leaders, columns, tallies = fields
    return Summary(
        rows, checksum, Cells(*cells), Singles(*singles), Leaders(*leaders), Cells(*columns), tallies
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


def strata(keys: Keys) -> Keys:
    """The keys that cells would have without the cuts."""
    return keys >> _CUT_BITS


def distances(band: Band, losses: Array) -> Array:
    return np.maximum(np.maximum(band.low - losses, losses - band.high), 0)


def _blocks(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[pa.RecordBatch]:
    """Pieces that stay in the processor's cache."""
    for batch in batches:
        for first in range(0, batch.num_rows, rows):
            yield batch.slice(first, rows)


def _read(plan: Plan, batch: pa.RecordBatch) -> tuple[Array, Array | None]:
    """The gains, with a row for each instrument, and any weights as multiples of their mean."""
    columns, gains = batch.columns, np.empty((plan.width, batch.num_rows))
    listed = pa.types.is_list(columns[0].type) or pa.types.is_large_list(columns[0].type)
    if listed:
        lengths = columns[0].value_lengths().fill_null(-1).to_numpy()
        for row in np.flatnonzero(lengths != plan.width)[:1]:
            found = "is null" if lengths[row] < 0 else f"has {lengths[row]} values"
            raise _FaultError(int(row), None, f"the array {found}, for {plan.width} instruments")
        gains[:] = columns[0].flatten().to_numpy(zero_copy_only=False).reshape(-1, plan.width).T
    else:
        for j in range(plan.width):
            gains[j] = columns[j].to_numpy(zero_copy_only=False)
    if not -LARGEST_VALUE <= gains.min() <= gains.max() <= LARGEST_VALUE:
        row, j = map(int, np.argwhere(~(np.abs(gains.T) <= LARGEST_VALUE))[0])
        value = (columns[0][row].values[j] if listed else columns[j][row]).as_py()
        reason = f"the value is {_spell(value)}; it must be a finite number, within ±{LARGEST_VALUE:g}"
        raise _FaultError(row, j, reason)
    if plan.mean_weight is None:
        return gains, None
    weights = columns[-1].to_numpy(zero_copy_only=False).astype(np.float64)
    for row in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1]:
        reason = f"the probability is {_spell(columns[-1][row].as_py())}; it must be finite and not negative"
        raise _FaultError(int(row), plan.width, reason)
    return gains, weights / plan.mean_weight


def _spell(value: float | None) -> str:
    return "null" if value is None else "NaN" if value != value else f"{value:g}"


def _digests(gains: Array) -> Keys:
    """A hash of each row."""
    total, term = np.zeros(gains.shape[1], np.uint64), np.empty(gains.shape[1], np.uint64)
    factors = _mix(np.arange(1, len(gains) + 1, dtype=np.uint64)) | np.uint64(1)
    for bits, factor in zip(gains.view(np.uint64), factors, strict=True):
        # A product carries bits upward only, so the sign and the exponent are first copied down.
        np.right_shift(bits, np.uint64(32), out=term)
        term ^= bits
        term *= factor
        total += term
    return _mix(total)


def _mix(keys: Keys) -> Keys:
    """A one-to-one scrambling, so that a sum of hashes depends on which values share a row."""
    for _ in range(2):
        keys = (keys ^ (keys >> np.uint64(31))) * _ODD
    return keys ^ (keys >> np.uint64(29))


def _summarise(
    plan: Plan, gains: Array, given: Array | None, first_row: int, sending: bool, earlier: Leaders | None
) -> Summary:
    count, digests = gains.shape[1], _digests(gains)
    checksum = int((digests if given is None else _mix(digests + given.view(np.uint64))).sum())
    rows, weights = np.arange(count), np.ones(count) if given is None else given
    if not weights.all():  # A row without probability is no scenario, not even of the worst case.
        rows = np.flatnonzero(weights)
        gains, weights, digests = gains[:, rows], weights[rows], digests[rows]

    probes = [*plan.probes, *plan.cuts]
    losses = np.reshape([-probe.exposure for probe in probes], (-1, plan.width)) @ gains
    sides = [np.searchsorted(probe.edges, loss) for probe, loss in zip(probes, losses, strict=True)]
    losses = losses[: len(plan.probes)]
    keys, chances = _place(plan, gains, weights, losses, sides)
    drawn = np.random.default_rng([plan.seed, first_row, checksum]).random(len(rows)) < chances
    drawn &= sending

    sent, rest = np.flatnonzero(drawn), np.flatnonzero(~drawn)
    mass = weights[sent]
    singles = Singles(
        key=keys[sent],
        digest=digests[sent],
        row=rows[sent],
        gains=gains.T[sent],
        losses=losses.T[sent],
        copies=np.ones(len(sent), np.intp),
        mass=mass,
        squares=mass**2,
        stands_for=mass / chances[sent],
        peers=1 / chances[sent],
    )
    leaders = [Leaders(rows[:0], rows[:0], mass[:0], rows[:0], mass[:0], mass[:0])]
    for k, probe in enumerate(plan.probes):
        if probe.pivot is not None:
            scores = weights * (losses[k] - probe.pivot)
            every = Leaders(np.full(len(rows), k), 2 * sides[k] + drawn, scores, rows, losses[k], weights)
            leaders.append(take(every, scores > _floors(earlier, k, 2 * len(probe.crowded))[every.group]))
    tallies = [_tally(tally, gains, weights) for tally in plan.tallies]
    columns = _describe(gains, weights) if plan.moments and len(rows) else _no_cells(0, plan.width)
    cells = _average(keys, rest, gains, weights, losses)
    return Summary(
        count,
        checksum,
        cells,
        _distinct(singles),
        _foremost(join(leaders)),
        columns,
        np.concatenate([[], *tallies]),
    )


def _place(
    plan: Plan, gains: Array, weights: Array, losses: Array, sides: list[Indices]
) -> tuple[Keys, Array]:
    """Each row's cell, and its chance to be sent.

    Beyond a band that falls with the square of the distance. So the rows that are sent are all that matter
    to a short step, and a fair sample of those that matter to a long one.
    """
    reach = plan.leverage.of(gains) if plan.leverage else 1.0
    chances = np.full(len(weights), plan.rate, np.float64)
    for probe, loss, side in zip(plan.probes, losses, sides, strict=False):
        scale, apart = reach if probe.steers else 1.0, ~probe.crowded[side]
        for band in probe.bands:
            closeness = band.radius / np.maximum(distances(band, loss) / scale, band.radius)
            np.maximum(chances, band.chance * closeness**2, out=chances, where=apart)
    stratum = _combine([np.zeros(len(weights), np.intp), *sides[: len(plan.probes)]]) << _CUT_BITS
    keys = stratum | _combine(sides[len(plan.probes) :]) >> (np.uint64(64) - _CUT_BITS)
    return keys, np.minimum(chances * np.maximum(weights, 1), 1)


def _combine(codes: Sequence[NDArray[Any]]) -> Keys:
    """A hash of several codes. A collision would only make one cell of two."""
    keys = np.zeros(1, np.uint64)
    for code in codes:
        keys = (keys + code.astype(np.uint64)) * _ODD
        keys ^= keys >> np.uint64(32)
    return keys


def _no_cells(width: int, probes: int) -> Cells:
    none, losses = np.empty(0), np.empty((0, probes))
    return Cells(np.empty(0, np.uint64), none, none, np.empty((0, width)), losses, losses, losses, losses)


def _describe(gains: Array, weights: Array) -> Cells:
    shares, least, greatest = weights / weights.sum(), gains.min(axis=1), gains.max(axis=1)
    means = (gains @ shares).clip(least, greatest)
    variances = [np.square(column - mean) @ shares for column, mean in zip(gains, means, strict=True)]
    mass, squares = weights.sum(keepdims=True), np.square(weights).sum(keepdims=True)
    figures = np.array([means, least, greatest, variances])[:, None]
    return Cells(np.zeros(1, np.uint64), mass, squares, np.empty((1, 0)), *figures)


def _average(keys: Keys, rows: Indices, gains: Array, weights: Array, losses: Array) -> Cells:
    """The cells that some rows form. It spoils the gains."""
    if not len(rows):
        return _no_cells(len(gains), len(losses))
    rows = rows[np.argsort(keys[rows], kind="stable")]
    starts, run = runs(keys[rows])
    weights, losses = weights[rows], losses.take(rows, axis=1)
    mass = np.add.reduceat(weights, starts)
    shares = weights / mass[run]
    least, greatest = np.minimum.reduceat(losses, starts, axis=1), np.maximum.reduceat(losses, starts, axis=1)
    centres = np.add.reduceat(shares * losses, starts, axis=1).clip(least, greatest)

    # Each mean is taken from the first row's gains, so that a sure gain keeps every digit.
    origin = gains[:, :1].copy()
    gains -= origin
    if len(starts) <= _FEW_CELLS:
        members = np.zeros((len(starts), gains.shape[1]))
        members[run, rows] = shares
        means = gains @ members.T
    else:
        means = np.add.reduceat(gains.take(rows, axis=1) * shares, starts, axis=1)
    return Cells(
        key=keys[rows[starts]],
        mass=mass,
        squares=np.add.reduceat(weights**2, starts),
        gains=(origin + means).T,
        losses=centres.T,
        least=least.T,
        greatest=greatest.T,
        variances=np.add.reduceat(shares * (losses - centres[:, run]) ** 2, starts, axis=1).T,
    )


def _distinct(singles: Singles) -> Singles:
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


def _foremost(leaders: Leaders) -> Leaders:
    leaders = take(leaders, np.lexsort((leaders.row, -leaders.score, leaders.group, leaders.probe)))
    starts, run = runs(leaders.probe << 32 | leaders.group)
    return take(leaders, np.arange(len(run)) - starts[run] < TAIL_ROWS)


def _floors(leaders: Leaders | None, probe: int, groups: int) -> Array:
    """For each group, the score that a later row must beat."""
    if leaders is None:
        return np.full(groups, -np.inf)
    own, floors = take(leaders, leaders.probe == probe), np.full(groups, np.inf)
    np.minimum.at(floors, own.group, own.score)
    return np.where(np.bincount(own.group, minlength=groups) == TAIL_ROWS, floors, -np.inf)


def _tally(tally: Tally, gains: Array, weights: Array) -> Array:
    shares = (-tally.exposure @ gains - tally.least) / (tally.span or np.inf)
    bins = np.clip(shares * tally.bins, 0, tally.bins - 1).astype(np.intp)
    return np.bincount(bins, weights, tally.bins).astype(np.float64)
