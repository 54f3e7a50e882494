"""tailopt.skfolio beside skfolio: the same estimator, frame and arguments, but for the import."""

import importlib
import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from harness.results import Results
from harness.sections import Section
from harness.tables import duration, table
from harness.targets import Target, known, rounded

_PREFIX = "Skfolio/"
_WALK = "walk-forward"
# skfolio solves these two on the covariance alone, and fitting the prior is much of either side's time.
_MOMENTS = ("variance", "standard_deviation")
# fmt: off
_ON_SCENARIOS = (
    "semi_variance", "semi_deviation", "mean_absolute_deviation", "first_lower_partial_moment",
    "worst_realization", "cvar", "evar", "max_drawdown", "average_drawdown", "ulcer_index", "cdar", "edar",
    "gini_mean_difference",
)
# fmt: on
_GINI_ROWS = 500
_PATIENCE_SECONDS = 20.0


def _race(results: Results, rows: int = 8312, window: int = 2000) -> None:
    library, ours = importlib.import_module("skfolio"), importlib.import_module("tailopt.skfolio").MeanRisk
    theirs = partial(
        importlib.import_module("skfolio.optimization").MeanRisk,
        solver_params={"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "time_limit": _PATIENCE_SECONDS},
        raise_on_failure=False,
    )
    prices = importlib.import_module("skfolio.datasets").load_sp500_dataset()
    returns = prices.pct_change().iloc[1:].tail(rows)
    with warnings.catch_warnings(action="ignore"):
        for kind in ours, theirs:  # Pays for lazy imports and the private server.
            kind(risk_measure=library.RiskMeasure.CVAR).fit(returns.tail(200))
        for name in (*_MOMENTS, *_ON_SCENARIOS):
            frame = returns.tail(_GINI_ROWS) if name == "gini_mean_difference" else returns
            models = [kind(risk_measure=library.RiskMeasure(name)) for kind in (ours, theirs)]
            results.figures[_PREFIX + name] = _fits(name, frame, *models)

        selection, walks = importlib.import_module("skfolio.model_selection"), []
        quarterly = selection.WalkForward(test_size=63, train_size=window)
        for kind in ours, theirs:
            model = kind(risk_measure=library.RiskMeasure.CVAR)
            walks.append(_timed(partial(selection.cross_val_predict, model, returns, cv=quarterly)))
    (our_seconds, our_walk), (their_seconds, their_walk) = walks
    if not np.allclose(our_walk.returns, their_walk.returns, rtol=0, atol=1e-4):
        raise RuntimeError("the walk-forward's returns are not skfolio's")
    results.figures[_PREFIX + _WALK] = {"wait": our_seconds, "skfolio": their_seconds, "solved": 1}


def _fits(name: str, frame: Any, ours: Any, theirs: Any) -> dict[str, float]:
    """Both answers are scored by skfolio's Portfolio."""
    our_seconds, their_seconds = (_timed(partial(model.fit, frame))[0] for model in (ours, theirs))
    least = getattr(ours.predict(frame), name)
    solved = theirs.weights_ is not None and their_seconds < _PATIENCE_SECONDS
    excess = getattr(theirs.predict(frame), name) / least - 1 if solved else 0
    if ours.result_.status != "optimal" or (excess < -1e-6 and theirs.weights_.min() > -1e-8):
        raise RuntimeError(f"{name}: the status is {ours.result_.status}, and skfolio is {excess:.1e} above")
    return {"wait": our_seconds, "skfolio": their_seconds, "solved": float(solved), "excess": float(excess)}


def _timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """The median of as many runs, up to 21, as begin within a second."""
    times: list[float] = []
    while len(times) < 21 and sum(times) < 1:
        start = time.perf_counter()
        answer = job()
        times.append(time.perf_counter() - start)
    return statistics.median(times), answer


def _lead(results: Results, names: tuple[str, ...]) -> float:
    found = [results.figures.get(_PREFIX + name, {}) for name in names]
    return min(known(figures.get("skfolio")) / known(figures.get("wait")) for figures in found)


def _table(results: Results) -> str:
    rows = []
    for name in (*_MOMENTS, *_ON_SCENARIOS, _WALK):
        if figures := results.figures.get(_PREFIX + name):
            theirs, lead = duration(figures["skfolio"]), f"{rounded(_lead(results, (name,)))}×"
            if not figures["solved"]:
                theirs, lead = f"no answer in {theirs}", f"over {lead}"
            elif abs(figures.get("excess", 0)) > 1e-6:
                theirs += f" (off by {figures['excess']:.0e})"
            rows.append([name.replace("_", " "), duration(figures["wait"]), theirs, lead])
    return table(["", "tailopt.skfolio", "skfolio", "Ratio"], rows) if rows else "Not measured."


_FASTER = "× as fast as skfolio"

# fmt: off
SECTIONS = [
    Section(
        "skfolio",
        measure=_race,
        targets=[
            Target("`MeanRisk` on 8,312 × 20 real prices, each measure of scenarios: the least lead",
                   partial(_lead, names=_ON_SCENARIOS), _FASTER, at_least=20),
            Target("`MeanRisk` on 8,312 × 20 real prices, variance and its root: the least lead",
                   partial(_lead, names=_MOMENTS), _FASTER, at_least=20),
            Target("A walk-forward of least CVaR on 2,000-day windows",
                   partial(_lead, names=(_WALK,)), _FASTER, at_least=5),
        ],
        blocks={"skfolio": _table},
    ),
]
# fmt: on
