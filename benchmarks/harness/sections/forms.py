"""The forms in which scenarios travel, and what a caller in Python waits beyond the solver."""

import importlib
import re
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tailopt
from harness.results import Results
from harness.sections import Section
from harness.targets import Target, known, largest
from harness.timing import best_seconds
from harness.workloads import MILLION, Array, Store, market

_RUNS = 5


def solves(scenarios: Any, problem: tailopt.Problem, runs: int) -> dict[str, float]:
    """Solves on a new private server: medians, the first call's figures, and the server's peak."""
    with tailopt.Client() as client:
        client.solve(np.random.default_rng(0).normal(size=(200, 3)))
        waits, solves = [], []
        for _ in range(runs):
            start = time.perf_counter()
            answer = client.solve(scenarios, problem, time_limit=120)
            waits.append(time.perf_counter() - start)
            solves.append(answer.solve_seconds)
            if answer.status != "optimal":
                raise RuntimeError(f"the status is {answer.status}: {answer.message}")
        assert client._server is not None
        status = Path(f"/proc/{client._server._process.pid}/status").read_text()
    peak = re.search(r"VmHWM:\s+(\d+) kB", status)
    assert peak is not None
    return {
        "wait": statistics.median(waits),
        "solve": statistics.median(solves),
        "outside": statistics.median(wait - solve for wait, solve in zip(waits, solves, strict=True)),
        "first-outside": waits[0] - solves[0],
        "objective": known(answer.objective),
        "peak": 1024.0 * int(peak[1]),
    }


def _dense(results: Results, rows: int = MILLION) -> None:
    with tempfile.TemporaryDirectory() as folder:
        singles = np.load(Store(Path(folder)).path(market(rows, 101))).astype(np.float32)
    doubles = singles.astype(np.float64)
    problem = tailopt.long_only("cvar", 0.95)
    copy = best_seconds(doubles.copy)
    double, single = solves(doubles, problem, _RUNS), solves(singles, problem, _RUNS)
    results.figures["Float64"] = double | {
        "copy": copy,
        "copies": double["outside"] / copy,
        "first-copies": double["first-outside"] / copy,
    }
    results.figures["Float32"] = single | {f"{key}-ratio": single[key] / double[key] for key in single}


def layers(years: int, contracts: int) -> tuple[Any, Array]:
    """Year losses of reinsurance layers as compressed rows, per unit of cover, and their premiums.

    Each layer covers one of 25 regions, whose yearly damage has a Pareto tail. Its cedant bears a random
    share of that, and the layer pays between its attachment and twice that, in about one year of 70.
    """
    random, sparse = np.random.default_rng(7), importlib.import_module("scipy.sparse")
    damage = random.pareto(1.3, (25, years))
    rising = np.argsort(damage, axis=1).astype(np.int32)
    damage = np.take_along_axis(damage, rising, axis=1)
    hits, gains = [], []
    for region, attachment in zip(
        random.integers(25, size=contracts), random.uniform(10, 60, contracts), strict=True
    ):
        least = np.searchsorted(damage[region], attachment / 1.7)
        borne = damage[region, least:] * random.uniform(0.4, 1.7, years - least) / attachment
        hits.append(rising[region, least:][borne > 1])
        gains.append(1 - np.minimum(borne[borne > 1], 2))
    premiums = np.array([-gain.sum() / years for gain in gains]) * random.uniform(1.2, 2.5, contracts)
    starts = np.cumsum([0, *map(len, hits)], dtype=np.int32)
    by_contract = sparse.csc_array((np.concatenate(gains), np.concatenate(hits), starts), (years, contracts))
    return by_contract.tocsr(), premiums


