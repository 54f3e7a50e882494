"""Checks the harness on small problems."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from harness import pages
from harness.results import Results
from harness.runner import Runner, setting
from harness.sections import Race, Section
from harness.timing import Record


def smoke(sections: Collection[Section], stored: Results, folder: Path) -> None:
    """Runs each kind of data, problem and installed contender once, and checks that they agree."""
    races, seen = [], set[object]()
    for race in (race for section in sections for race in section.races):
        task, data = race.task, race.task.data
        rivals = tuple(name for name in race.rivals if (name, task.shape) not in seen)
        traits = {data.kind, task.shape, task.measure, *((name, task.shape) for name in rivals)}
        if not traits <= seen:
            seen |= traits
            races.append(Race(replace(task, data=replace(data, rows=1000, columns=16)), rivals))
    results = Results(folder / "results.json")
    results.setting = setting()
    runner = Runner(results, folder, races, patience=120, repeat=False)
    for race in races:
        runner.race(race, resume=False)
    pages.filled(sections, Results(folder / "results.json"))

    verdicts = []
    for race in races:
        for name in ("tailopt", *race.rivals):
            if record := results.get(race.task, name):
                verdicts.append(_agrees(name, record, results.get(race.task) or Record()))
                if not verdicts[-1]:
                    print(f"{name} is wrong on {race.task}: {record}")
    for page in pages.filled(sections, stored):
        verdicts.append(False)
        print(f"The figures in {page.name} are not those of results.json: run make bench-page")
    print(f"{sum(verdicts)} passed, {len(verdicts) - sum(verdicts)} failed")
    if not all(verdicts):
        raise SystemExit(1)


def _agrees(name: str, record: Record, ours: Record) -> bool:
    if record.objective is None or record.violation is None or ours.objective is None:
        return False
    tolerance = {"cvqp": 5e-2, "statsmodels": 1e-4}.get(name, 1e-5)  # These two stop early by design.
    return abs(record.objective / ours.objective - 1) <= tolerance and record.violation <= tolerance
