"""Random problems, an engine without Spark, and the comparison with tailopt.solve."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyspark.sql import SparkSession

import tailopt
from tailopt.spark import _evaluate, _rows, _scan, _solve
from tailopt.spark._arrow import Fault
from tailopt.spark._summary import Summary


class Batches:
    """A source of rows that runs each pass in this process, and counts what reaches the driver."""

    array = None

    def __init__(
        self,
        frame: pd.DataFrame,
        probabilities: str | None = None,
        cuts: tuple[float, ...] = (0.1, 0.1, 0.25, 0.9),
    ) -> None:
        self.labels = [name for name in frame if name != probabilities]
        self.probabilities, self.passes, self.sent = probabilities, 0, 0
        self._cuts = cuts
        self.hold(frame)

    def hold(self, frame: pd.DataFrame) -> None:
        self._frame = frame[self.labels + [self.probabilities] * bool(self.probabilities)]
        self._table = pa.table({str(name): values.to_numpy() for name, values in self._frame.items()})

    def count(self, check: Callable[[], None]) -> tuple[int, float | None]:
        self.passes += 1
        return len(self._frame), self._frame[self.probabilities].mean() if self.probabilities else None

    def scan(self, plan: _scan.Plan, check: Callable[[], None]) -> Iterator[Summary | Fault]:
        self.passes += 1
        ends = [0, *(int(cut * len(self._frame)) for cut in self._cuts), len(self._frame)]
        for first, last in pairwise(ends):
            check()
            for batch in _scan.map_batches(plan, self._table[first:last].to_batches(10_000)):
                found = _scan.load(batch["summary"][0].as_py())
                if isinstance(found, Summary):
                    self.sent += len(found.singles.row) + len(found.cells.key)
                yield found

    def solve(
        self,
        client: tailopt.Client,
        problem: Any,
        progress: Any = None,
        driver_rows: int | None = None,
        **options: Any,
    ) -> tailopt.Solution:
        return _solve.solve(self, tailopt.SolveTask(problem, **options), client, progress, driver_rows)

    def evaluate(
        self, client: tailopt.Client, positions: Any, driver_rows: int | None = None, **settings: Any
    ) -> tailopt.Evaluation:
        return _evaluate.evaluate(self, positions, settings, client, driver_rows)


@contextlib.contextmanager
def few_rows(rows: int) -> Iterator[None]:
    """Start with so many rows a pass, so that a small frame behaves as a large one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_rows, "_LEAST_ROWS", rows)
        patch.setattr(_rows, "_ROWS_PER_INSTRUMENT", 0)
        yield


def session(master: str, folder: Path, **settings: Any) -> SparkSession:
    """Spark on the loopback interface, with no UI."""
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": str(folder),
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.sql.shuffle.partitions": "2",
        "spark.log.level": "OFF",
        **settings,
    }
    return SparkSession.builder.master(master).config(map=settings).getOrCreate()


KINDS = ["plain", "sorted", "a third equal", "sparse", "lattice", "resampled", "cash", "skewed", "repeats"]


def scenarios(random: np.random.Generator, kind: str, rows: int, columns: int) -> pd.DataFrame:
    factor = random.standard_t(4, (rows, 1)) * random.uniform(0, 1.5, columns)
    values = 0.01 * (factor + random.standard_t(4, (rows, columns)) * random.uniform(0.3, 1.5, columns))
    values += random.uniform(-0.0005, 0.002, columns)
    match kind:
        case "sorted":
            values = values[np.argsort(values.sum(axis=1))]
        case "a third equal":
            values[random.random(rows) < 1 / 3] = np.quantile(values, random.choice([0.1, 0.5]), axis=0)
        case "sparse":
            values = 0.004 - (random.random(values.shape) < 0.03) * random.lognormal(-3, 1, values.shape)
        case "lattice":
            values = np.round(values * 100) / 128
        case "resampled":
            values = values[random.integers(300, size=rows)]
        case "cash":
            values[:, -1] = 0.0001
        case "repeats":
            values[:, -1] = values[:, 1] - random.choice([0, 0.5]) * values[:, 0]
        case "skewed":
            values = np.expm1(20 * values.clip(-0.2, 0.2)) * random.choice([-1, 1], columns) / 20
    return pd.DataFrame(values * random.choice([1, 1, 1e6]), columns=[f"S{j}" for j in range(columns)])


def random_risk(random: np.random.Generator, names: list[str], unit: float) -> Any:
    level = random.choice([0.5, 0.8, 0.95, 0.99])
    risk = [
        {"measure": "expectile", "level": level},
        {"measure": "cvar", "level": level},
        {"measure": "mixed_cvar", "levels": [0.7, 0.9, 0.98], "weights": random.dirichlet(np.ones(3))},
        {"measure": "worst_case"},
        {"measure": "mad"},
        {"measure": "lower_partial_moment", "target": random.choice([0, 0.01, -0.01]) * unit},
    ][random.integers(6)]
    risk["deviation"] = bool(random.random() < 0.25)
    if random.random() < 0.15:
        risk["benchmark"] = dict(zip(names[:2], random.uniform(0, 0.6, 2), strict=True))
    if random.random() < 0.15:
        risk["instruments"] = names[:3]
    return risk


