"""A pass over some rows: a pure function from a plan and Arrow batches to a summary.

Rows near a threshold are sent, and the rest are averaged by where their losses lie. Any partition gives a
valid bound, so a task needs no state and may be retried.

This module, _arrow and _summary travel to the executors by value. Besides one another, they must import
nothing but NumPy and pyarrow.
"""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailopt.spark._arrow import ODD, Fault, FaultError, blocks, digests_of, mix, read
from tailopt.spark._summary import (
    TAIL_ROWS,
    Array,
    Cells,
    Indices,
    Keys,
    Leaders,
    Singles,
    Summary,
    distinct,
    foremost,
    join,
    merge,
    runs,
    take,
)

_BLOCK_VALUES, _BLOCKS_PER_MERGE = 1 << 19, 64
# Up to so many cells are summed by a product with a matrix, which is faster than gathering their rows.
_FEW_CELLS = 16
# A key ends in so many bits for its sides of the cuts.
_CUT_BITS = np.uint64(24)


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


def scan(plan: Plan, batches: Iterable[pa.RecordBatch]) -> Summary | Fault | None:
    """Summarise one task's rows, or return None if it has none."""
    parts: list[Summary] = []
    rows = sent = 0
    for block in blocks(batches, max(_BLOCK_VALUES // plan.width, 1024)):
        try:
            gains, weights = read(block, plan.width, plan.mean_weight)
        except FaultError as error:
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


def strata(keys: Keys) -> Keys:
    """The keys that cells would have without the cuts."""
    return keys >> _CUT_BITS


def distances(band: Band, losses: Array) -> Array:
    return np.maximum(np.maximum(band.low - losses, losses - band.high), 0)


def _summarise(
    plan: Plan, gains: Array, given: Array | None, first_row: int, sending: bool, earlier: Leaders | None
) -> Summary:
    count, digests = gains.shape[1], digests_of(gains)
    checksum = int((digests if given is None else mix(digests + given.view(np.uint64))).sum())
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
        distinct(singles),
        foremost(join(leaders)),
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
        keys = (keys + code.astype(np.uint64)) * ODD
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

    # Means are taken from an ordinary value of each column, so that a sure gain keeps every digit.
    origin = np.median(gains[:, [0, gains.shape[1] // 2, -1]], axis=1, keepdims=True)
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
