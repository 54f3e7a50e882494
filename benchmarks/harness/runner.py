"""Measures sections, and stores each timing as it comes."""

import os
import platform
import re
import subprocess
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import tailopt
from harness import sections
from harness.contenders import CONTENDERS
from harness.golang import ROOT
from harness.results import Results
from harness.sections import Race, Section
from harness.tables import duration, waited
from harness.timing import Timer
from harness.workloads import Store


class Runner:
    """Runs races with the contenders that are installed. A run that outlasts the patience has failed."""

    def __init__(
        self, results: Results, folder: Path, races: Iterable[Race], patience: float, repeat: bool = True
    ) -> None:
        self._results, self._store, self._patience = results, Store(folder), patience
        rivals = {name for race in races for name in race.rivals}
        self._installed = {name for name in rivals if CONTENDERS[name].version() is not None}
        self._timer = Timer([*sections.modules(), *(CONTENDERS[n].module for n in self._installed)], repeat)
        if missing := sorted(rivals - self._installed):
            print("Not installed, so left out:", ", ".join(missing))

    def measure(self, section: Section, resume: bool) -> None:
        started = time.monotonic()
        for race in section.races:
            self.race(race, resume)
        for benchmark in section.benchmarks:
            self._results.figures |= benchmark.run()
        if section.measure:
            section.measure(self._results)
        self._results.commits[section.name] = _commit()
        self._results.save()
        print(f"{section.name} took {time.monotonic() - started:.0f} s", flush=True)

    def race(self, race: Race, resume: bool) -> None:
        print(race.task, flush=True)
        for name in ("tailopt", *(rival for rival in race.rivals if rival in self._installed)):
            record = self._results.get(race.task, name)
            if record is None or record.failure or not resume:
                record = self._timer.measure(
                    name, race.task, self._store.path(race.task.data), self._patience
                )
                self._results.put(race.task, name, record)
            solver = f", {duration(record.solve_seconds)} in the solver" if record.solve_seconds else ""
            print(f"  {name}: {waited(record)}{solver}", flush=True)


def _commit() -> str:
    command = ["git", "rev-parse", "--short", "HEAD"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout.strip()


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
