"""What is measured: the tasks of each section, who takes part, and for how long."""

from dataclasses import dataclass
from typing import Literal

from harness.workloads import Data, Shape, Task


@dataclass(frozen=True)
class Race:
    """tailopt on a task, and its rivals. A rival stops at the later of the two caps."""

    task: Task
    rivals: tuple[str, ...] = ()
    cap_seconds: float = 10
    # A multiple of tailopt's time, just above what the target asks.
    cap_ratio: float = 0
    with_upload: bool = True


CVXPY_LIBRARIES = tuple(
    name + solver for name in ("skfolio", "Riskfolio-Lib", "PyPortfolioOpt") for solver in ("", " on HiGHS")
)
PORTFOLIO_LIBRARIES = (*CVXPY_LIBRARIES, "fortitudo.tech")
BARE_SOLVERS = ("cvqp", "highspy", "Clarabel")
PEERS = PORTFOLIO_LIBRARIES + BARE_SOLVERS
REGRESSION_PEERS = ("quantreg pfn", "statsmodels", "scikit-learn")
FORMULATIONS = ("tailopt aggregation", "tailopt dual", "tailopt primal")

MEASURES: tuple[Literal["expectile", "cvar"], ...] = ("expectile", "cvar")
SHAPES: tuple[Shape, ...] = ("long only", "hedge")
MILLION = 1_000_000


def market(rows: int, columns: int) -> Data:
    return Data("Student-t(5)", rows, columns)


def least_cvar(data: Data, shape: Shape = "long only") -> Task:
    return Task(data, shape, "cvar", 0.95)


def least_expectile(data: Data, shape: Shape) -> Task:
    return Task(data, shape, "expectile", 0.99)


def grid_task(level: float, rows: int, columns: int) -> Task:
    return Task(Data("Student-t(5) of zero mean", rows, columns), "long only", "expectile", level)


HEADLINE = [Task(market(MILLION, 101), shape, measure, 0.99) for measure in MEASURES for shape in SHAPES]

_WORKLOADS: list[tuple[Data, Shape]] = [
    (market(MILLION, 101), "constrained hedge"),
    (Data("option book", MILLION, 121), "hedge"),
    (Data("Student-t(2.5)", MILLION, 101), "hedge"),
    (Data("skewed", MILLION, 101), "long only"),
    (Data("default losses", MILLION, 101), "long only"),
    (Data("uneven probabilities", MILLION, 101), "hedge"),
    (Data("rows sorted by loss", MILLION, 101), "long only"),
]
WORKLOADS = [Task(data, shape, measure, 0.99) for data, shape in _WORKLOADS for measure in MEASURES]

# Table 7 of Jakobsons (2016).
GRID_LEVELS = (0.99, 0.999, 0.9999)
GRID_ROWS = (10_000, 30_000, 100_000, 300_000, MILLION)
GRID_COLUMNS = (3, 5, 10, 25, 50, 101)

BY_ROWS = [market(rows, 101) for rows in (10_000, 100_000, MILLION, 10 * MILLION)]
BY_COLUMNS = [market(200_000, columns) for columns in (25, 50, 100, 200, 500)]

CVAR = least_cvar(market(100_000, 100))
SMALL = least_cvar(market(1_000, 20))
WIDE_HEDGE = Task(market(200_000, 500), "hedge", "expectile", 0.95)
WIDE_PORTFOLIO = least_cvar(market(100_000, 2_000))
REGRESSION = Task(market(MILLION, 101), "regression", "quantile", 0.9)


def _growth(matrices: list[Data]) -> list[Race]:
    return [Race(least_expectile(data, shape)) for data in matrices for shape in SHAPES]


SECTIONS: dict[str, list[Race]] = {
    "headline": [Race(task) for task in HEADLINE],
    "workloads": [Race(task) for task in WORKLOADS],
    "peers": [Race(CVAR, (*PEERS, FORMULATIONS[0]), cap_ratio=105)],
    "small": [
        Race(SMALL, PEERS + FORMULATIONS),
        Race(least_cvar(Data("real prices", 8_312, 20)), PEERS + FORMULATIONS),
        Race(least_cvar(Data("option book", 45_000, 121), "hedge"), (*BARE_SOLVERS, FORMULATIONS[0]), 5),
    ],
    "regression": [
        Race(Task(market(10_000, 21), "regression", "quantile", 0.9), REGRESSION_PEERS, 5),
        Race(REGRESSION, REGRESSION_PEERS[:1], cap_ratio=55, with_upload=False),
    ],
    "wide-hedge": [Race(WIDE_HEDGE, ("tailopt band on HiGHS",), cap_ratio=55, with_upload=False)],
    "wide-portfolio": [Race(WIDE_PORTFOLIO, ("cvqp",), cap_ratio=3)],
    "growth": _growth(BY_ROWS[:-2] + BY_COLUMNS),
    "ten-million": _growth(BY_ROWS[-2:]),
    "grid": [
        Race(grid_task(level, rows, columns))
        for rows in GRID_ROWS
        for columns in GRID_COLUMNS
        for level in GRID_LEVELS
    ],
    "formulations": [
        Race(grid_task(0.99, 10_000, 25), FORMULATIONS),
        Race(grid_task(0.99, 100_000, 101), FORMULATIONS),
    ],
}
