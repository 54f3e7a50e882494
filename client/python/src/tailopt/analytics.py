"""What evaluate, describe, backtest and study take and return. Losses are positive."""

import datetime
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Literal, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailopt import _html
from tailopt._view import View
from tailopt.problem import Interval, Risk
from tailopt.regression import Quadrature
from tailopt.results import Drawdowns, StopReason
from tailopt.v1 import backtest_pb2, describe_pb2, evaluate_pb2, quadrangle_pb2, study_pb2

__all__ = [
    "Backtest",
    "DescribeSettings",
    "Description",
    "Dispersion",
    "EvaluateSettings",
    "Evaluation",
    "Study",
    "StudySettings",
]


class EvaluateSettings(TypedDict, total=False):
    """What to report of given positions."""

    risk: Risk
    levels: Sequence[float]
    k: Sequence[float]
    failure_threshold: float
    scale: float
    quadrature: Quadrature
    degrees_of_freedom: float
    include_quadrangle_contributions: bool
    include_envelope: bool


class DescribeSettings(TypedDict, total=False):
    """Which instruments to describe, and how finely."""

    columns: Sequence[Hashable]
    levels: Sequence[float]
    plot_points: int
    values_are_losses: bool


class StudySettings(TypedDict, total=False):
    """The model, the problem and the samples of a study of sampling error."""

    measure: Literal["expectile", "cvar"]
    level: float
    degrees_of_freedom: float
    sample_sizes: Sequence[int]
    repetitions: int
    seed: int
    bounds: Interval
    tolerance: float
    time_limit: float | datetime.timedelta


class Dispersion(View[evaluate_pb2.Dispersion], of=evaluate_pb2.Dispersion):
    """How widely a loss is spread."""

    variance: float
    standard_deviation: float
    semivariance: float
    mean_absolute_semideviation: float


class Evaluation(View[evaluate_pb2.EvaluateResponse], of=evaluate_pb2.EvaluateResponse):
    """The risk of given positions."""

    risk: float
    positions: "pd.Series[float]"
    tail: pd.DataFrame
    expected_return: float
    dispersion: Dispersion
    worst_case: float
    failure_probability: float
    buffered_failure_probability: float
    drawdowns: Drawdowns | None
    row_count: int
    warnings: list[str]

    _shown = ("risk", "expected_return", "worst_case")

    @cached_property
    def risk_contributions(self) -> "pd.Series[float]":
        """Each position's share of the risk. The shares sum to it."""
        return self._series(self.proto.positions, "risk_contribution", "risk_contributions")

    def _repr_html_(self) -> str:
        figures = {"risk": self.risk, "return": self.expected_return, "worst loss": self.worst_case}
        tables = {"Positions": _html.holdings(self.positions, self.risk_contributions)}
        if self.proto.levels:
            tables["Levels"] = self.levels[["quantile", "cvar", "expectile"]]
        return _html.page("Evaluation", figures, self.warnings, tables)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """A row for each level: quantile, cvar, expectile and more, then the same for a fitted normal."""
        frame = self._frame(self.proto.levels, evaluate_pb2.LevelReport).set_index("level")
        return frame.rename(columns=lambda name: name.removeprefix("measures_"))

    @cached_property
    def quadrangles(self) -> pd.DataFrame:
        """A row for each quadrangle and level, with its five corners. Those of the mean have no level."""
        reports = [(np.nan, report) for report in self.proto.mean_quadrangles]
        reports += [(each.level, report) for each in self.proto.levels for report in each.quadrangles]
        frame = self._frame([report for _, report in reports], quadrangle_pb2.QuadrangleReport)
        return frame.assign(level=[level for level, _ in reports]).set_index(["quadrangle", "level"])

    @cached_property
    def envelope(self) -> "pd.Series[float]":
        """On request, the weights on the scenarios under which the mean loss is the risk."""
        weights = np.array(self.proto.envelope, np.float64)
        return pd.Series(weights, self._labels.index if len(weights) else None, name="envelope")


class Description(View[describe_pb2.DescribeResponse], of=describe_pb2.DescribeResponse):
    """Each instrument on its own."""

    plot_levels: NDArray[np.float64]
    normal_quantiles: NDArray[np.float64]
    normal_expectiles: NDArray[np.float64]
    row_count: int
    warnings: list[str]

    _shown = ("row_count",)

    @cached_property
    def columns(self) -> pd.DataFrame:
        """A row for each instrument: its mean, dispersion, extremes and test of normality."""
        frame = self._frame(self.proto.columns, describe_pb2.ColumnDescription)
        frame = frame.drop(columns=["plot_quantiles", "plot_expectiles"])
        return frame.rename(columns=lambda name: name.removeprefix("dispersion_"))

    @cached_property
    def tail(self) -> pd.DataFrame:
        """A row for each instrument and level: its quantile, expectile, CVaR and their tail means."""
        frames = [
            self._frame(each.tail, describe_pb2.TailRow).set_index("level") for each in self.proto.columns
        ]
        names = self.columns.index
        return pd.concat(
            frames, keys=list(names), names=names.names if any(names.names) or names.nlevels > 1 else ["name"]
        )

    @cached_property
    def plot_quantiles(self) -> pd.DataFrame:
        """A column for each instrument, to draw against normal_quantiles."""
        return self._plot("plot_quantiles")

    @cached_property
    def plot_expectiles(self) -> pd.DataFrame:
        """A column for each instrument, to draw against normal_expectiles."""
        return self._plot("plot_expectiles")

    def _plot(self, field: str) -> pd.DataFrame:
        points = np.array([getattr(each, field) for each in self.proto.columns], np.float64)
        return pd.DataFrame(points.T, pd.Index(self.plot_levels, name="level"), self.columns.index)


class Backtest(View[backtest_pb2.BacktestResponse], of=backtest_pb2.BacktestResponse):
    """The verdict on forecasts of risk. A test that does not apply is NaN."""

    forecasters: pd.DataFrame
    comparisons: pd.DataFrame
    row_count: int
    effective_row_count: float
    warnings: list[str]

    _shown = ("row_count", "warnings")


class Study(View[study_pb2.StudyResult], of=study_pb2.StudyResult):
    """How far portfolios found on samples are from the true optimum."""

    stopped_by: StopReason | None
    true_risk: float | None
    true_positions: "pd.Series[float]"
    sufficient_sample_size: int | None
    tolerance: float
    solve_seconds: float
    warnings: list[str]

    _shown = ("true_risk", "sufficient_sample_size")

    @cached_property
    def sample_sizes(self) -> pd.DataFrame:
        """A row for each size: percentiles of suboptimality and of bias, as fractions of true_risk."""
        return self._frame(self.proto.sample_sizes, study_pb2.SampleSizeReport).set_index("sample_size")
