"""The risks that are sums of hinges, and so can be read from the cells of a partition."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tailopt._encode import enum_names, refuse
from tailopt.spark._losses import Losses
from tailopt.spark._summary import Array
from tailopt.v1 import problem_pb2

MEASURES = ("expectile", "cvar", "mixed_cvar", "worst_case", "mad", "lower_partial_moment")

# The server's tolerances of the same names.
_SHARED_THRESHOLD, _ON_THRESHOLD = 1e-10, 1e-14


def measure_of(risk: problem_pb2.Risk) -> str:
    return enum_names(problem_pb2.Measure.DESCRIPTOR).get(risk.measure, "")


def require_hinges(risk: problem_pb2.Risk, field: str) -> None:
    """Refuse a risk that cannot be measured where the rows lie."""
    if risk.measure and measure_of(risk) not in MEASURES:
        raise refuse(
            f"{field}.measure", f"{measure_of(risk)} is not available on Spark; use {', '.join(MEASURES)}"
        )
    if risk.HasField("rows"):
        raise refuse(f"{field}.rows", "a Spark DataFrame has no order to count rows by")


def by_column(names: Sequence[str], values: Mapping[str, float], default: float | Array = 0) -> Array:
    defaults = np.broadcast_to(default, len(names))
    return np.array([values.get(name, other) for name, other in zip(names, defaults, strict=True)], float)


class Hinge(NamedTuple):
    """A risk's weights for each unit of probability: above a threshold, and within a tie of it."""

    threshold: float
    tie: float
    above: float
    tied: float

    def densities(self, losses: Array) -> Array:
        beyond = losses - self.threshold
        return np.where(beyond > self.tie, self.above, np.where(beyond >= -self.tie, self.tied, 0))


class Exposure:
    """One risk of one portfolio.

    Args:
        costs: What each position has paid to trade.
        unit: One, or zero for a direction: a trade seen from so far that benchmarks and targets vanish.

    Attributes:
        amounts: The positions that the risk measures, less its benchmark.
    """

    def __init__(
        self, risk: problem_pb2.Risk, names: Sequence[str], positions: Array, costs: Array, unit: float = 1
    ) -> None:
        self.measure, self.positions = measure_of(risk), positions
        chosen = set(risk.instruments or names)
        self.mask = np.array([name in chosen for name in names], float)
        self.amounts = self.mask * positions - unit * by_column(names, risk.benchmark)
        self.costs, self.target = self.mask * costs, unit * risk.target
        self.centred = risk.deviation or self.measure == "mad"
        self._level = risk.level
        mix = zip(risk.levels, risk.weights, strict=True)
        self._mix = {
            "cvar": [(risk.level, 1.0)],
            "mixed_cvar": [(level, weight / sum(risk.weights)) for level, weight in mix if weight > 0],
            "worst_case": [(1.0, 1.0)],
        }.get(self.measure, [])

    def thresholds(self, losses: Losses) -> Array:
        """The losses at which the risk has its hinges."""
        match self.measure:
            case "expectile":
                return np.array([losses.expectile(self._level)] if self._level != 0.5 else [])
            case "mad" | "lower_partial_moment":
                return np.array([self.pivot(losses)])
        return np.array([losses.quantile(level) for level, _ in self._mix])

    def pivot(self, losses: Losses) -> float:
        """The loss from which a scenario adds to the risk, beyond what all add alike."""
        if self.measure != "lower_partial_moment":
            return losses.mean
        return float((losses.mean if self.centred else -self.costs.sum()) - self.target)

    def value(self, losses: Losses) -> float:
        if self.measure == "lower_partial_moment":
            return losses.excess(self.pivot(losses))
        return self.deviation(losses) + (0 if self.centred else losses.mean + float(self.costs.sum()))

    def deviation(self, losses: Losses) -> float:
        """The part of the risk that is not linear in the losses."""
        thresholds = self.thresholds(losses).tolist()
        match self.measure:
            case "expectile":
                return thresholds[0] - losses.mean if thresholds else 0.0
            case "mad" | "lower_partial_moment":
                return (2.0 if self.measure == "mad" else 1.0) * losses.excess(thresholds[0])
        return math.fsum(
            weight * (c - losses.mean + (losses.excess(c) / (1 - level) if level < 1 else 0))
            for c, (level, weight) in zip(thresholds, self._mix, strict=True)
        )

    def hinges(self, losses: Losses, rounding: float) -> list[Hinge]:
        """The gradient of the risk in the losses. Scenarios on a threshold share alike."""
        tie, hinges = _SHARED_THRESHOLD * abs(self.deviation(losses)) + rounding, []
        for k, threshold in enumerate(self.thresholds(losses).tolist()):
            beyond = losses.values - threshold
            above = float(losses.probabilities[beyond > tie].sum())
            tied = float(losses.probabilities[np.abs(beyond) <= tie].sum())
            if self.measure == "lower_partial_moment":
                hinges.append(Hinge(threshold, 0, 1, 0))
            elif self.measure == "mad":
                hinges.append(Hinge(threshold, tie, 2, 1))
            elif self.measure == "expectile":
                density = 1 / ((1 - self._level) / (2 * self._level - 1) + above + tied / 2)
                hinges.append(Hinge(threshold, tie, density, density / 2))
            else:
                level, weight = self._mix[k]
                density = 1 / (1 - level) if level < 1 else 0
                rest = 1 - density * above
                hinges.append(
                    Hinge(
                        threshold, tie, weight * density, weight * rest / tied if rest > _ON_THRESHOLD else 0
                    )
                )
        return hinges
