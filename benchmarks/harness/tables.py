"""Writes the measurements into the page, each block between its two markers."""

import re
from collections.abc import Iterable

from harness import sections
from harness.results import Results
from harness.targets import TARGETS, rounded
from harness.timing import Record
from harness.workloads import Data, Task


def fill(page: str, results: Results) -> str:
    for name, text in _blocks(results).items():
        found = re.search(f"<!-- begin {name} -->\n(.*?)<!-- end {name} -->", page, re.S)
        if found is None:
            raise ValueError(f"the page has no markers for {name}")
        page = f"{page[: found.start(1)]}\n{text}\n\n{page[found.end(1) :]}"
    return page


def _blocks(results: Results) -> dict[str, str]:
    races = [race for section in sections.SECTIONS.values() for race in section if race.rivals]
    return {
        "targets": _table(["Work", "Target", "Measured", ""], (target.row(results) for target in TARGETS)),
        "workloads": _workloads(results, sections.HEADLINE + sections.WORKLOADS),
        "peers": "\n\n".join(_race(results, race) for race in races),
        "growth": _growth(results, sections.BY_ROWS + sections.BY_COLUMNS),
        "grid": _grid(results),
        "soak": "\n".join(["```text", *(results.soak or ["not run"]), "```"]),
        "setting": _table(["", ""], ([key, value] for key, value in results.setting.items())),
    }


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{rounded(seconds)} s" if seconds >= 0.9995 else f"{rounded(1000 * seconds)} ms"


def outcome(record: Record | None) -> str:
    """The time from Python, or why there is none."""
    if record is None:
        return "not measured"
    if record.failure:
        return "failed: " + re.sub(r"[^\w ,.:()-]+", " ", record.failure)
    return ("over " if record.capped else "") + duration(record.seconds)


def _in_solver(record: Record | None) -> str:
    return duration(record.solve_seconds) if record and record.solve_seconds else outcome(record)


def _passes(record: Record | None) -> str:
    if record and record.solve_seconds and record.pass_seconds:
        return rounded(record.solve_seconds / record.pass_seconds)
    return ""


def _workloads(results: Results, tasks: list[Task]) -> str:
    rows = []
    for task in tasks:
        record = results.get(task)
        rows.append([str(task.data), task.problem, _in_solver(record), _passes(record), outcome(record)])
    return _table(["Scenarios", "Problem", "In the solver", "Passes", "From Python"], rows)


def _race(results: Results, race: sections.Race) -> str:
    ours, rows = results.get(race.task) or Record(), []
    for name in ("tailopt", *race.rivals):
        record = results.get(race.task, name)
        row = [name, outcome(record), "", "", "", ""]
        if record and record.seconds and ours.seconds and ours.objective is not None:
            row[2] = duration(record.solve_seconds)
            row[3] = ("over " if record.capped else "") + rounded(record.seconds / ours.seconds)
            if record.objective is not None:
                excess = (record.objective - ours.objective) / abs(ours.objective)
                row[4] = f"{record.objective:.9g}" if name == "tailopt" else f"{excess:+.0e}"
                row[5] = f"{record.violation:.0e}" if record.violation else "0"
        rows.append(row)
    header = ["", "From Python", "In the solver", "× tailopt", "Objective", "Limits broken by"]
    return f"### {str(race.task)[0].upper()}{str(race.task)[1:]}\n\n{_table(header, rows)}"


def _growth(results: Results, matrices: list[Data]) -> str:
    rows = []
    for data in matrices:
        row = [f"{data.rows:,}", f"{data.columns:,}"]
        for shape in sections.SHAPES:
            record = results.get(sections.least_expectile(data, shape))
            row += [_in_solver(record), _passes(record)]
        rows.append(row)
    return _table(["Rows", "Columns", "Long only", "Passes", "Hedge", "Passes"], rows)


def _grid(results: Results) -> str:
    rows = [
        [str(level), str(columns)]
        + [_in_solver(results.get(sections.grid_task(level, rows, columns))) for rows in sections.GRID_ROWS]
        for level in sections.GRID_LEVELS
        for columns in sections.GRID_COLUMNS
    ]
    return _table(["Level", "Columns", *(f"{count:,} rows" for count in sections.GRID_ROWS)], rows)
