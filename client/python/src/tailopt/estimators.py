"""scikit-learn estimators. They need the extra: tailopt[sklearn].

They share a private server. To use another, fit inside `with using(client):`, which keeps connections
and secrets out of an estimator's parameters and pickles.
"""

import dataclasses
import warnings
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from tailopt._block import BLOCK_BYTES
from tailopt._fitting import current_client, finish, using
from tailopt._frames import Layout, native
from tailopt.problem import Measure, Problem, Risk, long_only
from tailopt.regression import Kind, Regression
from tailopt.tasks import RegressTask, SolveTask

__all__ = [
    "ExpectileRegressor",
    "LeastSquaresRegressor",
    "LinearExpectileRegressor",
    "Portfolio",
    "QuantileRegressor",
    "SuperquantileRegressor",
    "using",
]


def _weights(sample_weight: ArrayLike | None, count: int) -> NDArray[np.float64] | None:
    if sample_weight is None:
        return None
    if np.ndim(np.asarray(sample_weight)) == 0:
        sample_weight = np.full(count, sample_weight)
    weights: NDArray[np.float64] = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, ensure_non_negative=True, input_name="sample_weight"
    )
    if weights.shape != (count,):
        raise ValueError(f"sample_weight has shape {weights.shape}, for {count} samples")
    if not weights.any():
        raise ValueError("every sample weight is zero")
    return weights


def _independent_columns(features: NDArray[Any], constants: int) -> NDArray[np.intp]:
    """The columns that any constant and the columns before them do not span, or else the first."""
    rows = len(features)
    basis = np.full((rows, constants), rows**-0.5)
    kept: list[int] = []
    for j, column in enumerate(features.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)  # Gram-Schmidt needs a second round to stay orthogonal.
        if np.linalg.norm(rest) > 1e-10 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(j)
    return np.array(kept or [0], np.intp)


class _Regressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A linear model, with an intercept unless fit_intercept is offered and is False.

    Attributes:
        coef_: A coefficient for each feature.
        intercept_: The constant term.
        result_: The server's whole answer, or None if the response was constant.
    """

    _kind: ClassVar[Kind]
    fit_intercept = True
    result_: Regression | None

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A feature that those before it determine gets the coefficient zero."""
        features, response = validate_data(self, X, y, dtype=[np.float64, np.float32], y_numeric=True)
        weights = _weights(sample_weight, len(response))
        counted = np.arange(len(response)) if weights is None else np.flatnonzero(weights)
        width, constants = features.shape[1], int(self.fit_intercept)

        # The server refuses these two cases, which scikit-learn expects an estimator to fit.
        if (response[counted] == constants * response[counted[0]]).all():
            self.result_, self.coef_, self.intercept_ = None, np.zeros(width), float(response[counted[0]])
            return self
        used = np.arange(width)
        if len(counted) < width + constants:
            warnings.warn(f"{len(counted)} samples cannot determine {width} coefficients", stacklevel=2)
            used = _independent_columns(features[counted], constants)
            features = features[:, used]

        names = [f"x{j}" for j in used]
        step = max(1, BLOCK_BYTES // (8 * len(names)))
        starts = range(0, len(response), step)
        chunks = (np.column_stack([features[i : i + step], response[i : i + step]]) for i in starts)
        task = RegressTask("y", self._kind, getattr(self, "level", ()), no_intercept=not constants)
        self.result_ = result = finish(task, chunks, names=[*names, "y"], probabilities=weights)
        self.coef_ = np.zeros(width)
        self.coef_[used] = result.coefficients[names]
        self.intercept_ = result.fits[0].intercept
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        """The fitted statistic of the response at each row."""
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, reset=False) @ self.coef_ + self.intercept_)


class LeastSquaresRegressor(_Regressor):
    """Linear regression of the mean."""

    _kind = "least_squares"

    def __init__(self, *, fit_intercept: bool = True) -> None:
        self.fit_intercept = fit_intercept


class QuantileRegressor(_Regressor):
    """Linear regression of the quantile at a level."""

    _kind = "quantile"

    def __init__(self, level: float = 0.5, *, fit_intercept: bool = True) -> None:
        self.level = level
        self.fit_intercept = fit_intercept


