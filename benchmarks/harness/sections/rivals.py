"""tailopt beside other libraries, at sizes where they finish."""

from collections.abc import Sequence

from harness.results import Results
from harness.sections import Race, Section
from harness.tables import NOT_MEASURED, table, waited
from harness.targets import Target, UnknownError, lead, rounded
from harness.workloads import MILLION, Data, Shape, Task, market

CVXPY_LIBRARIES = tuple(
    name + solver for name in ("skfolio", "Riskfolio-Lib", "PyPortfolioOpt") for solver in ("", " on HiGHS")
)
PORTFOLIO_LIBRARIES = (*CVXPY_LIBRARIES, "fortitudo.tech")
BARE_SOLVERS = ("cvqp", "highspy", "Clarabel")
PEERS = PORTFOLIO_LIBRARIES + BARE_SOLVERS


def _least_cvar(data: Data, shape: Shape = "long only") -> Task:
    return Task(data, shape, "cvar", 0.95)


def _quantile(rows: int, columns: int) -> Task:
    return Task(market(rows, columns), "regression", "quantile", 0.9)


SMALL = Race(_least_cvar(market(1_000, 20)), PEERS)
MEDIUM = Race(_least_cvar(market(10_000, 100)), PEERS)
_LARGE = Race(_least_cvar(market(100_000, 100)), ("cvqp",))
_WIDE = Race(_least_cvar(market(10_000, 2_000)), ("cvqp",))
_PORTFOLIOS = [
    SMALL,
    Race(_least_cvar(Data("real prices", 8_312, 20)), PEERS),
    MEDIUM,
    Race(_least_cvar(Data("option book", 5_000, 121), "hedge"), BARE_SOLVERS),
    _LARGE,
    _WIDE,
]
_REGRESSIONS = [
    Race(_quantile(10_000, 21), ("quantreg pfn", "statsmodels", "scikit-learn")),
    Race(_quantile(MILLION, 101), ("quantreg pfn",)),
]
_WIDE_HEDGE = Race(Task(market(200_000, 500), "hedge", "expectile", 0.95), ("tailopt band on HiGHS",))

# An answer that is further than this from the optimum, or from a limit, is marked.
_EXACT = 1e-6


def _cell(results: Results, race: Race, name: str) -> str:
    if name != "tailopt" and name not in race.rivals:
        return ""
    record, own = results.get(race.task, name), results.get(race.task)
    if name == "tailopt" or not (record and own and record.seconds and own.seconds):
        return waited(record)
    text = f"{waited(record)}, **{rounded(record.seconds / own.seconds)}×**"
    if record.objective is not None and own.objective is not None:
        error = max(abs(record.objective / own.objective - 1), record.violation or 0)
        text += f" (off by {error:.0e})" if error > _EXACT else ""
    return text


def _table(results: Results, races: Sequence[Race]) -> str:
    def title(task: Task) -> str:
        kind = "" if task.data.kind == market(0, 0).kind else f", {task.data.kind}"
        return f"{task.data.rows:,} × {task.data.columns:,}{kind}" + (", hedge" * (task.shape == "hedge"))

    names = dict.fromkeys(["tailopt", *(name for race in races for name in race.rivals)])
    rows = ([name, *(_cell(results, race, name) for race in races)] for name in names)
    return table(["", *(title(race.task) for race in races)], rows)


def _range(results: Results) -> str:
    """Each ratio is to the fastest of its kind of rival."""

    def span(races: Sequence[Race], rivals: Sequence[str]) -> str:
        leads = [lead(results, race.task, rivals) for race in races if set(rivals) <= set(race.rivals)]
        return f"{rounded(min(leads))} to {rounded(max(leads))}"

    try:
        return (
            "- **Against other libraries**, from 1,000 × 20 to about 10,000 × 100, least CVaR from Python "
            f"with the upload is {span(_PORTFOLIOS, PORTFOLIO_LIBRARIES)} times as fast as the fastest of "
            "skfolio, Riskfolio-Lib, PyPortfolioOpt and fortitudo.tech, and "
            f"{span(_PORTFOLIOS, BARE_SOLVERS)} times as fast as the fastest of HiGHS, Clarabel and cvqp "
            "called directly. At 100,000 × 100 and 10,000 × 2,000 it is "
            f"{span([_LARGE, _WIDE], ['cvqp'])} times as fast as cvqp."
        )
    except UnknownError:
        return f"- **Against other libraries**: {NOT_MEASURED}."


def _faster(work: str, race: Race, rivals: Sequence[str], whom: str, times: float) -> Target:
    return Target(
        work, lambda results: lead(results, race.task, rivals), f"× as fast as {whom}", at_least=times
    )


def _in_solver(work: str, race: Race, whom: str, times: float) -> Target:
    def figure(results: Results) -> float:
        return lead(results, race.task, race.rivals, upload=False)

    return Target(f"{work}, in the solver", figure, f"× as fast as {whom}", at_least=times)


SECTIONS = [
    Section(
        "rivals",
        races=_PORTFOLIOS,
        targets=[
            _faster("Least CVaR, 1,000 × 20", SMALL, PORTFOLIO_LIBRARIES, "any portfolio library", 5),
            _faster(
                "Least CVaR, 10,000 × 100",
                MEDIUM,
                CVXPY_LIBRARIES,
                "skfolio, Riskfolio-Lib and PyPortfolioOpt",
                100,
            ),
            _faster("Least CVaR, 100,000 × 100", _LARGE, _LARGE.rivals, "cvqp", 10),
            _faster("Least CVaR, 10,000 × 2,000", _WIDE, _WIDE.rivals, "cvqp", 1),
        ],
        blocks={"rivals": lambda results: _table(results, _PORTFOLIOS), "rivals-range": _range},
        rank=20,
    ),
    Section(
        "regression",
        races=_REGRESSIONS,
        targets=[_in_solver("Quantile regression, 1,000,000 × 101", _REGRESSIONS[1], "quantreg's `pfn`", 50)],
        blocks={"regression": lambda results: _table(results, _REGRESSIONS)},
        rank=21,
    ),
    Section(
        "wide-hedge",
        races=[_WIDE_HEDGE],
        targets=[_in_solver("Free hedge, 200,000 × 500", _WIDE_HEDGE, "the band method on HiGHS", 50)],
        rank=22,
    ),
]
