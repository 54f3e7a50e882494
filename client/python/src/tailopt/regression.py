"""What regressions take and return. Columns are used as they are, with no change of sign."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from tailopt import _html
from tailopt._encode import enum_names
from tailopt._view import View
from tailopt.errors import NoSolutionError
from tailopt.problem import ByName
from tailopt.results import Status, StopReason
from tailopt.v1 import regression_pb2, regression_result_pb2, result_pb2

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Fit", "Inference", "Locality", "Prediction", "Quadrature", "Regression", "RegressionSettings"]

Kind: TypeAlias = Literal["least_squares", "quantile", "expectile", "expectile_linear", "superquantile"]
Responses: TypeAlias = "Hashable | list[Any] | pd.Index[Any] | np.ndarray[Any, Any]"


class Quadrature(TypedDict, total=False):
    """A rule for integrating superquantiles, in place of the exact integral."""

    rule: Literal["left", "right", "simpson"]
    intervals: int


class Locality(TypedDict, total=False):
    """Weights the rows by their nearness to a point."""

    point: ByName
    kernel: Literal["inverse_distance", "gaussian"]
    bandwidth: float


class Inference(TypedDict, total=False):
    """Asks for standard errors and confidence intervals. True or an estimator's name serves too."""

    estimator: Literal["sandwich", "bootstrap"]
    confidence: float
    resamples: int
    seed: int


class RegressionSettings(TypedDict, total=False):
    """The rest of a regression. A term maps columns to powers: {"x1": 1, "x3": -1} is x1 / x3."""

    predictors: Sequence[Hashable]
    terms: Sequence[Mapping[Any, float]]
    no_intercept: bool
    formulation: Literal["deviation", "error", "full_program"]
    quadrature: Quadrature
    locality: Locality
    inference: Inference | bool | Literal["auto", "sandwich", "bootstrap"]
    plot_points: int
    relative_gap: float
    time_limit: float | datetime.timedelta


class Fit(View[regression_result_pb2.RegressionFit], of=regression_result_pb2.RegressionFit):
    """The regression at one level."""

    level: float
    status: Status
    intercept: float
    coefficients: "pd.Series[float]"
    error: float
    lower_bound: float
    r_squared: float
    adjusted_r_squared: float | None
    local_estimate: float | None
    iterations: int
    no_intercept: bool

    _shown = ("level", "status", "intercept", "r_squared")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Any intercept and each coefficient, with standard_error, lower and upper if they were asked for."""
        intercept = regression_result_pb2.RegressionCoefficient(name="(intercept)", value=self.intercept)
        if self.proto.HasField("intercept_interval"):
            intercept.interval.CopyFrom(self.proto.intercept_interval)
        constants = [] if self.no_intercept else [intercept]
        frame = self._frame([*constants, *self.proto.coefficients], type(intercept))
        return frame.rename(columns=lambda name: name.removeprefix("interval_"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the coefficients, and any intervals, with matplotlib."""
        from tailopt import _plot

        return _plot.coefficients({self._title: self.summary}, "", ax)

    @property
    def _title(self) -> str:
        return f"level {self.level:g}" if self.level else "mean"


class Regression(View[regression_result_pb2.RegressResult], of=regression_result_pb2.RegressResult):
    """The answer to a regression. intercept, coefficients and r_squared are those of the first fit."""

    status: Status
    stopped_by: StopReason | None
    message: str
    warnings: list[str]
    intercept: float | None
    coefficients: "pd.Series[float]"
    r_squared: float | None
    fits: list[Fit]
    crossings: pd.DataFrame
    points: pd.DataFrame
    row_count: int
    solve_seconds: float
    response: str

    _shown = ("status", "intercept", "r_squared")

    @cached_property
    def responses(self) -> dict[Hashable, "Regression"]:
        """After a regression of a list of responses, the answer for each."""
        labels = self._labels.of_names(each.response for each in self.proto.responses)
        answers = (Regression(each, self._labels) for each in self.proto.responses)
        return dict(zip(labels, answers, strict=True))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each response and level: "(intercept)", each coefficient, "(r_squared)" and "(status)".

        A response without a fit has no row.
        """
        answers = self.proto.responses or [self.proto]
        fits = [(each.response, fit) for each in answers for fit in each.fits]
        terms = self._labels.of_names(term.name for _, fit in fits[:1] for term in fit.coefficients)
        rows = [[fit.intercept, *[term.value for term in fit.coefficients], fit.r_squared] for _, fit in fits]
        index = pd.MultiIndex.from_arrays(
            [self._labels.of_names(name for name, _ in fits), [fit.level for _, fit in fits]],
            names=["response", "level"],
        )
        frame = pd.DataFrame(rows, index, ["(intercept)", *terms, "(r_squared)"], np.float64)
        statuses = enum_names(result_pb2.SolveStatus.DESCRIPTOR)
        frame["(status)"] = [statuses[fit.status] for _, fit in fits]
        return frame

    @property
    def model(self) -> regression_result_pb2.RegressionModel:
        """The fits in the form that Client.predict takes. Its JSON is the command line's model file."""
        return self.proto.model

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw with matplotlib the data and the fits if there are plot_points, or else the coefficients."""
        from tailopt import _plot

        if not self.fits:
            why = "each of responses has its own" if self.proto.responses else f"the status is {self.status}"
            raise NoSolutionError(f"there is no fit to draw: {why}")
        if not self.proto.points:
            return _plot.coefficients({fit._title: fit.summary for fit in self.fits}, self.response, ax)
        term = self.coefficients.index[0] if len(self.coefficients) == 1 else None
        return _plot.scatter(self.points, [fit._title for fit in self.fits], term, self.response, ax)

    def _repr_html_(self) -> str:
        tables = {"Fits": self.table} if self.proto.responses else {}
        for fit in self.fits:
            title = f"{fit._title.capitalize()}: {fit.status}, R² {fit.r_squared:.4g}"
            tables[title] = (
                fit.summary if fit.summary["redundant"].any() else fit.summary.drop(columns="redundant")
            )
        figures = {"response": self.response or None, "rows": self.row_count}
        return _html.page(f"Regression: {self.status}", figures, [self.message, *self.warnings], tables)


class Prediction(View[regression_pb2.PredictResponse], of=regression_pb2.PredictResponse):
    """A model's predictions. Each fit is labelled by its level, which is zero for least squares."""

    row_count: int

    @cached_property
    def values(self) -> pd.DataFrame:
        """A row for each row of the data, and a column for each fit."""
        columns = {each.level: np.array(each.values, np.float64) for each in self.proto.predictions}
        return pd.DataFrame(columns, index=self._labels.index)

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """A row for each fit: the mean, the spread and the failure probabilities of its predictions."""
        frame = self._frame(
            [each.statistics for each in self.proto.predictions], regression_pb2.SurrogateStatistics
        )
        return frame.set_axis(pd.Index([each.level for each in self.proto.predictions], name="fit"))

    @cached_property
    def tails(self) -> pd.DataFrame:
        """A row for each fit and each level asked for: the quantile, superquantile and expectile."""
        frames = {
            each.level: self._frame(each.statistics.tails, regression_pb2.SurrogateTail).set_index("level")
            for each in self.proto.predictions
        }
        return pd.concat(frames, names=["fit"])
