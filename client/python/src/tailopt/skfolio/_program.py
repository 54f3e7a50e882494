"""One fit of a skfolio estimator as a tailopt problem."""

import contextlib
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from skfolio.exceptions import ConvexOptimizationError

from tailopt import _notice
from tailopt._fitting import finish
from tailopt.problem import Problem
from tailopt.results import Solution
from tailopt.skfolio._arguments import CAPS, Arguments, Array, refusal
from tailopt.skfolio._draft import CONSTANT, Draft, Terms, combined, linear_limit
from tailopt.skfolio._limits import add_limits, bounds
from tailopt.skfolio._measures import Measured, Measures
from tailopt.tasks import SolveTask

RISK_BUDGET = "risk_budget"


class Program:
    """The problem of an estimator, but for its targets: min_return and the caps on risks.

    Args:
        objective: The value of an ObjectiveFunction, or RISK_BUDGET.
        benchmark: The returns that max_tracking_error refers to.
        floored: Whether the return will have a floor.
    """

    def __init__(self, arguments: Arguments, objective: str, benchmark: Array | None, floored: bool) -> None:
        self._arguments, self._objective = arguments, objective
        self._measures = measures = Measures(arguments)
        self._l1, self._l2 = arguments["l1_coef"] or 0, arguments["l2_coef"] or 0
        # Without its penalties, an objective that is no ratio is reward × return - aversion × risk.
        self._reward = float(objective not in ("minimize_risk", RISK_BUDGET))
        self._aversion = {"maximize_return": 0, "maximize_utility": arguments["risk_aversion"]}.get(
            objective, 1
        )
        self._risk = measures[arguments["risk_measure"].value]
        self._check()

        self._caps = {name: measures[CAPS[name].value] for name in CAPS if arguments[name] is not None}
        if benchmark is not None:
            self._caps["max_tracking_error"] = measures.tracking_error(benchmark)
        self._draft = draft = Draft(
            arguments.names, *bounds(arguments, 0 if objective == RISK_BUDGET else -np.inf)
        )
        cost = self._add_costs([self._risk, *self._caps.values()], floored)
        self._return = combined((1, arguments.named(arguments.prior.mu - arguments.fees)), (-1, cost))
        ones = np.ones(len(draft.assets))
        penalty = draft.distance("size", self._l1 * ones, 0 * ones)
        add_limits(draft, arguments)
        self._add_objective()
        self._capped = {name: draft.measured(cap.block, cap.root().risk) for name, cap in self._caps.items()}
        returns = combined((self._reward, self._return), (-1, penalty)) if self._l1 else self._return
        self._gains, self._names, self._probabilities = draft.finish(returns)

    def solve(self, targets: Mapping[str, float]) -> Solution:
        """Raises ConvexOptimizationError if no portfolio is found."""
        problem = dict(self._draft.keys)
        problem["risk_limits"] = [
            {"name": name, "risk": self._capped[name], "max": self._cap(name, targets[name])}
            for name in self._caps
        ]
        if (floor := targets.get("min_return")) is not None and self._l1:
            problem["linear"] = [*problem["linear"], linear_limit("least return", self._return, floor, None)]
        else:
            problem["min_return"] = floor
        task = SolveTask(cast(Problem, problem), **(self._arguments["solver_params"] or {}))
        # Warnings about rows and columns that were made here would mean nothing to the caller.
        as_given = self._gains.shape == self._arguments.prior.returns.shape
        with contextlib.nullcontext() if as_given else _notice.muted():
            result = finish(task, self._gains, names=self._names, probabilities=self._probabilities)
        if not result.proto.positions:
            raise ConvexOptimizationError(f"the status is {result.status}: {result.message}")
        return result

    def weights(self, result: Solution) -> Array:
        return np.array([position.value for position in result.proto.positions[: len(self._draft.assets)]])

    def values(self, result: Solution) -> dict[str, float]:
        """skfolio's problem_values_. Its ratios and budgets are solved for weights times a factor."""
        arguments, weights = self._arguments, self.weights(result)
        cost = arguments.rates @ np.abs(weights - arguments.previous) + arguments.liquidation
        gain = float((arguments.prior.mu - arguments.fees) @ weights - cost)
        power = 2 if self._risk.squared else 1
        if self._l2:
            risk = self._measures.variance_of(weights)
        else:
            risk = self._risk.scale * result.proto.risk ** (power if self._takes_root else 1)
        penalty = float(self._l1 * np.abs(weights).sum() + self._l2 * weights @ weights)
        factor = 1.0
        if self._objective == RISK_BUDGET:
            shares = self._shares()
            factor = np.exp(-np.average(np.log(weights[shares > 0]), weights=shares[shares > 0]))
        elif self._objective == "maximize_ratio":
            factor = np.clip(np.abs(arguments.prior.mu).mean(), 1e-3, 1e3) / (
                gain - arguments["risk_free_rate"]
            )
        objective = (risk + penalty) * factor**power
        if self._objective in ("maximize_return", "maximize_utility"):
            objective = gain - self._aversion * risk - penalty
        values = {"expected_return": gain, "risk": risk, "factor": factor, "objective": objective}
        if self._objective != RISK_BUDGET:
            values |= {"mu_uncertainty_set": 0, "regularization": penalty * factor}
        return {name: float(value) for name, value in values.items()}

    def _check(self) -> None:
        for name, value in ("risk_aversion", self._aversion), ("l1_coef", self._l1), ("l2_coef", self._l2):
            if not value >= 0:
                raise refusal(name, "it cannot be negative")
        if self._l1 and self._objective == "maximize_ratio":
            raise refusal("l1_coef", "tailopt cannot add it to the risk in a ratio")
        if self._l2 and self._risk.risk["measure"] != "variance":
            raise refusal("l2_coef", "tailopt can add it only to RiskMeasure.VARIANCE")

    def _add_costs(self, risks: list[Measured], floored: bool) -> Terms:
        """Charge the costs wherever skfolio does. Returns the part that tailopt's own keys do not cover."""
        arguments, draft = self._arguments, self._draft
        cost = combined((arguments.liquidation, {CONSTANT: 1}))
        if arguments.rates.any() and (self._reward or floored or any(risk.pays for risk in risks)):
            # tailopt's own costs count in the return, and in every risk but a deviation.
            if not self._l1 and all(risk.pays or risk.centred for risk in risks):
                draft.keys["cost_rates"] = arguments.named(arguments.rates)
                draft.keys["current"] = arguments.named(arguments.previous)
            else:
                cost = combined((1, cost), (1, draft.distance("trade", arguments.rates, arguments.previous)))
        if draft.extras and self._objective == RISK_BUDGET:
            reason = "with min_return, tailopt can budget this risk only from the scenarios' own means"
            raise refusal("transaction_costs", reason)
        for risk in risks:
            if risk.pays:
                risk.block.charges = cost
        return cost

    @property
    def _takes_root(self) -> bool:
        return self._objective == "maximize_ratio" or not (self._aversion or self._l2)

    def _add_objective(self) -> None:
        keys, risk, aversion = self._draft.keys, self._risk, self._aversion
        if self._l2:
            risk, aversion = self._measures.ridge(aversion, self._l2), 1
        keys["risk"] = self._draft.measured(risk.block, (risk.root() if self._takes_root else risk).risk)
        if self._objective == RISK_BUDGET:
            shares = dict(zip(self._draft.assets, self._shares(), strict=True))
            keys |= {"objective": "risk_budget", "risk_budgets": shares}
        elif self._objective == "maximize_ratio":
            keys |= {"objective": "max_ratio", "risk_free": self._arguments["risk_free_rate"]}
        elif not aversion:
            keys["objective"] = "max_return"
        elif self._reward or self._l1:
            keys |= {"objective": "max_utility", "risk_aversion": aversion * risk.scale}

    def _shares(self) -> Array:
        return self._arguments.by_asset("risk_budget", 0, unset=1)

    def _cap(self, name: str, most: float) -> Any:
        risk = self._caps[name]
        if not most >= 0:
            raise refusal(name, "it cannot be negative")
        return np.sqrt(most / risk.scale) if risk.squared else most / risk.scale
