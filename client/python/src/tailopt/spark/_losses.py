"""A discrete distribution of losses."""

from functools import cached_property

import numpy as np

from tailopt.spark._summary import Array

# As in the server, a level that equals a cumulative probability up to rounding is taken to equal it.
_SUM_ROUNDING, _LEVEL_ROUNDING = 2.0**-44, 2.0**-51


class Losses:
    """Losses with positive weights of any sum."""

    def __init__(self, values: Array, mass: Array) -> None:
        self.values, self._mass, self._total = values, mass, float(mass.sum())
        self.probabilities = mass / self._total
        self.mean = float(values[0] + np.sum(self.probabilities * (values - values[0])))

    def excess(self, threshold: float) -> float:
        """E(L − threshold)⁺."""
        return float(np.sum(self.probabilities * np.maximum(self.values - threshold, 0)))

    def quantile(self, level: float) -> float:
        """The least q with P(L ≤ q) ≥ level."""
        values, reached, _ = self._ranked
        tail = (1 - level) * (1 + _SUM_ROUNDING) + _LEVEL_ROUNDING * level if level < 1 else 0
        return float(values[min(int(np.searchsorted(reached, tail, "right")), len(values) - 1)])

    def expectile(self, level: float) -> float:
        """The e with level × E(L − e)⁺ = (1 − level) × E(e − L)⁺, which is linear between two losses."""
        values, reached, excess = self._ranked
        imbalance = (2 * level - 1) * excess - (1 - level) * (values - self.mean)
        k = min(int(np.searchsorted(imbalance, 0)), len(values) - 1)
        if k == 0:
            return float(values[0])
        slope = (2 * level - 1) * reached[k - 1] + 1 - level
        return float(np.clip(values[k] + imbalance[k] / slope, values[k], values[k - 1]))

    def tail_start(self, tail_mean: float) -> float:
        """The least loss of the tail that has a given mean. Where no tail has it, that mean itself."""
        values, reached, excess = self._ranked
        if not self.mean < tail_mean < values[0]:
            return tail_mean
        return float(values[np.argmax(values + excess / reached <= tail_mean)])

    @cached_property
    def _ranked(self) -> tuple[Array, Array, Array]:
        """The losses from the worst down, with the probability reached and the mean excess over each."""
        order = np.argsort(-self.values)
        values, reached = self.values[order], np.cumsum(self._mass[order]) / self._total
        return values, reached, np.concatenate([[0], np.cumsum(-np.diff(values) * reached[:-1])])
