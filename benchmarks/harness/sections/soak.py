"""The soak's totals, whether or not it found faults.

It runs on the seeds that TAILOPT_SOAK and TAILOPT_SOAK_FROM say. TAILOPT_SOAK_LOG names the output of a
`make soak` to read in place of running one.
"""

import os
import re
from pathlib import Path

from harness import golang
from harness.results import Results
from harness.sections import Section
from harness.tables import NOT_MEASURED, table


def _measure(results: Results) -> None:
    if log := os.environ.get("TAILOPT_SOAK_LOG"):
        output = Path(log).read_text("utf-8")
    else:
        count = os.environ.get("TAILOPT_SOAK", "10000")
        output = golang.go_test("./solver", "-v", "-run=^TestSoak$", check=False, TAILOPT_SOAK=count)
    totals = re.search(r"seeds \d+ to \d+\n.*?(?=\n *seconds solving)", output, re.S)
    if totals is None:
        raise SystemExit("the soak did not finish")
    results.soak = [line.strip() for line in totals[0].splitlines()]


def _totals(results: Results) -> str:
    if not results.soak:
        return NOT_MEASURED.capitalize() + "."
    seeds, header, *rows = (re.split(r"\s{2,}", line) for line in results.soak)
    paths = [
        f"{row[0].removeprefix('path: ')} {int(row[1]):,}" for row in rows if row[0].startswith("path: ")
    ]
    counts = ([row[0], *(f"{int(n):,}" for n in row[1:4])] for row in rows if not row[0].startswith("path: "))
    text = table([seeds[0].capitalize(), *header[:3]], counts)
    return f"{text}\n\nProblems that reached each path of the solver: {', '.join(paths)}."


SECTIONS = [Section("soak", measure=_measure, blocks={"soak": _totals}, rank=99)]