class ExpectileRegressor(_Regressor):
    """Linear regression of the expectile at a level, by asymmetric least squares."""

    _kind = "expectile"

    def __init__(self, level: float = 0.5, *, fit_intercept: bool = True) -> None:
        self.level = level
        self.fit_intercept = fit_intercept


class LinearExpectileRegressor(_Regressor):
    """Linear regression of the expectile at a level other than 0.5, by its piecewise-linear error."""

    _kind = "expectile_linear"

    def __init__(self, level: float = 0.75) -> None:
        self.level = level


class SuperquantileRegressor(_Regressor):
    """Linear regression of the superquantile (CVaR): the mean of the response above a level."""

    _kind = "superquantile"

    def __init__(self, level: float = 0.5) -> None:
        self.level = level


class Portfolio(BaseEstimator):  # type: ignore[misc]
    """The portfolio of least risk, long only and fully invested unless problem says otherwise.

    Args:
        measure: The measure of risk.
        level: Its confidence.
        problem: Keys to add to the problem or to replace in it, such as {"bounds": (0, 0.2)}.
        score_risk: What score measures: by default CVaR at 0.95, against the problem's benchmark if it has
            one. It does not follow measure and level, so that a search can compare them.

    Attributes:
        weights_: A position for each column of X, in their order. A column of dates does not count.
        result_: The server's whole answer.
    """

    score_risk: Risk | None = None  # An estimator that an earlier release pickled has none.

    def __init__(
        self,
        measure: Measure = "expectile",
        level: float = 0.99,
        problem: Problem | None = None,
        score_risk: Risk | None = None,
    ) -> None:
        self.measure = measure
        self.level = level
        self.problem = problem
        self.score_risk = score_risk

    def fit(self, X: ArrayLike, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Optimise on the returns X. Raises NoSolutionError if no portfolio meets the limits."""
        returns, frame = self._validated(X, reset=True)
        task = SolveTask(self._problem())
        # scikit-learn has taken every column for a feature, so none may be left out as an id or a flag.
        task._reading = dataclasses.replace(task._reading, traded=False)
        table = returns if frame is None else pd.DataFrame(returns, frame.index, frame.columns, copy=False)
        result = finish(task, table, probabilities=_weights(sample_weight, len(returns)))
        self.weights_ = result.positions.to_numpy(copy=True)
        self.result_ = result
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        """The portfolio's return in each row, before trading costs."""
        check_is_fitted(self)
        return np.asarray(self._validated(X, reset=False)[0] @ self.weights_)

    def score(self, X: ArrayLike, y: None = None, sample_weight: ArrayLike | None = None) -> float:
        """Minus the portfolio's score_risk on X, before trading costs, so that more is better."""
        check_is_fitted(self)
        returns, frame = self._validated(X, reset=False)
        positions, benchmark = self.result_.positions, self._problem()["risk"].get("benchmark", {})
        evaluation = current_client().evaluate(
            pd.DataFrame(returns, None if frame is None else frame.index, positions.index, copy=False),
            positions,
            probabilities=_weights(sample_weight, len(returns)),
            risk=self.score_risk or {"measure": "cvar", "level": 0.95, "benchmark": benchmark},
        )
        return -evaluation.risk

    def _validated(self, X: ArrayLike, reset: bool) -> tuple[NDArray[Any], pd.DataFrame | None]:
        """The returns, and the frame that has their labels if there is one."""
        table, dtypes = native(X), [np.float64, np.float32]
        if not isinstance(table, pd.DataFrame):
            return validate_data(self, table, reset=reset, dtype=dtypes), None
        frame = Layout(table, traded=False, spared=())(table)
        returns = validate_data(self, frame, reset=reset, dtype=dtypes)
        # scikit-learn checks the order only of names that are strings.
        if (
            not reset
            and set(frame.columns) == set(names := self.result_.positions.index)
            and list(frame.columns) != list(names)
        ):
            raise ValueError("the columns must be in the same order as they were in fit")
        return returns, frame

    def _problem(self) -> Problem:
        return long_only(self.measure, self.level, **(self.problem or {}))