def random_case(client: tailopt.Client, seed: int, rows: int = 6000) -> tuple[pd.DataFrame, str | None, Any]:
    """A frame, the name of its probabilities if it has any, and a problem."""
    random = np.random.default_rng(seed)
    frame = scenarios(random, KINDS[seed % len(KINDS)], rows, random.integers(3, 9))
    names, unit, weights = list(frame), 1e6 if frame.abs().max().max() > 1e3 else 1, None
    if random.random() < 0.3:
        weights, frame["p"] = "p", random.lognormal(0, 1.5, rows) * (random.random(rows) > 0.1)
    even = dict.fromkeys(names, 1 / len(names))
    problem = [
        {"budget": (1, 1), "bounds": (0, None)},
        {"budget": (1, 1), "bounds": (-0.2, 0.6)},
        {"budget": (1, 1)},
        {"fixed": {names[0]: 1}},
        {"fixed": {names[0]: 1}, "max_gross": 1.5},
    ][shape := random.integers(5)]
    objectives = ["min_risk", "max_return", "max_utility", "max_ratio", "risk_budget"]
    problem["objective"] = objective = random.choice(objectives, p=[0.35, 0.2, 0.15, 0.2, 0.1])
    if objective != "max_return" or random.random() < 0.3:
        problem["risk"] = random_risk(random, names, unit)
    if objective == "max_utility":
        problem["risk_aversion"] = random.choice([0.02, 0.3, 3])
    if objective == "risk_budget":
        problem["risk"].pop("instruments", None)
        problem["risk_budgets"] = {names[1]: 2}
    if random.random() < 0.25:
        problem["current"] = even | problem.get("fixed", {})
        problem["cost_rate"] = 0.0003 * unit
        if random.random() < 0.5:
            problem["max_turnover"] = 0.5
    if random.random() < 0.15:
        problem["min_return"] = frame[names].mean().quantile(0.6)
    if random.random() < 0.15:
        problem["linear"] = [{"terms": {names[1]: 1, names[2]: 2}, "min": 0.3}]
    if random.random() < 0.12 and objective != "risk_budget" and shape != 2:
        problem |= [{"max_positions": 2}, {"min_position": 0.2}, {"lot_sizes": {names[1]: 0.125}}][seed % 3]
    for _ in range(random.choice([0, 0, 1, 2]) or objective == "max_return"):
        risk = random_risk(random, names, unit)
        with warnings.catch_warnings(action="ignore"):
            held = client.evaluate(frame, even | problem.get("fixed", {}), probabilities=weights, risk=risk)
        limit = held.risk + abs(held.risk) * random.choice([-0.3, -0.05, 0.05, 0.5])
        problem.setdefault("risk_limits", []).append({"risk": risk, "max": limit})
    return frame, weights, problem


def near(figure: float | None, noise: float) -> object:
    return None if figure is None else pytest.approx(figure, rel=1e-10, abs=noise)


def assert_agrees(
    client: tailopt.Client,
    frame: pd.DataFrame,
    weights: str | None,
    problem: Any,
    solve: Callable[..., tailopt.Solution],
) -> tailopt.Solution:
    """Solve with a function of the progress and the options, and hold every figure to all the rows."""
    events = []
    with warnings.catch_warnings(action="ignore"):
        wanted = client.solve(frame, problem, probabilities=weights)
        found = solve(progress=events.append)
    if wanted.status == "imprecise":
        return found
    assert (found.status, found.row_count) == (wanted.status, len(frame)), found.message
    if found.status == "infeasible":
        assert found.conflict
        theirs = {each.limit: each for each in wanted.proto.remedies if each.sufficient}
        for remedy in found.proto.remedies:
            if remedy.limit in theirs:
                assert remedy.reachable == pytest.approx(theirs[remedy.limit].reachable, rel=1e-5, abs=1e-9)
    if found.status != "optimal":
        return found

    unit = frame.drop(columns=weights or []).std().max() * max(1, found.positions.abs().sum())
    ratio = problem.get("objective") == "max_ratio"
    noise = 2e-9 * abs(wanted.objective) + 1e-10 * (1 if ratio else unit)
    assert found.objective == pytest.approx(wanted.objective, rel=2e-7, abs=noise)
    assert found.upper_bound - found.lower_bound <= max(1e-7 * abs(found.objective), noise)
    lowers = [event.lower_bound for event in [*events, found] if event.lower_bound is not None]
    uppers = [event.upper_bound for event in [*events, found] if event.upper_bound is not None]
    assert (lowers, uppers) == (sorted(lowers), sorted(uppers, reverse=True))
    assert lowers[-1] <= wanted.upper_bound + noise
    assert uppers[-1] >= wanted.lower_bound - noise
    assert_figures(client, frame, weights, problem, found, 1e-10 * unit)
    assert found.risk_before == near(wanted.risk_before, 1e-12 * unit)
    return found


def assert_figures(
    client: tailopt.Client, frame: pd.DataFrame, weights: str | None, problem: Any, found: Any, noise: float
) -> tailopt.Solution:
    """Have the server measure the same positions, as the only ones that a problem allows."""
    limits = [{**limit, "max": 1e30} for limit in problem.get("risk_limits", [])]
    kept = {key: problem[key] for key in ("risk", "current", "cost_rate", "fixed") if key in problem}
    pinned = {name: (x, x) for name, x in found.positions.items() if name not in problem.get("fixed", {})}
    same = {**kept, "objective": "max_return", "risk_limits": limits, "position_bounds": pinned}
    with warnings.catch_warnings(action="ignore"):
        true = client.solve(frame, same, probabilities=weights)
    for figure in "risk", "expected_return", "cost":
        assert getattr(found, figure) == near(getattr(true, figure), noise), figure
    for k, limit in enumerate(problem.get("risk_limits", [])):
        value = true.limits.loc[f"risk_limits[{k}]", "value"]
        assert found.limits.loc[f"risk_limits[{k}]", "value"] == near(value, noise)
        assert value <= limit["max"] + 100 * noise
    assert found.risk_contributions.sum() == pytest.approx(found.risk or 0, rel=1e-8, abs=10 * noise)
    return true
