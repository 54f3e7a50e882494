"""The rows of a frame as the driver knows them: only through passes."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from tailopt._encode import refuse
from tailopt.errors import InvalidArgumentError
from tailopt.spark import _bands
from tailopt.spark._arrow import Fault
from tailopt.spark._bands import Question
from tailopt.spark._reduced import Reduced, Weighted
from tailopt.spark._scan import Leverage, Plan, Probe, Tally
from tailopt.spark._summary import Array, Summary, merge

# A pass sends this share of the rows, or at least so many, or so many for each instrument.
_SHARE, _LEAST_ROWS, _ROWS_PER_INSTRUMENT = 0.003, 20_000, 200
_DRIVER_BYTES = 1 << 28
# The part of that which is drawn evenly from all the rows.
_EVEN_SHARE = 0.2
# Bounds the error of a loss, relative to the most that its terms can add up to.
_ROUNDING = 2.0**-50
_MOST_TRIES = 40


class Source(Protocol):
    """An engine that holds rows. While it works it calls check often, and gives up if that raises.

    Attributes:
        array: The name of the column that holds them all, if one does.
        probabilities: The name of the column of weights, if there is one.
    """

    array: str | None
    probabilities: str | None

    @property
    def labels(self) -> Sequence[Hashable]:
        """The caller's names of the instruments."""

    def count(self, check: Callable[[], None]) -> tuple[int, float | None]:
        """The count of the rows, and their mean weight if they have any."""

    def scan(self, plan: Plan, check: Callable[[], None]) -> Iterable[Summary | Fault]:
        """What _scan.scan finds in each part of the rows, in order."""


class Columns(NamedTuple):
    """Each instrument's gain over all the rows."""

    means: Array
    deviations: Array
    largest: Array

    @property
    def sizes(self) -> Array:
        return np.hypot(self.means, self.deviations)

    def gross(self, positions: Array) -> float:
        """The order of a loss if nothing cancels."""
        return float(np.abs(positions) @ self.sizes)

    def rounding(self, positions: Array) -> float:
        """The distance within which two losses may be equal."""
        return _ROUNDING * float(np.abs(positions) @ self.largest)


class Answer(NamedTuple):
    """Where the answer to a question lies, and how far from the truth its risk can be."""

    reduced: Reduced
    probe: int
    blur: float


