"""Draws the race on least CVaR, and the growth of cost with rows and columns."""

from importlib import import_module
from pathlib import Path
from typing import Any

from harness.results import Results
from harness.sections import rivals, sizes
from harness.tables import waited
from harness.workloads import Data

_OURS, _SECOND, _PEER = "#0b6bcb", "#d9730d", "#9aa3ad"


def draw(results: Results, path: Path) -> None:
    settings = {"svg.fonttype": "none", "svg.hashsalt": "tailopt", "font.size": 10}
    settings |= {"axes.spines.top": False, "axes.spines.right": False, "axes.titlelocation": "left"}
    with import_module("matplotlib").rc_context(settings):
        figure = import_module("matplotlib.figure").Figure(figsize=(9, 6.5), layout="constrained")
        axes = figure.subplot_mosaic([["race", "race"], ["rows", "columns"]])
        _race(axes["race"], results)
        _growth(axes["rows"], results, sizes.BY_ROWS, "rows", "Expectile 0.99, 101 columns")
        _growth(axes["columns"], results, sizes.BY_COLUMNS, "columns", "Expectile 0.99, 200,000 rows")
        figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None)


def _race(axes: Any, results: Results) -> None:
    records = {name: results.get(rivals.MEDIUM.task, name) for name in ("tailopt", *rivals.PEERS)}
    timed = [(record.seconds, name, record) for name, record in records.items() if record and record.seconds]
    for seconds, name, record in sorted(timed, key=lambda entry: -entry[0]):
        colour = _OURS if name == "tailopt" else _PEER
        axes.bar_label(axes.barh(name, seconds, color=colour), [waited(record)], padding=4)
    axes.margins(x=0.12)
    axes.set(title="Least CVaR, 10,000 × 100, from Python", xlabel="seconds")


def _growth(axes: Any, results: Results, matrices: list[Data], dimension: str, title: str) -> None:
    counts = [getattr(data, dimension) for data in matrices]
    for shape, colour in zip(sizes.SHAPES, (_OURS, _SECOND), strict=True):
        records = [results.get(sizes.least_expectile(data, shape)) for data in matrices]
        points = [(x, r.solve_seconds) for x, r in zip(counts, records, strict=True) if r and r.solve_seconds]
        if points:
            axes.loglog(*zip(*points, strict=True), "o-", color=colour, label=shape)
            axes.legend(frameon=False)
    axes.set_xticks(counts, [f"{count:,}" for count in counts])
    axes.set_xticks([], minor=True)
    axes.set(title=title, xlabel=dimension, ylabel="seconds in the solver")
