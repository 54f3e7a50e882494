"""skfolio's measures of risk as tailopt's."""

import dataclasses
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from tailopt.skfolio._arguments import Arguments, Array, refusal
from tailopt.skfolio._draft import Block, quadratic

_ROOTS = {"variance": "standard_deviation", "semivariance": "semideviation"}

# What a measure that has a level becomes at 0 and at 1.
_MEAN_LOSS = {"measure": "expectile", "level": 0.5}
_ENDS: dict[str, tuple[dict[str, Any], ...]] = {
    **dict.fromkeys(("cvar", "evar"), (_MEAN_LOSS, {"measure": "worst_case"})),
    **dict.fromkeys(("cdar", "edar"), ({"measure": "average_drawdown"}, {"measure": "max_drawdown"})),
}


@dataclasses.dataclass(frozen=True)
class Measured:
    """skfolio's measure is scale × tailopt's risk on the block.

    Attributes:
        pays: skfolio counts transaction costs in it.
        centred: tailopt would not, as it is a deviation.
    """

    block: Block
    risk: dict[str, Any]
    scale: float = 1
    pays: bool = False
    centred: bool = False

    @property
    def squared(self) -> bool:
        return self.risk["measure"] in _ROOTS

    def root(self) -> "Measured":
        """The measure in the units of a return, as limits and ratios need it."""
        if not self.squared:
            return self
        risk = self.risk | {"measure": _ROOTS[self.risk["measure"]]}
        return dataclasses.replace(self, risk=risk, scale=np.sqrt(self.scale))


class Measures:
    """Translates measures for one fit. Those that can share a block do."""

    def __init__(self, arguments: Arguments) -> None:
        self._arguments, self._prior = arguments, arguments.prior
        self._returns = np.asarray(self._prior.returns, np.float64)
        self._weights = self._prior.sample_weight
        self._target = arguments.by_asset("target_weights", 0)

    def __getitem__(self, name: str) -> Measured:
        """The measure whose RiskMeasure has that value."""
        rows = len(self._returns)
        translations: dict[str, Callable[[], Measured]] = {
            "variance": self._variance,
            "standard_deviation": lambda: self._variance().root(),
            "semi_variance": self._semivariance,
            "semi_deviation": lambda: self._semivariance().root(),
            "mean_absolute_deviation": self._mad,
            "first_lower_partial_moment": lambda: self._shortfall(
                {"measure": "lower_partial_moment", "target": self._arguments["risk_free_rate"]}, 1
            ),
            "gini_mean_difference": lambda: Measured(
                self._unweighted, {"measure": "gini"}, rows / (rows - 1), centred=True
            ),
            "worst_realization": lambda: self._paying(self._every_row, {"measure": "worst_case"}),
            "max_drawdown": lambda: self._paying(self._every_row, {"measure": "max_drawdown"}),
            "average_drawdown": lambda: self._paying(self._net, {"measure": "average_drawdown"}),
            "ulcer_index": lambda: self._paying(self._net, {"measure": "ulcer_index"}),
            **dict.fromkeys(_ENDS, lambda: self._tail(name)),
        }
        if name not in translations:
            raise refusal("risk_measure", f"tailopt has no {name}")
        return translations[name]()

    def tracking_error(self, benchmark: Array) -> Measured:
        """|returns @ weights - benchmark| / √(T - 1): it is neither centred nor weighted."""
        both = np.linalg.qr(np.column_stack([self._returns, -benchmark]), "r") / np.sqrt(len(benchmark) - 1)
        return Measured(quadratic(both[:, :-1], both[:, -1]), {"measure": "standard_deviation"}, centred=True)

    def ridge(self, aversion: float, penalty: float) -> Measured:
        """aversion × variance + penalty × |weights|²."""
        root, count = np.sqrt(aversion) * self._root, len(self._target)
        block = quadratic(
            np.vstack([root, np.sqrt(penalty) * np.eye(count)]),
            np.concatenate([-root @ self._target, np.zeros(count)]),
        )
        return Measured(block, {"measure": "variance"}, centred=True)

    def variance_of(self, weights: Array) -> float:
        return float(np.sum((self._root @ (weights - self._target)) ** 2))

    def _variance(self) -> Measured:
        return Measured(self._covariance, {"measure": "variance"}, centred=True)

    def _semivariance(self) -> Measured:
        # An unbiased estimate: with equal weights, it divides by T - 1.
        repeats = 1 / len(self._returns) if self._weights is None else self._weights @ self._weights
        if repeats >= 1:
            raise ValueError("a semivariance needs more than one scenario of positive weight")
        return self._shortfall({"measure": "semivariance"}, 1 / (1 - repeats))

    def _mad(self) -> Measured:
        if self._excess is None:
            return Measured(self._net, {"measure": "mad"}, centred=True)
        return self._shortfall({"measure": "lower_partial_moment"}, 2)

    def _shortfall(self, risk: dict[str, Any], scale: float) -> Measured:
        if self._excess is None:
            return Measured(self._net, risk | {"deviation": True}, scale, centred=True)
        return Measured(self._excess, risk, scale)

    def _tail(self, name: str) -> Measured:
        level = self._arguments[f"{name}_beta"]
        if not 0 <= level <= 1:
            raise refusal(f"{name}_beta", f"{level} is not between 0 and 1")
        risk = _ENDS[name][int(level)] if level in (0, 1) else {"measure": name, "level": level}
        return self._paying(self._net, risk)

    def _paying(self, block: Block, risk: dict[str, Any]) -> Measured:
        if self._target.any() and self._arguments.rates.any():
            reason = f"under {risk['measure']}, skfolio would charge transaction_costs on the active weights"
            raise refusal("target_weights", reason)
        return Measured(block, risk, pays=True)

    def _block(self, gains: Array, probabilities: Array | None) -> Block:
        return Block(gains, probabilities, -gains @ self._target if self._target.any() else None)

    @cached_property
    def _net(self) -> Block:
        fees = self._arguments.fees
        return self._block(self._returns - fees if fees.any() else self._returns, self._weights)

    @cached_property
    def _unweighted(self) -> Block:
        return self._net if self._weights is None else self._block(self._net.gains, None)

    @property
    def _every_row(self) -> Block:
        """For the worst of something, which skfolio seeks in scenarios of no weight too."""
        return self._net if self._weights is None or self._weights.all() else self._unweighted

    @cached_property
    def _excess(self) -> Block | None:
        """The returns less the least acceptable ones, or None if those are the scenarios' means."""
        least = self._arguments["min_acceptable_return"]
        if least is None:
            least, rows = self._prior.mu, len(self._returns)
            means = (np.full(rows, 1 / rows) if self._weights is None else self._weights) @ self._returns
            if (np.abs(least - means) <= 1e-12 * np.sqrt(np.diag(self._prior.covariance))).all():
                return None
        elif np.ndim(least) < 2:  # Otherwise there is one for each scenario.
            least = self._arguments.by_asset("min_acceptable_return", 0)
        return self._block(self._returns - least, self._weights)

    @cached_property
    def _root(self) -> Array:
        """F with FᵀF the prior's covariance, which need not be that of its scenarios."""
        root = self._prior.covariance_sqrt
        diagonal = [] if root.diagonal is None else [np.diag(root.diagonal)]
        return np.vstack([*(component.T for component in root.components), *diagonal])

    @cached_property
    def _covariance(self) -> Block:
        return quadratic(self._root, -self._root @ self._target)
