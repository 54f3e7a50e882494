"""Plans a pass from the one before: where the thresholds will lie, and how wide their bands may be."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailopt.spark._losses import Losses
from tailopt.spark._reduced import Reduced, Weighted
from tailopt.spark._risk import Exposure
from tailopt.spark._scan import Band, Leverage, Probe, distances, strata
from tailopt.spark._summary import Array, Singles, runs

# So many random axes give a row's leverage to about a fifth, which is all that a band needs.
_AXES = 12
_RIDGE = 1e-9
_MOST_CROWDS = 4
# A band sends about so many rows for each that changes side within it.
_ROWS_PER_CROSSING = 6
# The share of a sampled band's rows that goes to its core, where the threshold is to be found exactly.
_CORE_SHARE = 0.3


class Question(NamedTuple):
    """A loss that a pass is to measure exactly near some thresholds.

    Attributes:
        share: Its claim on the rows that may be sent.
        steers: Whether the rows must also serve positions nearby.
        open_ended: Whether every loss above the threshold matters, as to the worst case.
        pivot: Gives the loss from which the rows of a tail are ranked, if they are wanted.
    """

    exposure: Array
    thresholds: Callable[[Losses], Array]
    share: float = 1
    steers: bool = False
    open_ended: bool = False
    pivot: Callable[[Losses], float] | None = None


def ask(risk: Exposure, share: float = 1, *, steers: bool = False, tail: bool = False) -> Question:
    pivot = risk.pivot if tail else None
    return Question(risk.amounts, risk.thresholds, share, steers, risk.measure == "worst_case", pivot)


def leverage(sample: Weighted, deviations: Array) -> Leverage | None:
    """The Mahalanobis distance, sketched, in the instruments whose deviations are given as positive."""
    moving = np.flatnonzero(deviations)
    if not len(moving):
        return None
    shares = sample.mass / sample.mass.sum()
    means = shares @ sample.gains
    scaled = (sample.gains[:, moving] - means[moving]) * np.sqrt(shares)[:, None] / deviations[moving]
    correlations = scaled.T @ scaled
    lower = np.linalg.cholesky(correlations + _RIDGE * max(correlations.max(), 1) * np.eye(len(moving)))
    turns, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(len(moving), min(len(moving), _AXES))))
    axes = np.zeros((turns.shape[1], len(deviations)))
    axes[:, moving] = np.linalg.solve(lower.T, turns).T / deviations[moving] / np.sqrt(len(axes))
    return Leverage(axes, axes @ means)


def cut(question: Question, last: Reduced) -> Probe:
    """A probe that only splits the cells at the thresholds."""
    edges = np.unique(question.thresholds(last.model.losses(question.exposure)))
    return Probe(question.exposure, edges, np.zeros(len(edges) + 1, bool))


def probe(question: Question, last: Reduced, rows: float, reach: Array, rounding: float) -> Probe:
    """A probe whose bands will send about so many rows, given the leverage of the last pass's singles."""
    forecast, singles = last.model.losses(question.exposure), last.summary.singles
    thresholds = np.unique(question.thresholds(forecast))
    pivot = question.pivot(forecast) if question.pivot else None
    rows /= max(len(thresholds), 1)
    # The model has moved its rows. Only true ones show which losses are equal.
    losses = singles.gains @ -question.exposure
    # An optimum of the model has up to a row on the threshold for each position, which is no sign of more.
    support = int(np.count_nonzero(question.exposure)) + 1
    crowds = _crowds(losses, singles.peers, thresholds, rounding, support, rows / 4)
    marks = np.concatenate([thresholds, crowds])
    edges = np.unique([np.nextafter(marks - rounding, -np.inf), marks + rounding])
    lows, highs = np.append(-np.inf, edges)[:, None], np.append(edges, np.inf)[:, None]
    within = (lows >= np.nextafter(crowds - rounding, -np.inf)) & (highs <= crowds + rounding)
    crowded = np.asarray(within.any(axis=1))

    apart = ~crowded[np.searchsorted(edges, losses)]
    scale = np.sqrt(np.maximum(singles.mass / singles.copies, 1)) * (reach if question.steers else 1)
    bands = []
    for threshold in thresholds.tolist():
        band = Band(threshold, np.inf if question.open_ended else threshold, 0)
        gaps = (distances(band, losses) / scale)[apart]
        # Where more rows may change side than can be sent, most of those sent are a sample of them.
        needed = _ROWS_PER_CROSSING * _crossings(
            singles, losses > threshold, support if question.steers else 1
        )
        sizes = [(rows, 1.0)]
        if needed > 2 * rows:
            sizes = [(_CORE_SHARE * rows, 1.0), (needed, (1 - _CORE_SHARE) * rows / needed)]
        for size, chance in sizes:
            radius = _radius(gaps, singles.peers[apart], support, size)
            bands.append(band._replace(radius=max(radius, rounding, 1e-150), chance=chance))
    return Probe(question.exposure, edges, crowded, bands, question.steers, pivot)


def uncertainty(question: Question, last: Reduced) -> float:
    """About how many rows change side between an optimum of the last model and the true one."""
    singles, support = last.summary.singles, int(np.count_nonzero(question.exposure)) + 1
    thresholds = question.thresholds(last.model.losses(question.exposure))
    losses = singles.gains @ -question.exposure
    return math.fsum(_crossings(singles, losses > threshold, support) for threshold in thresholds)


def _crossings(singles: Singles, above: NDArray[np.bool_], unknowns: int) -> float:
    """The rows that a model has on the wrong side of a threshold, from the noise in its gradient.

    A stratum that lies on one side adds no noise, since its mean is exact. Otherwise each sampled row on
    its lighter side adds the variance of the count that it stands for, in each unknown.
    """
    _, stratum = np.unique(strata(singles.key), return_inverse=True)
    variances = np.where(singles.copies > 1, 0, singles.peers * (singles.peers - 1))
    sides = [np.bincount(stratum, variances * side) for side in (above, ~above)]
    return float(np.sqrt(unknowns * np.minimum(*sides).sum()))


def _crowds(
    losses: Array, peers: Array, thresholds: Array, rounding: float, least: int, many: float
) -> Array:
    """The losses near the thresholds that many different rows share."""
    if not len(losses):
        return losses
    order = np.argsort(losses)
    losses = losses[order]
    starts, _ = runs(
        np.floor((losses - losses[len(losses) // 2]) / (rounding or 1e-300) + 0.5).clip(-1e300, 1e300)
    )
    sizes = np.diff(starts, append=len(losses))
    shared = losses[(starts + sizes // 2)[(sizes > least) & (np.add.reduceat(peers[order], starts) > many)]]
    nearest = [shared[np.argsort(np.abs(shared - threshold))[:_MOST_CROWDS]] for threshold in thresholds]
    return np.unique(np.concatenate([shared[:0], *nearest]))


def _radius(gaps: Array, peers: Array, support: int, rows: float) -> float:
    """The r at which Σ peers × min(1, (r / gap)²) is so many rows."""
    if not gaps.any():
        return 0
    order = np.argsort(gaps)
    unit = gaps.max()
    gaps, peers = np.maximum(gaps[order] / unit, 1e-100), peers[order]
    peers[:support] = np.minimum(peers[:support], rows / (4 * support))
    within = np.cumsum(peers) - peers
    beyond = np.cumsum((peers / gaps**2)[::-1])[::-1]
    k = int(np.searchsorted(within + beyond * gaps**2, rows))
    return float(unit * (2 if k == len(gaps) else np.sqrt(max(rows - within[k], 0) / beyond[k])))
