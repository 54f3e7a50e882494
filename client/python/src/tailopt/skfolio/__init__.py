"""skfolio's MeanRisk and RiskBudgeting, solved by tailopt. They need the extra: tailopt[skfolio].

    from tailopt.skfolio import MeanRisk  # in place of: from skfolio.optimization import MeanRisk

They share a private server. To use another, fit inside `with tailopt.estimators.using(client):`.
"""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from skfolio import RiskMeasure, optimization
from skfolio.exceptions import ConvexOptimizationError
from skfolio.prior import BasePrior, EmpiricalPrior
from skfolio.utils.tools import _call_estimator, check_estimator
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.validation import column_or_1d, validate_data

from tailopt.results import Solution
from tailopt.skfolio._arguments import CAPS, Arguments, Array, RefusalError, check, refusal
from tailopt.skfolio._program import RISK_BUDGET, Program

__all__ = ["MeanRisk", "RiskBudgeting"]


class _Solved(optimization.BaseOptimization):  # type: ignore[misc]
    """What the two estimators do in place of building a CVXPY problem."""

    # Each is a list where there are several targets, and None after a failure.
    result_: Any
    problem_values_: Any

    @contextlib.contextmanager
    def _handle_optimization_errors(self, *arguments: Any, **keywords: Any) -> Iterator[None]:
        """Keep a refusal from skfolio's fallbacks, which would go on without the argument."""
        refused = None
        with super()._handle_optimization_errors(*arguments, **keywords):
            try:
                yield
            except RefusalError as error:
                refused = error
        if refused is not None:
            raise refused

    def _fit_prior(self, X: Any, y: Any, method: str, fit_params: dict[str, Any], first: bool) -> Arguments:
        self.result_ = self.problem_values_ = None
        routed = process_routing(self, method, **fit_params)
        validate_data(self, X, skip_check_array=True, reset=first)
        if not isinstance(self.risk_measure, RiskMeasure):
            raise TypeError("risk_measure must be a skfolio.RiskMeasure")
        if first:
            self.prior_estimator_ = check_estimator(self.prior_estimator, EmpiricalPrior(), BasePrior)
        prior = self.prior_estimator_
        if self.prior_estimator is None and method == "fit" and hasattr(self, "feature_names_in_"):
            # The default prior checks its input three times, which for a frame can outlast the solve.
            prior.fit(np.asarray(X), y, **routed.prior_estimator.fit)
            for part in prior, prior.mu_estimator_, prior.covariance_estimator_:
                part.feature_names_in_ = self.feature_names_in_
        else:
            _call_estimator(prior, method, X, y, routed_params=routed.prior_estimator)
        return Arguments(self)

    def _targets(self) -> dict[str, Array]:
        """The floor and the caps that are set. Each is a number, or has one for each portfolio."""
        given = {name: getattr(self, name, None) for name in ("min_return", "max_tracking_error", *CAPS)}
        return {name: np.asarray(value, np.float64) for name, value in given.items() if value is not None}

    def _solve(self, program: Program, targets: dict[str, Array]) -> None:
        points = _points(targets)
        if len(points) == 1:
            result = program.solve(points[0])
            self.weights_ = self._expand_weights_to_full_universe(program.weights(result))
            self.result_, self.problem_values_ = result, program.values(result)
            return

        results: list[Solution | None] = [None] * len(points)
        errors: list[str | None] = [None] * len(points)
        weights = np.full((len(points), self.n_features_in_), np.nan)
        for k, point in enumerate(points):
            try:
                results[k] = result = program.solve(point)
                weights[k] = self._expand_weights_to_full_universe(program.weights(result))
            except ConvexOptimizationError as error:
                if self.raise_on_failure:
                    raise
                errors[k] = str(error)
                warnings.warn(str(error), stacklevel=2)
        if all(errors):
            raise ConvexOptimizationError(
                f"none of {len(points)} targets can be met; at the last, {errors[-1]}"
            )
        self.weights_, self.result_, self.error_ = weights, results, errors
        self.problem_values_ = [None if each is None else program.values(each) for each in results]


