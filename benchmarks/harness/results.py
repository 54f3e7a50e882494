"""The measurements so far, kept in a JSON file."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from harness.timing import Record
from harness.workloads import Task

_VERSION = 1


class Results:
    def __init__(self, path: Path) -> None:
        self._path = path
        stored: dict[str, Any] = (
            json.loads(path.read_text("utf-8")) if path.exists() else {"version": _VERSION}
        )
        if stored.get("version") != _VERSION:
            raise SystemExit(f"{path} is not of version {_VERSION}: delete it to start afresh")
        # What was measured on, and each section's commit; figures by task or by benchmark.
        self.setting: dict[str, str] = stored.get("setting", {})
        self.commits: dict[str, str] = stored.get("commits", {})
        self._records = {
            task: {name: Record(**fields) for name, fields in records.items()}
            for task, records in stored.get("records", {}).items()
        }
        self.figures: dict[str, dict[str, float]] = stored.get("figures", {})
        self.soak: list[str] = stored.get("soak", [])

    def get(self, task: Task, name: str = "tailopt") -> Record | None:
        return self._records.get(str(task), {}).get(name)

    def put(self, task: Task, name: str, record: Record) -> None:
        self._records.setdefault(str(task), {})[name] = record
        self.save()

    def save(self) -> None:
        records = {
            task: {
                name: {key: value for key, value in asdict(record).items() if value is not None}
                for name, record in by_name.items()
            }
            for task, by_name in self._records.items()
        }
        stored = {
            "version": _VERSION,
            "setting": self.setting,
            "commits": self.commits,
            "records": records,
            "figures": self.figures,
            "soak": self.soak,
        }
        draft = self._path.with_suffix(".part")
        draft.write_text(json.dumps(stored, indent=1, ensure_ascii=False) + "\n", "utf-8")
        draft.replace(self._path)
