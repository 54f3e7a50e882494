"""Data and processes for the tests."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tailopt

BINARY = os.environ.get("TAILOPT_BINARY", "tailopt")

# On market(3000, 80), this runs for far longer than any test waits.
ENDLESS = tailopt.long_only("cvar", 0.9, max_positions=12)


def market(rows: int, columns: int, seed: int = 1) -> pd.DataFrame:
    """Heavy-tailed returns with a common factor, by the hour."""
    random = np.random.default_rng(seed)
    values = 0.003 * random.standard_t(5, (rows, 1)) + 0.01 * random.standard_t(5, (rows, columns))
    values += np.linspace(0, 0.002, columns)
    names = [f"S{j}" for j in range(columns)]
    return pd.DataFrame(values, pd.date_range("2000-01-01", periods=rows, freq="h"), names)


def command(*arguments: object) -> Any:
    """What the command line, and so the Go client, answers."""
    return json.loads(subprocess.check_output([BINARY, *map(str, arguments), "--json", "--quiet"]))


class Server:
    """A server that can be killed, and started again on the same address and data."""

    def __init__(self, folder: Path) -> None:
        self.address = "127.0.0.1:0"
        self._folder = folder
        self._process: subprocess.Popen[str] | None = None

    def start(self, *flags: object) -> str:
        arguments = [
            "--listen",
            self.address,
            "--data-dir",
            self._folder / "data",
            "--exit-with-stdin",
            *flags,
        ]
        self._process = subprocess.Popen(
            [BINARY, "serve", *map(str, arguments)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        assert self._process.stdout is not None
        self.address = self._process.stdout.readline().split()[2]
        return self.address

    @property
    def pid(self) -> int:
        assert self._process is not None
        return self._process.pid

    def kill(self) -> None:
        if self._process is not None:
            with self._process:
                self._process.kill()
            self._process = None