def _points(targets: dict[str, Array]) -> list[dict[str, float]]:
    count = max((values.size for values in targets.values()), default=1)
    for name, values in targets.items():
        if values.size == 0 or values.shape not in ((), (count,)):
            raise refusal(name, "targets that are lists must have one length, of at least 1")
    columns = {name: np.broadcast_to(values, count) for name, values in targets.items()}
    return [{name: float(column[k]) for name, column in columns.items()} for k in range(count)]


class MeanRisk(_Solved, optimization.MeanRisk):  # type: ignore[misc]
    """skfolio.optimization.MeanRisk, with its arguments, methods and attributes, solved by tailopt.

    solver_params takes tailopt's options, such as {"time_limit": 10}. An argument that tailopt cannot honour
    raises InvalidArgumentError from fit, whatever fallback and raise_on_failure say.

    Attributes:
        result_: tailopt's answer, with its bounds, in tailopt's conventions; a list for several targets.
    """

    def _fit(self, X: Any, y: Any = None, method: str = "fit", **fit_params: Any) -> Self:
        check(self, optimization.MeanRisk)
        self._validate_params(method)
        if method == "partial_fit":
            self._validate_partial_fit_fallback()
        arguments = self._fit_prior(X, y, method, fit_params, first=not hasattr(self, "weights_"))
        targets, benchmark = self._targets(), self._benchmark(y, arguments)
        if self.efficient_frontier_size is not None:
            floors = self._frontier(arguments, benchmark, targets)
            targets["min_return"] = np.maximum(floors, targets.get("min_return", floors))
        with self._handle_optimization_errors(X, y, method=method, enabled=method == "partial_fit"):
            program = Program(arguments, self.objective_function.value, benchmark, "min_return" in targets)
            self._solve(program, targets)
        return self

    def _benchmark(self, y: Any, arguments: Arguments) -> Array | None:
        if self.max_tracking_error is None:
            return None
        if np.ndim(self.max_tracking_error) != 0:
            raise refusal("max_tracking_error", "it must be one number")
        rows = len(arguments.prior.returns)
        if y is None or np.shape(y) not in ((rows,), (rows, 1)):
            raise refusal("max_tracking_error", f"y must be the benchmark's return in the {rows} scenarios")
        benchmark: Array = column_or_1d(y, dtype=np.float64)
        return benchmark

    def _frontier(self, arguments: Arguments, benchmark: Array | None, targets: dict[str, Array]) -> Array:
        """skfolio's floors: from 1% above the return of the least risk, to the highest return."""
        point, *others = _points(targets)
        if others:
            raise refusal("efficient_frontier_size", "it cannot go with a list of targets")
        ends = []
        for objective in "minimize_risk", "maximize_return":
            program = Program(arguments, objective, benchmark, "min_return" in targets)
            ends.append(program.values(program.solve(point))["expected_return"])
        if ends[1] <= 0:
            raise ValueError("there is no efficient frontier, since no portfolio has a positive return")
        return np.linspace(1.01 * max(ends[0], 1e-10), ends[1], self.efficient_frontier_size)


class RiskBudgeting(_Solved, optimization.RiskBudgeting):  # type: ignore[misc]
    """skfolio.optimization.RiskBudgeting, solved by tailopt. What is said of MeanRisk holds here too."""

    def fit(self, X: Any, y: Any = None, **fit_params: Any) -> Self:
        """Fit the prior on the returns X, and find the weights whose shares of the risk are the budgets."""
        check(self, optimization.RiskBudgeting)
        arguments, targets = self._fit_prior(X, y, "fit", fit_params, first=True), self._targets()
        self._solve(Program(arguments, RISK_BUDGET, None, "min_return" in targets), targets)
        return self
