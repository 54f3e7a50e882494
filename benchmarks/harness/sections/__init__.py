"""What is measured, a module for each subject. Each is found by itself, and needs only a list SECTIONS.

A section is measured by its name: make bench BENCH=NAME. It may have races from Python, Go benchmarks, or a
function of its own that fills Results.figures. Its targets join the one table of targets. Each of its blocks
is written between <!-- begin NAME --> and <!-- end NAME -->, in the README or any page of the manual.
"""

import importlib
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from harness.golang import GoBenchmark
from harness.results import Results
from harness.targets import Target
from harness.workloads import Task


@dataclass(frozen=True)
class Race:
    """tailopt on a task, and its rivals, which are left to finish."""

    task: Task
    rivals: tuple[str, ...] = ()


@dataclass(frozen=True)
class Section:
    name: str
    races: Sequence[Race] = ()
    benchmarks: Sequence[GoBenchmark] = ()
    measure: Callable[[Results], None] | None = None
    targets: Sequence[Target] = ()
    blocks: Mapping[str, Callable[[Results], str]] = field(default_factory=dict)
    # Sections are measured, and their targets listed, by rising rank.
    rank: int = 50


def modules() -> list[str]:
    return [f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__)]


def every_section() -> dict[str, Section]:
    found = [section for name in modules() for section in importlib.import_module(name).SECTIONS]
    return {section.name: section for section in sorted(found, key=lambda section: section.rank)}
