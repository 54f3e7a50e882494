"""Runs sections of the benchmark, merges them with the stored results and rewrites the pages."""

import argparse
import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from harness import chart, pages
from harness.golang import ROOT
from harness.results import Results
from harness.runner import Runner, setting
from harness.sections import Race, every_section
from harness.smoke import smoke


def main() -> None:
    every = every_section()
    parser = argparse.ArgumentParser(prog="make bench BENCH=", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(every)}; by default all but soak")
    parser.add_argument("--resume", action="store_true", help="keep the races' timings that are stored")
    parser.add_argument("--ours", action="store_true", help="time tailopt again, and keep the rivals' times")
    parser.add_argument("--patience", type=float, default=600, help="seconds after which a run has failed")
    parser.add_argument("--page", action="store_true", help="measure nothing; only rewrite the pages")
    parser.add_argument("--smoke", action="store_true", help="check the harness on small problems")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in every]:
        parser.error(f"no section is named {unknown[0]}: choose from {', '.join(every)}")

    names = [] if arguments.page else arguments.sections or [name for name in every if name != "soak"]
    chosen = [every[name] for name in names]
    if arguments.ours:
        chosen = [replace(section, races=[Race(race.task) for race in section.races]) for section in chosen]
    results = Results(ROOT / "benchmarks" / "results.json")
    with tempfile.TemporaryDirectory(prefix="tailopt-bench-") as folder:
        if arguments.smoke:
            smoke(every.values(), results, Path(folder))
            return
        try:
            if chosen:
                results.setting = setting()
            races = [race for section in chosen for race in section.races]
            runner = Runner(results, Path(folder), races, arguments.patience)
            for section in chosen:
                runner.measure(section, arguments.resume)
        finally:
            for path, page in pages.filled(every.values(), results).items():
                path.write_text(page, "utf-8")
            if find_spec("matplotlib"):
                chart.draw(results, ROOT / "docs" / "performance.svg")


if __name__ == "__main__":
    main()
