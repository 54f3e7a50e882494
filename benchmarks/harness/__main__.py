"""Runs sections of the benchmark, merges them with the stored results and rewrites the page."""

import argparse
import os
import platform
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import tailopt
from harness import chart, golang, tables
from harness.contenders import CONTENDERS
from harness.results import Results
from harness.sections import SECTIONS, Race
from harness.timing import Record, Timer
from harness.workloads import Store

PAGE = golang.ROOT / "docs" / "performance.md"
GO_SECTIONS: dict[str, Callable[[Results], None]] = {
    "gram": golang.gram,
    "ratios": golang.ratios,
    "soak": golang.soak,
}
OWN_CAP_SECONDS = 300


def main() -> None:
    every = [*SECTIONS, *GO_SECTIONS]
    parser = argparse.ArgumentParser(prog="make bench BENCH=", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(every)}; by default all but soak")
    parser.add_argument("--resume", action="store_true", help="keep the timings that are already stored")
    parser.add_argument("--ours", action="store_true", help="time only tailopt's default method again")
    parser.add_argument("--patience", type=float, default=1, help="multiply the rivals' caps by this")
    parser.add_argument("--page", action="store_true", help="measure nothing; only rewrite the page")
    parser.add_argument("--smoke", action="store_true", help="check the harness on small problems")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in every]:
        parser.error(f"no section is named {unknown[0]}: choose from {', '.join(every)}")

    with tempfile.TemporaryDirectory(prefix="tailopt-bench-") as folder:
        if arguments.smoke:
            smoke(Path(folder))
            return
        results = Results(golang.ROOT / "benchmarks" / "results.json")
        chosen = [] if arguments.page else arguments.sections or every[:-1]
        races = [race for name in chosen for race in SECTIONS.get(name, [])]
        if arguments.ours:
            races = [replace(race, rivals=()) for race in races]
        try:
            if chosen:
                results.setting = setting()
            Runner(results, Path(folder), races, arguments.patience).run(arguments.resume)
            for name in chosen:
                if name in GO_SECTIONS:
                    GO_SECTIONS[name](results)
                    results.save()
        finally:
            PAGE.write_text(tables.fill(PAGE.read_text("utf-8"), results), "utf-8")
            chart.draw(results, PAGE.with_suffix(".svg"))


class Runner:
    """Runs races with the contenders that are installed, and stores each timing as it comes."""

    def __init__(
        self, results: Results, folder: Path, races: list[Race], patience: float, repeat: bool = True
    ) -> None:
        self._results, self._store, self._races, self._patience = results, Store(folder), races, patience
        rivals = {name for race in races for name in race.rivals}
        self._installed = {name for name in rivals if CONTENDERS[name].version() is not None}
        self._timer = Timer(sorted(self._installed), repeat)
        if missing := sorted(rivals - self._installed):
            print("Not installed, so left out:", ", ".join(missing))

    def run(self, resume: bool) -> None:
        for race in self._races:
            print(race.task, flush=True)
            ours = self._measure("tailopt", race, OWN_CAP_SECONDS, resume)
            cap = self._patience * max(race.cap_seconds, race.cap_ratio * _reference_seconds(race, ours))
            for name in race.rivals:
                if name in self._installed:
                    self._measure(name, race, cap, resume)

    def _measure(self, name: str, race: Race, cap: float, resume: bool) -> Record:
        record = self._results.get(race.task, name)
        if record is None or not resume or record.failure or (record.capped and cap > (record.seconds or 0)):
            record = self._timer.measure(name, race.task, self._store.path(race.task.data), cap)
            self._results.put(race.task, name, record)
        line = f"  {name}: {tables.outcome(record)}"
        if record.solve_seconds and record.pass_seconds:
            passes = record.solve_seconds / record.pass_seconds
            line += f", {tables.duration(record.solve_seconds)} in the solver, {passes:.1f} passes"
        print(line, flush=True)
        return record


def _reference_seconds(race: Race, ours: Record) -> float:
    """The time of tailopt of which a race's cap is a multiple; zero if it gave no answer."""
    if ours.solve_seconds is None or ours.seconds is None:
        return 0
    upload = ours.seconds - ours.solve_seconds
    return ours.seconds if race.with_upload else ours.solve_seconds + upload / max(race.cap_ratio, 1)


def setting() -> dict[str, str]:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    with tailopt.Client() as client:
        info = client.server_info()
    peers = {
        f"{entry.distribution} {version}" for entry in CONTENDERS.values() if (version := entry.version())
    }
    return {
        "Machine": f"{model[1] if model else platform.machine()}, {info.cores} cores, {memory:.0f} GiB, "
        + platform.system(),
        "tailopt": f"{info.kernels} kernels, HiGHS {info.highs_version}",
        "Python": f"{platform.python_version()}, NumPy {np.__version__}",
        "Peers": ", ".join(sorted(peers, key=str.lower)),
    }


def smoke(folder: Path) -> None:
    """Runs each kind of data, problem and installed contender once, small, and checks that they agree."""
    races, seen = [], set[object]()
    for race in (race for section in SECTIONS.values() for race in section):
        task, data = race.task, race.task.data
        rivals = tuple(name for name in race.rivals if (name, task.shape) not in seen)
        traits = {data.kind, task.shape, task.measure, *((name, task.shape) for name in rivals)}
        if not traits <= seen:
            seen |= traits
            small = replace(data, rows=1000, columns=16)
            races.append(Race(replace(task, data=small), rivals, cap_seconds=120))
    results = Results(folder / "results.json")
    results.setting = setting()
    Runner(results, folder, races, patience=1, repeat=False).run(resume=False)
    tables.fill(PAGE.read_text("utf-8"), Results(folder / "results.json"))

    verdicts = []
    for race in races:
        for name in ("tailopt", *race.rivals):
            if record := results.get(race.task, name):
                verdicts.append(_agrees(name, record, results.get(race.task) or Record()))
                if not verdicts[-1]:
                    print(f"{name} is wrong on {race.task}: {record}")
    print(f"{sum(verdicts)} passed, {len(verdicts) - sum(verdicts)} failed")
    if not all(verdicts):
        raise SystemExit(1)


def _agrees(name: str, record: Record, ours: Record) -> bool:
    if record.objective is None or record.violation is None or ours.objective is None:
        return False
    tolerance = {"cvqp": 5e-2, "statsmodels": 1e-4}.get(name, 1e-5)  # These two stop early by design.
    return abs(record.objective / ours.objective - 1) <= tolerance and record.violation <= tolerance


if __name__ == "__main__":
    main()
