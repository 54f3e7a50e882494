"""Few names, least sizes and lots: how soon a good portfolio comes, and how soon its proof.

The scenarios are those of ../shared/workloads.py, for which the best known values hold. Where that is absent
they are simulated. TAILOPT_LONG_RUN sets the seconds of the long runs, by default 30, and 60 on other seeds.
"""

import multiprocessing
import os
import runpy
import statistics
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import tailopt
from harness import textbook_mip
from harness.desks import LONGEST
from harness.golang import ROOT
from harness.results import Results
from harness.sections import Section
from harness.tables import NOT_MEASURED, duration, table
from harness.targets import Target, UnknownError, known, largest, rounded
from harness.workloads import Array

_SHARED = ROOT.parent / "shared" / "workloads.py"
_EARLY = 50  # continuous solves


@dataclass(frozen=True)
class _Case:
    name: str
    rows: int
    columns: int
    continuous: Any
    rules: dict[str, Any]
    best_known: float
    scale: float = 1

    @property
    def problem(self) -> Any:
        return self.continuous | self.rules

    def gains(self, seed: int = 1) -> Array:
        if _SHARED.exists():
            gains: Array = runpy.run_path(str(_SHARED))["stocks"](self.rows, self.columns, seed)
            return self.scale * gains
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "gains.npy"
            flags = f"--rows={self.rows} --instruments={self.columns} --seed={seed} --quiet".split()
            subprocess.run([os.environ["TAILOPT_BINARY"], "simulate", *flags, f"--output={path}"], check=True)
            gains = np.load(path)
            return self.scale * gains


def _hedge(measure: str, level: float, book: float, most: float) -> dict[str, Any]:
    risk = {"measure": measure, "level": level}
    return {"risk": risk, "fixed": {"x0": book}, "bounds": {"min": -most, "max": most}}


_LONG = {"risk": {"measure": "cvar", "level": 0.95}, "budget": {"min": 1, "max": 1}, "bounds": {"min": 0}}
_TENS = {"lot_sizes": {f"x{j}": 10 for j in range(1, 30)}}
# fmt: off
_CASES = [
    _Case("10 names, 2,500 × 50", 2500, 50, _LONG, {"max_positions": 10}, 0.0194585715),
    _Case("10 names, 10,000 × 392", 10_000, 392, _LONG, {"max_positions": 10}, 0.0173981701),
    _Case("5 hedges, 100,000 × 101", 100_000, 101, _hedge("expectile", 0.99, 1, 1), {"max_positions": 5},
          0.0501269322),
    _Case("Least size, 2,500 × 100", 2500, 100, _LONG, {"min_position": 0.04}, 0.0184775766),
    _Case("Lots, 20,000 × 30", 20_000, 30, _hedge("cvar", 0.975, 500, 200), _TENS, 3721.7326, scale=100),
]
# fmt: on
_COUNTED, _PROVABLE = _CASES[:3], [_CASES[0], _CASES[3]]


def _long_run(default: float) -> float:
    return float(os.environ.get("TAILOPT_LONG_RUN", default))


def _ours(client: tailopt.Client, case: _Case, gains: Array, seconds: float) -> dict[str, float]:
    unit = statistics.median(client.solve(gains, case.continuous).solve_seconds for _ in range(5))
    early = client.solve(gains, case.problem, time_limit=_EARLY * unit)
    long = client.solve(gains, case.problem, time_limit=seconds)
    return {
        "unit": unit,
        "early": known(early.objective),
        "lower": known(long.lower_bound),
        "upper": known(long.objective),
        "seconds": long.solve_seconds,
        "proved": float(long.status == "optimal"),
        "nodes": long.nodes,
    }


def _textbook(results: Results, limits: list[tuple[_Case, float]]) -> None:
    """HiGHS branches on one core, so two run at once. One that overstays its limit by half has no answer."""
    for start in range(0, len(limits), 2):
        with multiprocessing.get_context("spawn").Pool(2) as pool:
            runs = [
                (case, seconds, pool.apply_async(textbook_mip.solve, (case.gains(), case.problem, seconds)))
                for case, seconds in limits[start : start + 2]
            ]
            for case, seconds, run in runs:
                run.wait(1.5 * seconds + 5)
                results.figures[f"NamesMIP/{case.name}"] = run.get() if run.ready() else {"seconds": seconds}


