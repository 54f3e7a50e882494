"""The targets, and how the measurements stand against them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from harness import sections
from harness.golang import GRAM
from harness.results import Results
from harness.timing import Record
from harness.workloads import Task


class UnknownError(Exception):
    """A figure that a target needs was not measured, or its run failed."""


@dataclass(frozen=True)
class Figure:
    value: float
    # A run that was stopped at its cap gives only a lower bound.
    at_least: bool = False


@dataclass(frozen=True)
class Target:
    work: str
    # The figure must be at most the limit if it is a ceiling, and otherwise at least the limit.
    ceiling: bool
    limit: float
    unit: str
    figure: Callable[[Results], Figure]

    def row(self, results: Results) -> list[str]:
        wanted = f"{'at most' if self.ceiling else 'at least'} {self.limit:g}{self.unit}"
        try:
            figure = self.figure(results)
        except UnknownError as error:
            return [self.work, wanted, str(error), ""]
        met = figure.value <= self.limit if self.ceiling else figure.value >= self.limit
        undecided = figure.at_least and met == self.ceiling
        measured = f"{'over ' if figure.at_least else ''}{rounded(figure.value)}"
        return [self.work, wanted, measured, "undecided" if undecided else "met" if met else "**missed**"]


def rounded(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _known(value: float | None) -> float:
    if value is None:
        raise UnknownError("not measured")
    return value


def _record(results: Results, task: Task, name: str = "tailopt") -> Record:
    record = results.get(task, name) or Record()
    if record.failure or (record.capped and name == "tailopt"):
        raise UnknownError(f"{name} gave no answer")
    return record


def _most_passes(tasks: Iterable[Task]) -> Callable[[Results], Figure]:
    def figure(results: Results) -> Figure:
        records = [_record(results, task) for task in tasks]
        return Figure(max(_known(r.solve_seconds) / _known(r.pass_seconds) for r in records))

    return figure


def _lead(task: Task, rivals: Iterable[str], upload: bool) -> Callable[[Results], Figure]:
    """How many times faster tailopt is than the fastest of the rivals."""

    def figure(results: Results) -> Figure:
        ours = _record(results, task)
        leads = []
        for name in rivals:
            rival = _record(results, task, name)
            seconds = _known(rival.seconds)
            if name.startswith("tailopt") and not upload:
                # A capped run of our own spent as long on the upload as the default method did.
                seconds = rival.solve_seconds or seconds - _known(ours.seconds) + _known(ours.solve_seconds)
            leads.append(
                Figure(seconds / _known(ours.seconds if upload else ours.solve_seconds), rival.capped)
            )
        return min(leads, key=lambda lead: lead.value)

    return figure


def _tenfold(results: Results) -> Iterator[tuple[Record, Record]]:
    for shape in sections.SHAPES:
        small, large = (sections.least_expectile(data, shape) for data in sections.BY_ROWS[-2:])
        yield _record(results, small), _record(results, large)


def _tenfold_time(results: Results) -> Figure:
    return Figure(max(_known(b.solve_seconds) / _known(a.solve_seconds) for a, b in _tenfold(results)))


def _tenfold_memory(results: Results) -> Figure:
    peak = max(_known(large.peak_bytes) for _, large in _tenfold(results))
    return Figure((peak - 150e6) / sections.BY_ROWS[-1].size)


def _headline_memory(results: Results) -> Figure:
    peak = max(_known(_record(results, task).peak_bytes) for task in sections.HEADLINE)
    return Figure((peak - 150e6) / sections.HEADLINE[0].data.size)


def _gram(results: Results) -> Figure:
    figures = results.figures.get(GRAM, {})
    return Figure(100 * _known(figures.get("Gflop/s")) / _known(figures.get("OpenBLAS-Gflop/s")))


def _go(prefix: str, unit: str) -> Callable[[Results], Figure]:
    """The largest figure in a unit among the Go benchmarks with a prefix."""

    def figure(results: Results) -> Figure:
        found = [by[unit] for name, by in results.figures.items() if name.startswith(prefix) and unit in by]
        return Figure(_known(max(found, default=None)))

    return figure


_LARGEST_OF_GRID = [sections.grid_task(level, sections.MILLION, 101) for level in sections.GRID_LEVELS]
_MEMORY = "× the matrix + 150 MB"
_CVAR = "Least CVaR, 100,000 × 100, from Python with the upload"

# fmt: off
TARGETS = [
    Target("1,000,000 × 101, expectile and CVaR, long only and hedge: the slowest",
           True, 15, " passes", _most_passes(sections.HEADLINE)),
    Target("The same: the server's peak memory", True, 1.3, _MEMORY, _headline_memory),
    Target("Any workload at that size: the slowest",
           True, 45, " passes", _most_passes(sections.WORKLOADS + _LARGEST_OF_GRID)),
    Target("10,000,000 × 101", True, 11, "× the time of 1,000,000", _tenfold_time),
    Target("The same: the server's peak memory", True, 1.15, _MEMORY, _tenfold_memory),
    Target("Free hedge, 200,000 × 500", False, 50, "× faster than the band method on HiGHS",
           _lead(sections.WIDE_HEDGE, ["tailopt band on HiGHS"], upload=False)),
    Target("Gram kernel, 15,000 × 502", False, 70, "% of OpenBLAS", _gram),
    Target(_CVAR, False, 100, "× faster than skfolio, Riskfolio-Lib and PyPortfolioOpt",
           _lead(sections.CVAR, sections.CVXPY_LIBRARIES, upload=True)),
    Target("The same", False, 10, "× faster than the fastest peer",
           _lead(sections.CVAR, sections.PEERS, upload=True)),
    Target("Long only, 100,000 × 2,000, from Python with the upload", False, 1, "× as fast as cvqp",
           _lead(sections.WIDE_PORTFOLIO, ["cvqp"], upload=True)),
    Target("Quantile regression, 1,000,000 × 100, in the solver", False, 50, "× faster than quantreg's `pfn`",
           _lead(sections.REGRESSION, ["quantreg pfn"], upload=False)),
    Target("1,000 × 20, over a warm connection", False, 5, "× faster than the fastest portfolio library",
           _lead(sections.SMALL, sections.PORTFOLIO_LIBRARIES, upload=True)),
    Target("Expectile hedge, 1,000,000 × 101", False, 10, "× faster than `aggregation` on HiGHS",
           _go("AgainstAggregation", "times-faster")),
    Target("Most return under two risk limits, groups, turnover and costs, 1,000,000 × 101",
           True, 5, "× the plain solve", _go("Mandate", "plain-solves")),
    Target("A frontier of 20 points, 1,000,000 × 101",
           True, 10, "× the plain solve", _go("Frontier", "plain-solves")),
    Target("Quantile and expectile regression, 1,000,000 × 100: the slowest",
           True, 2, "× the free hedge", _go("AgainstHedge", "hedges")),
    Target("Exact superquantile regression, 1,000,000 × 10",
           True, 20, " sorts of the response", _go("Superquantile", "sorts")),
]
# fmt: on
