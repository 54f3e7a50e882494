"""What optimisations return. The comments in the .proto files give each field's unit and sign."""

import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailopt import _html
from tailopt._encode import refuse, suggest
from tailopt._notice import of_parts
from tailopt._view import View
from tailopt.errors import NoSolutionError
from tailopt.v1 import frontier_pb2, progress_pb2, result_pb2, solver_pb2

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "Drawdowns",
    "Frontier",
    "FrontierPoint",
    "LossDistribution",
    "LossHistogram",
    "Progress",
    "ServerInfo",
    "ServerLimits",
    "Solution",
]

Status: TypeAlias = Literal["optimal", "feasible", "no_solution", "infeasible", "unbounded", "imprecise"]
Chart: TypeAlias = Literal["positions", "risk_contributions", "losses", "drawdowns"]
StopReason: TypeAlias = Literal["requested", "time_limit", "iteration_limit", "shutdown"]


class Progress(View[progress_pb2.Progress], of=progress_pb2.Progress):
    """The state of a long call. The bounds enclose the optimum, and are None until they are known."""

    sequence: int
    iteration: int
    phase: str
    lower_bound: float | None
    upper_bound: float | None
    partition_size: int
    elapsed_seconds: float
    positions: "pd.Series[float]"
    received_rows: int
    part: int
    part_count: int
    nodes: int

    _shown = ("phase", "iteration", "lower_bound", "upper_bound", "partition_size")


class Drawdowns(View[result_pb2.Drawdowns], of=result_pb2.Drawdowns):
    """The deepest drawdown in each run of rows_each scenarios, from first_row on."""

    first_row: int
    rows_each: int
    depths: NDArray[np.float64]


class LossDistribution(View[result_pb2.LossDistribution], of=result_pb2.LossDistribution):
    """A histogram of the loss."""

    edges: NDArray[np.float64]
    probabilities: NDArray[np.float64]
    mean: float
    tail_threshold: float | None
    drawdowns: Drawdowns | None


class LossHistogram(View[result_pb2.LossHistogram], of=result_pb2.LossHistogram):
    """The loss of the returned positions, and of the fixed and current ones."""

    after: LossDistribution
    before: LossDistribution | None


class Solution(View[result_pb2.SolveResult], of=result_pb2.SolveResult):
    """The answer to a problem. Look at status first: an infeasible problem is an answer, not an error."""

    status: Status
    stopped_by: StopReason | None
    message: str
    warnings: list[str]
    objective: float | None
    lower_bound: float | None
    upper_bound: float | None
    risk: float | None
    risk_before: float | None
    expected_return: float | None
    cost: float | None
    limits: pd.DataFrame
    tail: pd.DataFrame
    loss_histogram: LossHistogram | None
    conflict: list[str]
    remedies: pd.DataFrame
    direction: "pd.Series[float]"
    method: str | None
    engine: str | None
    iterations: int
    handovers: int
    partition_size: int
    nodes: int
    solve_seconds: float
    row_count: int

    _shown = ("status", "objective", "lower_bound", "upper_bound")

    @cached_property
    def positions(self) -> "pd.Series[float]":
        """Units of each instrument. Raises NoSolutionError if no portfolio meets the limits."""
        return self._by_instrument("value", "positions")

    @cached_property
    def risk_contributions(self) -> "pd.Series[float]":
        """Each position's share of the risk. The shares sum to it."""
        return self._by_instrument("risk_contribution", "risk_contributions")

    @cached_property
    def envelopes(self) -> pd.DataFrame:
        """On request, the dual weights on scenarios: a column for each risk limit, "" for the objective."""
        columns = {each.limit: np.array(each.weights, np.float64) for each in self.proto.envelopes}
        return pd.DataFrame(columns, index=self._labels.index if columns else None)

    def plot(self, kind: Chart = "positions", ax: "Axes | None" = None) -> "Axes":
        """Draw with matplotlib. The losses and the drawdowns need include_loss_histogram=True."""
        from tailopt import _plot

        if kind not in get_args(Chart):
            raise refuse("kind", f"unknown value {kind!r}{suggest(kind, get_args(Chart))}")
        title = self.status if self.risk is None else f"{self.status}, with a risk of {self.risk:.4g}"
        if kind in ("positions", "risk_contributions"):
            return _plot.bars(getattr(self, kind), kind.replace("_", " ").removesuffix("s"), title, ax)
        if (losses := self.loss_histogram) is None:
            raise refuse("kind", f"the {kind} need a portfolio, solved with include_loss_histogram=True")
        drawn = {"after": losses.after} | ({} if losses.before is None else {"before": losses.before})
        if kind == "losses":
            return _plot.histograms(drawn, losses.after.tail_threshold, title, ax)
        if losses.after.drawdowns is None:
            raise refuse("kind", "the problem's risk is no measure of drawdowns")
        curves = {name: each.drawdowns for name, each in drawn.items()}
        return _plot.underwater(curves, self._labels.index, title, ax)

    def _repr_html_(self) -> str:
        figures = {
            "objective": self.objective,
            "lower bound": self.lower_bound,
            "upper bound": self.upper_bound,
            "risk": self.risk,
            "risk before": self.risk_before,
            "return": self.expected_return,
            "cost": self.cost or None,
        }
        tables = {"Limits": self.limits, "Remedies": self.remedies, "Direction": self.direction.to_frame()}
        if self.proto.positions:
            tables = {"Positions": _html.holdings(self.positions, self.risk_contributions), **tables}
        conflict = f"These limits conflict: {', '.join(self.conflict)}" if self.conflict else ""
        return _html.page(
            f"Solution: {self.status}", figures, [self.message, conflict, *self.warnings], tables
        )

    def _by_instrument(self, field: str, title: str) -> "pd.Series[float]":
        if not self.proto.positions:
            raise NoSolutionError(f"the status is {self.status}: {self.message}")
        return self._series(self.proto.positions, field, title)


