"""The order of rows in time, which returns and drawdowns depend on."""

from typing import Any

import pandas as pd

from tailopt._encode import enum_names, refuse
from tailopt.v1 import problem_pb2

_DRAWDOWNS = frozenset({"max_drawdown", "average_drawdown", "ulcer_index", "cdar", "edar"})


def needs_order(*risks: problem_pb2.Risk) -> bool:
    """Whether any of the risks takes the rows as periods."""
    names = enum_names(problem_pb2.Measure.DESCRIPTOR)
    return any(names.get(risk.measure) in _DRAWDOWNS for risk in risks)


def dates_of(index: "pd.Index[Any]") -> "pd.Index[Any] | None":
    """What orders the rows, or None if their labels are not dates."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if index.dtype.kind in "iuf":
        return index if "date" in str(index.name).lower() or (len(index) and index.min() >= 180001) else None
    try:
        return pd.to_datetime(index.astype(str), format="ISO8601", utc=True)
    except (TypeError, ValueError):
        return None


def is_newest_first(index: "pd.Index[Any] | None") -> bool:
    dates = None if index is None else dates_of(index)
    return dates is not None and dates.is_monotonic_decreasing and not dates.is_monotonic_increasing


def require_oldest_first(index: "pd.Index[Any] | None") -> None:
    """For rows that cannot be turned round: those of an iterator or a stored set."""
    if is_newest_first(index):
        raise refuse("scenarios", "the newest date comes first; a drawdown needs the oldest first")
