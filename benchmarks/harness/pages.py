"""Writes the measurements into the README and the manual, each block between its two markers."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from harness.golang import ROOT
from harness.results import Results
from harness.sections import Section
from harness.tables import table
from harness.targets import Target


def filled(sections: Iterable[Section], results: Results) -> dict[Path, str]:
    """The new text of each page that changes."""
    sections = list(sections)
    targets = [target for section in sections for target in section.targets]
    blocks = {name: write(results) for section in sections for name, write in section.blocks.items()}
    blocks["targets"] = table(["Work", "Target", "Measured", ""], (target.row(results) for target in targets))
    blocks["targets-met"] = _tally(targets, results)
    blocks["setting"] = "\n".join(f"- **{key}**: {value}" for key, value in results.setting.items())
    blocks["commits"] = _commits(results)

    old = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
    new = dict(old)
    for name, text in blocks.items():
        markers = re.compile(f"<!-- begin {name} -->\n(.*?)<!-- end {name} -->", re.S)
        places = {path: found for path, page in new.items() if (found := markers.search(page))}
        if not places:
            raise ValueError(f"no page has the markers for {name}")
        for path, found in places.items():
            new[path] = f"{new[path][: found.start(1)]}\n{text}\n\n{new[path][found.end(1) :]}"
    return {path: page for path, page in new.items() if page != old[path]}


def _tally(targets: list[Target], results: Results) -> str:
    verdicts = [target.met(results) for target in targets]
    text = f"- **Targets**: {verdicts.count(True)} of {len(targets)} are met"
    if unknown := verdicts.count(None):
        text += f", and {unknown} not measured"
    missed = [target.work for target, met in zip(targets, verdicts, strict=True) if met is False]
    return text + (f". Missed: {'; '.join(missed)}." if missed else ".")


def _commits(results: Results) -> str:
    sections = defaultdict(list)
    for name, commit in results.commits.items():
        sections[commit].append(f"`{name}`")
    return table(["Measured at", "Sections"], ([at, ", ".join(names)] for at, names in sections.items()))