class FrontierPoint(View[frontier_pb2.FrontierPoint], of=frontier_pb2.FrontierPoint):
    """One solved problem of a frontier."""

    index: int
    count: int
    min_return: float | None
    level: float | None
    max_positions: int | None
    result: Solution


class Frontier(View[frontier_pb2.FrontierResult], of=frontier_pb2.FrontierResult):
    """The points of a sweep, in order."""

    points: list[FrontierPoint]
    stopped_by: StopReason | None
    solve_seconds: float

    @cached_property
    def curve(self) -> pd.DataFrame:
        """A row for each point: what the sweep set, and what came of it."""
        by_names = any(point.max_positions is not None for point in self.points)
        swept = ["max_positions"] if by_names else ["min_return", "level"]
        found = ["expected_return", "risk", "objective", "lower_bound", "upper_bound"]
        rows = [
            [getattr(p, name) for name in swept] + [getattr(p.result, name) for name in found]
            for p in self.points
        ]
        frame = pd.DataFrame(rows, columns=swept + found, dtype=np.float64)
        return frame.assign(status=[point.result.status for point in self.points])

    @cached_property
    def positions(self) -> pd.DataFrame:
        """A row for each point and a column for each instrument; NaN where a point has no portfolio."""
        held = {i: p.result.positions for i, p in enumerate(self.points) if p.result.proto.positions}
        return pd.DataFrame(held).T.reindex(range(len(self.points)))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw with matplotlib the return against the risk, or else the objective against what was swept."""
        from tailopt import _plot

        for swept in "level", "max_positions":
            if swept in self.curve and self.curve[swept].notna().any():
                return _plot.curve(self.curve, swept, "objective", ax)
        return _plot.curve(self.curve, "risk", "expected_return", ax)

    def _repr_html_(self) -> str:
        notes = of_parts(point.result.warnings for point in self.points)
        figures = {"points": len(self.points), "stopped by": self.stopped_by}
        return _html.page("Frontier", figures, notes, {"Curve": self.curve})


class ServerLimits(View[solver_pb2.ServerLimits], of=solver_pb2.ServerLimits):
    """The limits past which a call raises ResourceExhaustedError."""

    max_rows: int
    max_columns: int
    max_set_bytes: int
    max_memory_bytes: int
    max_disk_bytes: int
    max_solves: int
    max_queue: int
    max_message_bytes: int
    idle_timeout: datetime.timedelta | None
    max_owner_solves: int
    max_owner_memory_bytes: int
    max_owner_disk_bytes: int
    max_solve_time: datetime.timedelta | None


class ServerInfo(View[solver_pb2.GetServerInfoResponse], of=solver_pb2.GetServerInfoResponse):
    """What a server is and what it allows."""

    version: str
    highs_version: str
    kernels: str
    cores: int
    limits: ServerLimits
    page_url: str
    owner: str
    administrator: bool