def _named(results: Results) -> None:
    with tailopt.Client() as client, warnings.catch_warnings(action="ignore"):
        for case in _CASES:
            figures = _ours(client, case, case.gains(), _long_run(30))
            results.figures[f"Names/{case.name}"] = figures | (
                {"best-known": case.best_known} if _SHARED.exists() else {}
            )
            print(f"  {case.name}: {figures}", flush=True)
    _textbook(results, [(case, LONGEST) for case in _PROVABLE])


def _others_by_mip(results: Results) -> None:
    _textbook(results, [(case, _long_run(30)) for case in _CASES if case not in _PROVABLE])


def _seeds(results: Results) -> None:
    with tailopt.Client() as client, warnings.catch_warnings(action="ignore"):
        for case in _COUNTED:
            runs = [_ours(client, case, case.gains(seed), _long_run(60)) for seed in range(2, 12)]
            excesses = [100 * max(run["early"] / run["upper"] - 1, 0) for run in runs]
            results.figures[f"NamesSeeds/{case.name}"] = {"excess": max(excesses), "long-run": _long_run(60)}
            print(f"  {case.name}: % above the long run: {np.round(excesses, 4)}", flush=True)


def _figures(results: Results, case: _Case) -> tuple[dict[str, float], dict[str, float]]:
    return results.figures.get(f"Names/{case.name}", {}), results.figures.get(f"NamesMIP/{case.name}", {})


def _excess(results: Results, case: _Case) -> float:
    """How far, in percent, the early portfolio is above the best known. Those have ten decimals."""
    ours, mip = _figures(results, case)
    best = min(known(ours.get("upper")), ours.get("best-known", np.inf), mip.get("upper", np.inf))
    return round(100 * max(ours["early"] / best - 1, 0), 5)


def _proof(results: Results, case: _Case) -> float:
    ours, _ = _figures(results, case)
    return ours["seconds"] / ours["unit"] if known(ours.get("proved")) else np.inf


def _lead(results: Results, case: _Case) -> float:
    ours, mip = _figures(results, case)
    if not mip.get("proved"):
        raise UnknownError("the MIP did not finish")
    return known(ours.get("proved")) * mip["seconds"] / ours["seconds"]


def _ending(figures: dict[str, float]) -> str:
    if not figures:
        return NOT_MEASURED
    time = duration(figures["seconds"])
    if figures.get("proved"):
        return f"proved in {time}"
    if "upper" not in figures or "lower" not in figures:
        return f"no {'bound' if 'upper' in figures else 'portfolio'} at {time}"
    return f"gap {100 * (1 - figures['lower'] / figures['upper']):.2g}% at {time}"


def _table(results: Results) -> str:
    rows = []
    for case in _CASES:
        ours, mip = _figures(results, case)
        if not ours:
            rows.append([case.name, NOT_MEASURED, "", "", ""])
            continue
        work = f", {rounded(ours['seconds'] / ours['unit'])} solves, {ours['nodes']:,.0f} nodes"
        excess = f"{_excess(results, case):.2g}%"
        rows.append([case.name, duration(ours["unit"]), excess, _ending(ours) + work, _ending(mip)])
    early = f"Above the best known after {_EARLY} solves"
    return table(["", "One solve", early, "tailopt", "Textbook MIP"], rows)


def _over(
    cases: list[_Case], figure: Callable[[Results, _Case], float], worst: Callable[[list[float]], float]
) -> Callable[[Results], float]:
    return lambda results: worst([figure(results, case) for case in cases])


_EARLY_WORK = f"Ten names and five hedges after {_EARLY} continuous solves' time"
_PROOFS = "Proofs of ten names of 50, and of least sizes among 100"

# fmt: off
SECTIONS = [
    Section(
        "names",
        measure=_named,
        targets=[
            Target(_EARLY_WORK, _over(_COUNTED, _excess, max), "% above the best known", at_most=0),
            Target(_PROOFS, _over(_PROVABLE, _proof, max), " continuous solves", at_most=1000),
            Target(_PROOFS, _over(_PROVABLE, _lead, min), "× as fast as the textbook MIP", at_least=10),
        ],
        blocks={"names": _table},
    ),
    Section("names-mip", measure=_others_by_mip),
    Section(
        "names-seeds",
        measure=_seeds,
        targets=[
            Target(f"{_EARLY_WORK}, ten other seeds of each", largest("NamesSeeds", "excess"),
                   "% above a long run", at_most=0.1),
        ],
    ),
]
# fmt: on
