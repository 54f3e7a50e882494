"""Draws results. Only this module imports matplotlib, and only plot() imports this module."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
except ImportError as error:
    raise ImportError("plot() needs matplotlib: install the extra, tailopt[plot]") from error

_MOST_BARS = 30


def bars(values: "pd.Series[float]", quantity: str, title: str, ax: Axes | None) -> Axes:
    """The largest of some figures by name, leaving out zeros."""
    held = values[values != 0].sort_values(key=lambda x: -x.abs(), kind="stable")
    shown = held.head(_MOST_BARS)
    if len(shown) < len(held):
        title += f"; the largest {len(shown)} of {len(held):,}"
    ax = _axes(ax, quantity, "", title)
    ax.barh(range(len(shown)), shown, color=["C0" if value > 0 else "C3" for value in shown])
    _name_rows(ax, shown.index)
    return ax


def histograms(distributions: dict[str, Any], threshold: float | None, title: str, ax: Axes | None) -> Axes:
    ax = _axes(ax, "loss", "density", title)
    for name, each in distributions.items():
        widths = np.diff(each.edges)
        if widths.all():
            ax.stairs(each.probabilities / widths, each.edges, fill=True, alpha=0.6, label=name)
        else:  # The loss is certain.
            ax.axvline(each.mean, label=name)
    if threshold is not None:
        ax.axvline(threshold, color="C3", linestyle="--", label="start of the tail")
    ax.legend()
    return ax


def underwater(curves: dict[str, Any], labels: "pd.Index[Any] | None", title: str, ax: Axes | None) -> Axes:
    """Drawdowns, by date if the rows have dates in order, or else by row."""
    dates = labels if isinstance(labels, pd.DatetimeIndex) and labels.is_monotonic_increasing else None
    ax = _axes(ax, "row" if dates is None else "", "drawdown", title)
    for name, each in curves.items():
        rows = each.first_row + each.rows_each * np.arange(len(each.depths))
        ax.plot(rows if dates is None else dates[rows], each.depths, label=name)
    ax.yaxis.set_inverted(True)
    ax.legend()
    return ax


def curve(points: pd.DataFrame, across: str, up: str, ax: Axes | None) -> Axes:
    """Two columns of a frontier. A point that is not proved optimal is marked."""
    ax = _axes(ax, across.replace("_", " "), up.replace("_", " "), "Frontier")
    ax.plot(points[across], points[up], marker="o")
    unproved = points[(points["status"] != "optimal") & points[up].notna()]
    if len(unproved):
        ax.plot(unproved[across], unproved[up], "x", color="C3", markersize=12, label="not proved optimal")
        ax.legend()
    return ax


def scatter(
    points: pd.DataFrame, fits: list[str], term: Hashable | None, response: str, ax: Axes | None
) -> Axes:
    """The data and the fits against their only term, or else the data against the first fit."""
    fitted = np.array(points["fitted"].tolist())
    across = fitted[:, 0] if term is None else points["first_term"].to_numpy()
    ax = _axes(ax, f"fitted: {fits[0]}" if term is None else _text(term), _text(response), "")
    ax.scatter(across, points["response"], s=8, color="grey", alpha=0.5)
    order = np.argsort(across)
    for k, name in enumerate(fits[:1] if term is None else fits):
        ax.plot(across[order], fitted[order, k], label=name)
    ax.legend()
    return ax


def coefficients(fits: dict[str, pd.DataFrame], response: str, ax: Axes | None) -> Axes:
    """Each fit's coefficients, with their intervals if they have any."""
    terms = next(iter(fits.values())).index
    cut = f"; the first {_MOST_BARS} of {len(terms):,}" if len(terms) > _MOST_BARS else ""
    ax = _axes(ax, "coefficient", "", _text(response) + cut)
    for k, (name, whole) in enumerate(fits.items()):
        table = whole.head(_MOST_BARS)
        rows = np.arange(len(table)) + 0.6 * ((k + 0.5) / len(fits) - 0.5)
        (dots,) = ax.plot(table["value"], rows, "o", label=name)
        ax.hlines(rows, table["lower"], table["upper"], color=dots.get_color())
    _name_rows(ax, terms[:_MOST_BARS])
    ax.legend()
    return ax


def _axes(ax: Axes | None, across: str, up: str, title: str) -> Axes:
    if ax is None:
        _, ax = pyplot.subplots(layout="constrained")
    ax.set(xlabel=across, ylabel=up, title=title)
    return ax


def _name_rows(ax: Axes, labels: "pd.Index[Any]") -> None:
    ax.set_yticks(range(len(labels)), [_text(label) for label in labels])
    ax.yaxis.set_inverted(True)
    ax.axvline(0, color="black", linewidth=0.8)


def _text(label: object) -> str:
    """A label that matplotlib will not read as mathematics."""
    return " / ".join(map(str, label if isinstance(label, tuple) else [label])).replace("$", r"\$")