def _sparse(results: Results, years: int = MILLION, contracts: int = 5000) -> None:
    losses, premiums = layers(years, contracts)
    problem: tailopt.Problem = {
        "objective": "max_return",
        "bounds": {"min": 0, "max": 1},
        "risk_limits": [
            {"name": "tail", "risk": {"measure": "cvar", "level": 0.99}, "max": 0.015 * contracts}
        ],
    }
    one_pass = best_seconds(lambda: losses @ premiums)
    figures = solves(tailopt.with_offsets(losses, premiums), problem, runs=1)
    size = losses.data.nbytes + losses.indices.nbytes
    results.figures["Sparse"] = figures | {
        "pass": one_pass,
        "bytes": size,
        "passes": figures["wait"] / one_pass,
        "sizes": (figures["peak"] - 500e6) / size,
    }


def _fits(results: Results, count: int = 5000) -> None:
    """Each of many stocks on their market over 90 days. statsmodels is timed on every 25th."""
    models, random = importlib.import_module("statsmodels.api"), np.random.default_rng(3)
    index = 0.01 * random.standard_t(5, 90)
    stocks = np.outer(index, random.uniform(0.5, 1.5, count)) + 0.015 * random.standard_t(5, (90, count))
    table, names = np.column_stack([index, stocks]), [f"x{j + 1}" for j in range(count)]
    design = models.add_constant(index)
    rivals: dict[tailopt.regression.Kind, tuple[list[float], Callable[[Array], Any]]] = {
        "quantile": ([0.05], lambda stock: models.QuantReg(stock, design).fit(0.05)),
        "least_squares": ([], lambda stock: models.OLS(stock, design).fit()),
    }
    with tailopt.Client() as client, warnings.catch_warnings(action="ignore"):
        for kind, (levels, rival) in rivals.items():
            fit = partial(_table, client, table, names, kind, levels)
            start = time.perf_counter()
            theirs = np.array([rival(stock).params for stock in stocks.T[::25]])
            their_seconds = (time.perf_counter() - start) * count / len(theirs)
            ours = fit()
            differences = np.abs(ours.iloc[::25, :2].to_numpy() - theirs)
            # statsmodels stops its quantile fits early, some of them far from the optimum.
            if (ours["(status)"] != "optimal").any() or len(ours) != count or np.median(differences) > 1e-4:
                raise RuntimeError(f"the {kind} fits are not optimal, or not those of statsmodels")
            seconds = statistics.median(_seconds(fit) for _ in range(3))
            results.figures[f"Fits/{kind}"] = {
                "wait": seconds,
                "statsmodels": their_seconds,
                "times-faster": their_seconds / seconds,
            }


def _table(client: tailopt.Client, *arguments: Any) -> Any:
    return client.regress(*arguments).table


def _seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


_SINGLES = "1,000,000 × 101 as float32"
_CLAIMS = "Reinsurance, 1,000,000 × 5,000, sent sparse"

# fmt: off
SECTIONS = [
    Section(
        "float32",
        measure=_dense,
        targets=[
            *(Target(f"{_SINGLES}: {what}", largest("Float32", f"{key}-ratio"), "× float64", at_most=0.65)
              for what, key in (("the wait", "wait"), ("in the solver", "solve"), ("peak memory", "peak"))),
            Target("1,000,000 × 101 from Python, private server: the wait beyond the solve",
                   largest("Float64", "copies"), "× `array.copy()`", at_most=2),
        ],
    ),
    Section(
        "sparse",
        measure=_sparse,
        targets=[
            Target(f"{_CLAIMS}: the wait", largest("Sparse", "passes"),
                   " of SciPy's sparse products", at_most=100),
            Target(f"{_CLAIMS}: peak memory", largest("Sparse", "sizes"),
                   "× the non-zeros' bytes + 500 MB", at_most=2),
        ],
    ),
    Section(
        "small-fits",
        measure=_fits,
        targets=[
            Target("5,000 quantile regressions of 90 × 1 in one call",
                   largest("Fits/quantile", "times-faster"), "× as fast as statsmodels", at_least=20),
        ],
    ),
]
# fmt: on
