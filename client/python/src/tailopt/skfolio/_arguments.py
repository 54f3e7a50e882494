"""Reads the arguments of skfolio's estimators, and refuses those that cannot be honoured."""

import functools
import inspect
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from skfolio import RiskMeasure
from skfolio.utils.tools import _get_liquidation_turnover_and_cost

from tailopt.errors import InvalidArgumentError
from tailopt.problem import Options

Array: TypeAlias = NDArray[np.float64]

#: The argument that caps each measure.
CAPS = {f"max_{measure.value}": measure for measure in RiskMeasure if not measure.is_annualized}

# Any other argument, even one that a later skfolio adds, must keep its default.
# fmt: off
_HONOURED = frozenset({
    "objective_function", "risk_measure", "risk_aversion", "risk_budget", "risk_free_rate", "l1_coef",
    "l2_coef", "efficient_frontier_size", "prior_estimator", "min_acceptable_return", "target_weights",
    "cvar_beta", "evar_beta", "cdar_beta", "edar_beta",
    "min_weights", "max_weights", "budget", "min_budget", "max_budget", "max_short", "max_long",
    "groups", "linear_constraints", "left_inequality", "right_inequality",
    "cardinality", "group_cardinalities", "threshold_long", "threshold_short",
    "transaction_costs", "management_fees", "previous_weights", "max_turnover",
    "min_return", "max_tracking_error", *CAPS,
    "solver_params", "portfolio_params", "fallback", "raise_on_failure",
})
# fmt: on
_REASONS = {
    "solver": "tailopt is the solver, of mixed-integer problems too",
    "save_problem": "there is no CVXPY problem; result_ has the answer and its bounds",
    **dict.fromkeys(("scale_objective", "scale_constraints"), "tailopt scales each problem by itself"),
    **dict.fromkeys(
        ("add_objective", "add_constraints", "overwrite_expected_return"), "tailopt takes no CVXPY expression"
    ),
}


class RefusalError(InvalidArgumentError):
    """An argument cannot be honoured. No fallback may hide that."""


def refusal(argument: str, reason: str) -> RefusalError:
    return RefusalError(f"{argument}: {reason}", field=argument)


def check(model: Any, original: type) -> None:
    """Refuse any argument of skfolio's original class that is set, and that tailopt never honours."""
    for name, default in _defaults(original).items():
        value = getattr(model, name)
        if type(value) is not type(default) or value != default:
            reason = _REASONS.get(name, "tailopt has nothing like it")
            raise refusal(name, f"{reason}; leave it out, or use skfolio's own {original.__name__}")
    for key in model.solver_params or ():
        if key not in Options.__annotations__:
            options = ", ".join(Options.__annotations__)
            raise refusal("solver_params", f"{key!r} is no option of tailopt; those are {options}")


@functools.cache
def _defaults(original: type) -> dict[str, Any]:
    parameters = inspect.signature(original).parameters
    return {name: parameter.default for name, parameter in parameters.items() if name not in _HONOURED}


class Arguments:
    """An estimator's arguments, over the assets that its prior can invest in.

    Attributes:
        prior: skfolio's ReturnDistribution of those assets.
        names: Their names.
        liquidation: The cost of selling what was held and is not among them.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        self.prior = model._prepare_investable_distribution(
            model.prior_estimator_.return_distribution_, slim=True
        )
        self.mask = model.investable_mask_
        self.labels = getattr(model, "feature_names_in_", None)
        kept = range(len(self.prior.mu)) if self.mask is None else np.flatnonzero(self.mask)
        self.names = [f"x{j}" if self.labels is None else str(self.labels[j]) for j in kept]
        self.rates = self.by_asset("transaction_costs", 0)
        self.fees = self.by_asset("management_fees", 0)
        self.previous = self.by_asset("previous_weights", 0)
        self.liquidation: float = _get_liquidation_turnover_and_cost(
            self["previous_weights"], self["transaction_costs"], self.labels, self.mask
        )[1]
        if (self.rates < 0).any():
            raise refusal("transaction_costs", "a cost cannot be negative")

    def __getitem__(self, name: str) -> Any:
        """An argument as it was given, or None if the estimator has none such."""
        return getattr(self._model, name, None)

    def by_asset(self, name: str, fill: float, unset: float | None = None) -> Array:
        """An argument for each asset: fill where a dict lacks one, and unset (or fill) if it is None."""
        count, value = len(self.names), self[name]
        if value is None and unset is not None:
            return np.full(count, unset)
        return np.full(count, self._model._clean_input(value, count, fill, name), np.float64)

    def named(self, values: Array) -> dict[str, float]:
        """Those of a figure for each asset that are not zero."""
        return {name: value for name, value in zip(self.names, values.tolist(), strict=True) if value}
