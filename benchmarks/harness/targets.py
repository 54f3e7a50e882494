"""Targets, and the figures that they are held against."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from harness.results import Results
from harness.timing import Record
from harness.workloads import Task


class UnknownError(Exception):
    """A figure that a target needs was not measured, or its run failed."""


@dataclass(frozen=True)
class Target:
    """A figure that must be at most, or at least, a limit. The unit follows the limit in print."""

    work: str
    figure: Callable[[Results], float]
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    def met(self, results: Results) -> bool | None:
        """None if the figure is not known."""
        try:
            figure = self.figure(results)
        except UnknownError:
            return None
        return figure <= self.at_most if self.at_most is not None else figure >= known(self.at_least)

    def row(self, results: Results) -> list[str]:
        limit = f"at most {self.at_most:g}" if self.at_most is not None else f"at least {self.at_least:g}"
        try:
            measured = [rounded(self.figure(results)), "met" if self.met(results) else "**missed**"]
        except UnknownError as error:
            measured = [str(error), ""]
        return [self.work, limit + self.unit, *measured]


def rounded(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def known(value: float | None) -> float:
    if value is None:
        raise UnknownError("not measured")
    return value


def ours(results: Results, task: Task) -> Record:
    return _answered(results, task, "tailopt")


def _answered(results: Results, task: Task, name: str) -> Record:
    record = results.get(task, name) or Record()
    if record.failure:
        raise UnknownError(f"{name} gave no answer")
    return record


def lead(results: Results, task: Task, rivals: Iterable[str], upload: bool = True) -> float:
    """How many times as fast tailopt is as the fastest of the rivals."""

    def seconds(record: Record) -> float:
        return known(record.seconds if upload else record.solve_seconds or record.seconds)

    return min(seconds(_answered(results, task, name)) for name in rivals) / seconds(ours(results, task))


def largest(prefix: str, unit: str) -> Callable[[Results], float]:
    """The largest figure in a unit among the benchmarks with a prefix."""
    return lambda results: known(max(_figures(results, prefix, unit), default=None))


def least(prefix: str, unit: str) -> Callable[[Results], float]:
    return lambda results: known(min(_figures(results, prefix, unit), default=None))


def _figures(results: Results, prefix: str, unit: str) -> list[float]:
    return [by[unit] for name, by in results.figures.items() if name.startswith(prefix) and unit in by]
