"""How figures are written."""

import re
from collections.abc import Iterable

from harness.targets import rounded
from harness.timing import Record

NOT_MEASURED = "not measured"


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def duration(seconds: float) -> str:
    return f"{rounded(seconds)} s" if seconds >= 0.9995 else f"{rounded(1000 * seconds)} ms"


def waited(record: Record | None) -> str:
    """The time from Python, or why there is none."""
    if record and record.failure:
        return "failed: " + re.sub(r"[^\w ,.:()-]+", " ", record.failure)
    return duration(record.seconds) if record and record.seconds else NOT_MEASURED


def in_solver(record: Record | None) -> str:
    return duration(record.solve_seconds) if record and record.solve_seconds else waited(record)
