"""The two small scenario sets that a pass yields, and the losses that it measured."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailopt.spark import _scan
from tailopt.spark._losses import Losses
from tailopt.spark._summary import Array, Cells, Summary, join, pool, run_means, runs, take

# Losses that are equal but for rounding would otherwise draw all the rows of their stratum into one.
_MOST_SHRINK = 0.5


class Weighted(NamedTuple):
    """Scenarios, a row for each."""

    gains: Array
    mass: Array

    def losses(self, exposure: Array) -> Losses:
        return Losses(self.gains @ -exposure, self.mass)


class Reduced:
    """All the rows, as a pass has summarised them. Both sets have the means of all the rows."""

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        singles = summary.singles
        losses = singles.losses
        own = Cells(
            singles.key, singles.mass, singles.squares, singles.gains, losses, losses, losses, 0 * losses
        )
        # The cells of the partition: the rows that were sent, then the groups of the rest.
        self.cells = join([own, summary.cells])
        self.summary = summary._replace(singles=singles._replace(gains=self.cells.gains[: len(losses)]))

    @property
    def whole(self) -> bool:
        """Whether every row was sent."""
        return not len(self.summary.cells.key)

    @property
    def relaxation(self) -> Weighted:
        """The means of the cells. By Jensen's inequality no risk is higher on them than on the rows."""
        return Weighted(self.cells.gains, self.cells.mass)

    @cached_property
    def model(self) -> Weighted:
        """A likeness of the rows, which proves nothing.

        Each group is replaced by the rows that were sampled from it, moved so as to have its mean. The risks
        that were probed then have their true gradients, and about their true curvature. So the optimum of
        the model is a Newton step.
        """
        singles, keys = self.summary.singles, _scan.strata(self.cells.key)
        own, others = np.split(keys, [len(singles.key)])
        sampled = np.flatnonzero((singles.stands_for > singles.mass) & np.isin(own, others))
        if not len(sampled):
            return self.relaxation
        sampled = sampled[np.argsort(own[sampled], kind="stable")]
        replaced = len(own) + np.flatnonzero(np.isin(others, own[sampled]))
        strata = pool(take(self.cells._replace(key=keys), np.concatenate([sampled, replaced])))

        starts, run = runs(own[sampled])
        weights = singles.stands_for[sampled]

        def means(values: Array) -> Array:
            return run_means(values, weights, starts, run)

        # A row moves in proportion to how far its losses are from the ends of their range, so that the rows
        # near a threshold stay as they are.
        losses, least, greatest = singles.losses[sampled], strata.least[run], strata.greatest[run]
        room = np.minimum(losses - least, greatest - losses)
        usual = means(room)[run]
        room = np.divide(room, usual, out=np.full_like(room, np.inf), where=usual > 0)
        room = np.nan_to_num(room.min(axis=1, keepdims=True, initial=np.inf), posinf=1)
        usual = means(room)[run]
        moves = np.divide(room, usual, out=np.ones_like(room), where=usual > 0)

        def offsets(values: Array, wanted: Array) -> Array:
            """From the true means, after the move."""
            found = means(values)
            return np.asarray(values - wanted[run] + moves * (wanted - found)[run])

        # Where that is not enough to keep them within it, as in a sample of a few rows, all are drawn in.
        beyond = offsets(losses, strata.losses)
        allowed = np.where(beyond > 0, greatest, least) - strata.losses[run]
        fits = np.divide(allowed, beyond, out=np.ones_like(beyond), where=beyond != 0)
        shrink = np.minimum.reduceat(fits.min(axis=1, initial=1), starts).clip(_MOST_SHRINK, 1)

        gains, mass = self.cells.gains.copy(), self.cells.mass.copy()
        gains[sampled] = strata.gains[run] + shrink[run, None] * offsets(singles.gains[sampled], strata.gains)
        mass[sampled] = weights * (strata.mass / np.add.reduceat(weights, starts))[run]
        return Weighted(np.delete(gains, replaced, axis=0), np.delete(mass, replaced))

    def losses(self, probe: int) -> Losses:
        """A probe's mean loss in each cell."""
        return Losses(self.cells.losses[:, probe], self.cells.mass)

    def blur(self, probe: int, thresholds: Array) -> float:
        """The widest range of losses in a cell that holds a threshold.

        A hinge is linear on every other cell. So a risk on the cells is within this of the risk on the rows.
        """
        groups = self.summary.cells
        least, greatest = groups.least[:, probe, None], groups.greatest[:, probe, None]
        return float(
            np.max((greatest - least) * ((least <= thresholds) & (thresholds <= greatest)), initial=0)
        )