class Rows:
    """Runs passes, and holds each to the first. Making one counts the rows and samples them.

    Attributes:
        sample: Rows drawn evenly, in the frame's order.
        last: What the last pass found.
        budget: About how many rows a pass sends.
        cells_sent: How many groups the tasks of the last pass sent, together.
    """

    def __init__(self, source: Source, check: Callable[[], None], driver_rows: int | None) -> None:
        self.names = [str(label) for label in source.labels]
        self._source, self._check = source, check
        self._checksum: int | None = None
        self.passes = self.cells_sent = 0
        self.count, weight = source.count(check)
        if not self.count:
            raise refuse("scenarios", "there are no scenarios")
        if source.probabilities is not None:
            # A power of two scales without rounding. The first pass finds the row behind a bad mean.
            weight = 2.0 ** round(math.log2(weight)) if weight and 0 < weight < 1e307 else 1.0
        self._plan = Plan(len(self.names), weight, seed=0)
        self._most = driver_rows or _DRIVER_BYTES // (8 * len(self.names))
        wanted = max(_SHARE * self.count, _LEAST_ROWS, _ROWS_PER_INSTRUMENT * len(self.names))
        self.budget = min(math.ceil(wanted), self._most)

        summary = self._pass(self._plan._replace(rate=self.budget / self.count, moments=True))
        whole = summary.columns
        if not len(whole.mass):
            raise refuse("probabilities", "they are all zero")
        largest = np.maximum(-whole.least[0], whole.greatest[0])
        self.columns = Columns(whole.losses[0], np.sqrt(whole.variances[0]), largest)
        self.last = Reduced(summary)
        self.effective_count = float(whole.mass[0] ** 2 / whole.squares[0])
        order = np.argsort(summary.singles.row)
        self.sample = Weighted(summary.singles.gains[order], summary.singles.stands_for[order])
        self._leverage: Leverage | None = None

    def free(self, movable: Array) -> None:
        """Say which positions can move."""
        self._leverage = _bands.leverage(self.last.model, self.columns.deviations * movable)

    def widen(self) -> bool:
        """Double the rows that a pass sends, if they may still grow."""
        before, self.budget = self.budget, min(2 * self.budget, self._most)
        return before < min(self.budget, self.count)

    def cut(self, question: Question) -> Probe:
        return _bands.cut(question, self.last)

    def ask(self, questions: Sequence[Question], cuts: Sequence[Probe] = ()) -> list[Answer | None]:
        """Make one pass. A question has no answer if its thresholds were not where they were forecast."""
        steering = self._leverage if any(question.steers for question in questions) else None
        gains = self.last.summary.singles.gains
        reach = steering.of(gains.T) if steering else np.ones(len(gains))
        per_share = (1 - _EVEN_SHARE) * self.budget / (sum(question.share for question in questions) or 1)
        roundings = [self.columns.rounding(question.exposure) for question in questions]
        probes = [
            _bands.probe(question, self.last, per_share * question.share, reach, rounding)
            for question, rounding in zip(questions, roundings, strict=True)
        ]
        rate = 1 if self.budget >= self.count else _EVEN_SHARE * self.budget / self.count
        plan = self._plan._replace(rate=rate, probes=probes, cuts=cuts, leverage=steering)
        self.last = reduced = Reduced(self._pass(plan))
        answers: list[Answer | None] = []
        for k, (question, rounding) in enumerate(zip(questions, roundings, strict=True)):
            blur = reduced.blur(k, question.thresholds(reduced.losses(k)))
            answers.append(Answer(reduced, k, blur) if blur <= 4 * rounding else None)
        return answers

    def settle(self, questions: Sequence[Question]) -> list[Answer]:
        """Make passes until every question has its answer."""
        found: dict[int, Answer] = {}
        for tries in range(_MOST_TRIES):
            unsettled = [k for k in range(len(questions)) if k not in found]
            if not unsettled:
                return [found[k] for k in range(len(questions))]
            if tries >= 2:
                self.widen()
            answers = self.ask([questions[k] for k in unsettled])
            found |= {k: answer for k, answer in zip(unsettled, answers, strict=True) if answer}
        raise refuse("driver_rows", f"{self._most:,} rows are too few to find every threshold; allow more")

    def tally(self, tallies: Sequence[Tally] = ()) -> list[Array]:
        """Make a pass that sends no row, and return the probabilities of each histogram's bins."""
        counted = self._pass(self._plan._replace(tallies=tallies)).tallies
        parts = np.split(counted, np.cumsum([tally.bins for tally in tallies]))[:-1]
        return [part / part.sum() for part in parts]

    def _pass(self, plan: Plan) -> Summary:
        self._check()
        parts: list[Summary] = []
        for part in self._source.scan(plan._replace(seed=self.passes, quota=4 * self.budget), self._check):
            if isinstance(part, Fault):
                raise self._error(part._replace(row=part.row + sum(earlier.rows for earlier in parts)))
            parts.append(part)
        summary = merge(parts) if parts else None
        if summary is None or summary.rows != self.count or self._checksum not in (None, summary.checksum):
            raise refuse(
                "scenarios",
                "the frame changed between two passes, so it has no one answer. Write it to a table and read "
                "that, or checkpoint it; a random function or a table that is being written changes",
            )
        self._checksum, self.passes = summary.checksum, self.passes + 1
        self.cells_sent = sum(len(part.cells.key) for part in parts)
        return summary

    def _error(self, fault: Fault) -> InvalidArgumentError:
        source, field = self._source, "scenarios"
        if fault.column == len(self.names):
            field, name = "probabilities", str(source.probabilities)
        else:
            name = str(source.array) if fault.column is None else self.names[fault.column]
        within = (
            f" of the array {source.array!r}"
            if source.array not in (None, name) and field == "scenarios"
            else ""
        )
        return InvalidArgumentError(
            f"{field}: row {fault.row}, column {name!r}{within}: {fault.reason}",
            field=field,
            metadata={"field": field, "row": str(fault.row), "column": name},
        )
