"""Problems in the shapes that desks bring, and each as the textbook LP of Rockafellar and Uryasev."""

import functools
import importlib
import multiprocessing
import time
from dataclasses import dataclass, field
from multiprocessing.pool import Pool
from typing import Any, cast

import numpy as np

import tailopt
from harness.workloads import Array

_OPTIMAL, _INFEASIBLE, _UNBOUNDED = 0, 2, 3
# Fewer than are handed to another process in that time.
_ENTRIES_A_SECOND = 5e6
# The seconds after which HiGHS has failed at a size where it should finish.
LONGEST = 900
FREE = (-np.inf, np.inf)


def equities(rows: int, columns: int, random: np.random.Generator) -> Array:
    """Daily returns with a market, nine lesser factors and the tails of a Student-t(5)."""
    exposures = np.vstack([0.5 + 0.8 * random.random(columns), 0.35 * random.standard_normal((9, columns))])
    noise, drift = 0.8 + 1.4 * random.random(columns), 8e-4 * random.random(columns)
    gains = np.empty((rows, columns))
    for block in np.array_split(gains, 1 + gains.size // 2**20):
        count = len(block)
        moves = noise * random.standard_normal(block.shape) + random.standard_normal((count, 10)) @ exposures
        block[:] = drift + 0.01 * moves * np.sqrt(5 / random.chisquare(5, (count, 1)))
    return gains


@dataclass(frozen=True)
class Mandate:
    """Least CVaR at a level, or with limits on CVaR by level, the most return."""

    bounds: tuple[float, float]
    level: float = 0.95
    limits: dict[float, float] = field(default_factory=dict)
    # A book is one unit of the first instrument, which is not traded.
    book: bool = False
    budget: float | None = None
    current: Array | None = None
    cost_rate: float = 0
    max_gross: float | None = None
    max_turnover: float | None = None

    def problem(self) -> tailopt.Problem:
        def cvar(level: float) -> dict[str, object]:
            return {"measure": "cvar", "level": level}

        keys: dict[str, object] = {
            "objective": "max_return" if self.limits else None,
            "risk": None if self.limits else cvar(self.level),
            "risk_limits": [{"risk": cvar(level), "max": most} for level, most in self.limits.items()],
            "bounds": {
                side: x for side, x in zip(("min", "max"), self.bounds, strict=True) if np.isfinite(x)
            },
            "fixed": {"x0": 1} if self.book else None,
            "budget": None if self.budget is None else {"min": self.budget, "max": self.budget},
            "current": None
            if self.current is None
            else {f"x{j}": x for j, x in enumerate(self.current.tolist())},
            "cost_rate": self.cost_rate,
            "max_gross": self.max_gross,
            "max_turnover": self.max_turnover,
        }
        return cast("tailopt.Problem", {key: value for key, value in keys.items() if value})

    def keys(self) -> str:
        return ", ".join(key for key in self.problem() if key not in ("risk", "objective", "current"))


class Textbook:
    """Positions, a threshold for each CVaR with an excess for each scenario, and the sizes of trades."""

    def __init__(self, gains: Array, mandate: Mandate) -> None:
        sparse, (n, d) = importlib.import_module("scipy.sparse"), gains.shape
        self._sparse, self._sign = sparse, -1 if mandate.limits else 1
        self._bounds = [(1.0, 1.0) if mandate.book else mandate.bounds] + [mandate.bounds] * (d - 1)
        self._rows: list[tuple[dict[int, Any], Array]] = []
        self._traded = np.append(float(not mandate.book), np.ones(d - 1))

        cost = {}
        if mandate.cost_rate or mandate.max_turnover:
            trades = self._distance(
                np.zeros(d) if mandate.current is None else mandate.current, mandate.max_turnover
            )
            cost = {trades: mandate.cost_rate * self._traded}
        if mandate.max_gross:
            self._distance(np.zeros(d), mandate.max_gross)
        objective, losses = cost | {0: -gains.mean(axis=0)}, sparse.coo_array(-gains)
        for level in mandate.limits or [mandate.level]:
            tail = self._variables([(-np.inf, np.inf)] + [(0, np.inf)] * n)
            self._rows.append(({0: losses, tail: -np.ones((n, 1)), tail + 1: -sparse.eye(n)}, np.zeros(n)))
            risk = cost | {tail: np.append(1, np.full(n, 1 / (n * (1 - level))))}
            if mandate.limits:
                self._rows.append((risk, np.array([mandate.limits[level]])))
            else:
                objective = risk
        self._program = {
            "c": self._matrix(objective).toarray()[0],
            "A_ub": sparse.vstack([self._matrix(blocks) for blocks, _ in self._rows], format="csc"),
            "b_ub": np.concatenate([sides for _, sides in self._rows]),
            "bounds": np.array(self._bounds),
        }
        if mandate.budget is not None:
            self._program |= {"A_eq": self._matrix({0: self._traded}), "b_eq": [mandate.budget]}

    def _variables(self, bounds: list[tuple[float, float]]) -> int:
        self._bounds += bounds
        return len(self._bounds) - len(bounds)

    def _distance(self, centre: Array, most: float | None) -> int:
        first, identity = self._variables([(0, np.inf)] * len(centre)), self._sparse.eye(len(centre))
        self._rows += [({0: sign * identity, first: -identity}, sign * centre) for sign in (1, -1)]
        if most:
            self._rows.append(({first: self._traded}, np.array([most])))
        return first

    def _matrix(self, blocks: dict[int, Any]) -> Any:
        """Lays blocks, or single rows, side by side, each from its first variable."""
        parts = {first: self._sparse.coo_array(b[None] if b.ndim == 1 else b) for first, b in blocks.items()}
        values = np.concatenate([part.data for part in parts.values()])
        rows = np.concatenate([part.row for part in parts.values()])
        columns = np.concatenate([first + part.col for first, part in parts.items()])
        height = next(iter(parts.values())).shape[0]
        return self._sparse.coo_array((values, (rows, columns)), (height, len(self._bounds)))

    def finish(self) -> tuple[float, float]:
        """The race, run to its end."""
        seconds, optimum = self.race(LONGEST)
        if optimum is None:
            raise RuntimeError(f"HiGHS found no optimum in {seconds:.0f} s")
        return seconds, optimum

    def race(self, patience: float, both: bool = True) -> tuple[float, float | None]:
        """The better time of HiGHS's barrier and simplex, and the optimum if there is one.

        The time is the patience if neither ends within that. Unless both are wanted, the first to end counts.
        """
        optimum = None
        for method in ("highs-ipm", "highs-ds"):
            seconds, value = _cut_off(self._program, method, patience)
            if seconds < patience:
                patience, optimum = seconds, None if value is None else self._sign * value
                if not both:
                    break
        return patience, optimum


def agree(ours: float, theirs: float | None) -> None:
    """Fails unless tailopt's optimum is that of HiGHS, where that found one."""
    if theirs is not None and abs(ours - theirs) > 1e-5 * abs(theirs) + 1e-7:
        raise RuntimeError(f"the optimum is {ours}, but HiGHS finds {theirs}")


def _solve(program: dict[str, Any], method: str, patience: float) -> tuple[float, float | None]:
    """The time to a conclusion, which is infinite without one, and the optimum if there is one."""
    linprog = importlib.import_module("scipy.optimize").linprog
    start = time.perf_counter()
    answer = linprog(**program, method=method, options={"time_limit": patience})
    seconds = time.perf_counter() - start if answer.status in (_OPTIMAL, _INFEASIBLE, _UNBOUNDED) else np.inf
    return seconds, answer.fun if answer.status == _OPTIMAL else None


@functools.cache
def _worker() -> Pool:
    """A process that has paid for its imports."""
    worker = multiprocessing.get_context("spawn").Pool(1)
    worker.apply(_solve, ({"c": [1, 2], "A_ub": [[-1, -1]], "b_ub": [-1]}, "highs-ipm", 1))
    return worker


def _cut_off(program: dict[str, Any], method: str, patience: float) -> tuple[float, float | None]:
    """Solves in a process that can be ended, since HiGHS overruns its time limit by far on tied rows."""
    handing_over = 1 + program["A_ub"].nnz / _ENTRIES_A_SECOND
    try:
        return _worker().apply_async(_solve, (program, method, patience)).get(patience + handing_over)
    except multiprocessing.TimeoutError:
        _worker().terminate()
        _worker.cache_clear()
        return np.inf, None
