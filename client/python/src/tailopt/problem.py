"""Problems and options. They are plain dicts with the keys of the problem file."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

import pandas as pd

__all__ = [
    "LinearLimit",
    "Options",
    "PositionCount",
    "Problem",
    "Range",
    "Risk",
    "RiskLimit",
    "Rows",
    "hedge",
    "long_only",
]

Measure: TypeAlias = Literal[
    "expectile",
    "cvar",
    "mixed_cvar",
    "worst_case",
    "variance",
    "mad",
    "standard_deviation",
    "lower_partial_moment",
    "semideviation",
    "semivariance",
    "gini",
    "evar",
    "max_drawdown",
    "average_drawdown",
    "ulcer_index",
    "cdar",
    "edar",
]
ByName: TypeAlias = "Mapping[Any, float] | pd.Series[float]"


class Range(TypedDict, total=False):
    """A closed interval. An absent side does not bind. A tuple (min, max) serves too."""

    min: float | None
    max: float | None


Interval: TypeAlias = Range | tuple[float | None, float | None]


class Rows(TypedDict):
    """A run of scenarios: count of them from first, which counts from 0."""

    first: int
    count: int


class Risk(TypedDict, total=False):
    """A measure applied to a portfolio's loss. Less is better."""

    measure: Measure
    level: float
    levels: Sequence[float]
    weights: Sequence[float]
    deviation: bool
    benchmark: ByName
    target: float
    path_length: int
    rows: Rows
    instruments: Sequence[Hashable]


class LinearLimit(Range, total=False):
    """Keeps the sum of terms[name] × position within min and max."""

    name: str
    terms: ByName


class RiskLimit(TypedDict, total=False):
    """Keeps a risk at or below max."""

    name: str
    risk: Risk
    max: float


class PositionCount(TypedDict, total=False):
    """Lets at most max of the instruments be held."""

    name: str
    instruments: Sequence[Any]
    max: int


class Problem(TypedDict, total=False):
    """What to optimise and under which limits. Nothing is implied: an absent limit does not bind."""

    objective: Literal["min_risk", "max_return", "max_utility", "max_ratio", "risk_budget"]
    risk: Risk
    risk_aversion: float
    risk_free: float
    risk_budgets: ByName
    fixed: ByName
    budget: Interval
    bounds: Interval
    position_bounds: Mapping[Any, Interval]
    linear: Sequence[LinearLimit]
    min_return: float
    expected_returns: ByName
    risk_limits: Sequence[RiskLimit]
    max_gross: float
    current: ByName
    max_turnover: float
    cost_rate: float
    cost_rates: ByName
    max_positions: int
    min_position: float
    min_positions: ByName
    position_counts: Sequence[PositionCount]
    max_trades: int
    min_trade: float
    lot_sizes: ByName


class Options(TypedDict, total=False):
    """How to solve, when to stop and what to report. A time limit is in seconds."""

    method: Literal["auto", "band", "aggregation", "primal", "dual"]
    engine: Literal["auto", "dense", "simplex", "barrier"]
    relative_gap: float
    absolute_gap: float
    time_limit: float | datetime.timedelta
    iteration_limit: int
    warm_start: ByName
    include_progress_positions: bool
    include_envelopes: bool
    include_loss_histogram: bool


def long_only(measure: Measure = "expectile", level: float = 0.99, **changes: Unpack[Problem]) -> Problem:
    """The problem of least risk, long only and fully invested. Keywords add or replace keys.

    Bounds that have only a max keep the floor of zero.
    """
    if (bounds := changes.get("bounds")) is not None:
        changes["bounds"] = _floored(bounds)
    return {"risk": _risk(measure, level), "budget": (1, 1), "bounds": (0, None), **changes}


def _floored(bounds: Interval) -> Interval:
    if isinstance(bounds, dict) and bounds.get("min") is None and bounds.get("max") is not None:
        return {**bounds, "min": 0}
    if isinstance(bounds, tuple | list) and len(bounds) == 2 and bounds[0] is None and bounds[1] is not None:
        return 0, bounds[1]
    return bounds


def hedge(
    book: Hashable, measure: Measure = "expectile", level: float = 0.99, **changes: Unpack[Problem]
) -> Problem:
    """The problem of holding one unit of book and hedging it, unconstrained, with the other columns."""
    return {"risk": _risk(measure, level), "fixed": {book: 1}, **changes}


def _risk(measure: Measure, level: float) -> Risk:
    if measure.lower() in ("expectile", "cvar", "evar", "cdar", "edar"):
        return {"measure": measure, "level": level}
    return {"measure": measure}
