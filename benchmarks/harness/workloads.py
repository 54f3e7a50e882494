"""The scenarios and problems on which everyone is timed."""

import importlib
import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = Literal["long only", "hedge", "constrained hedge", "regression"]

MILLION = 1_000_000

# The constrained hedge keeps each position, their sum and their gross within these.
MOST_POSITION, MOST_NET, MOST_GROSS = 0.05, 0.5, 1.0


@dataclass(frozen=True)
class Data:
    """A matrix of gains, of one of the kinds in BUILDERS."""

    kind: str
    rows: int
    columns: int

    def __str__(self) -> str:
        return f"{self.kind}, {self.rows:,} × {self.columns:,}"

    @property
    def size(self) -> int:
        """The matrix's bytes."""
        return 8 * self.rows * self.columns

    def probabilities(self) -> Array | None:
        """Log-normal weights for the uneven kind: a tenth of the rows has three quarters of the mass."""
        if self.kind != "uneven probabilities":
            return None
        weights = np.random.default_rng(2).lognormal(sigma=2, size=self.rows)
        weights /= weights.sum()
        return weights


def market(rows: int, columns: int) -> Data:
    return Data("Student-t(5)", rows, columns)


@dataclass(frozen=True)
class Task:
    """Least risk, or a quantile regression. The first column is the book to hedge, or the response."""

    data: Data
    shape: Shape
    measure: Literal["expectile", "cvar", "quantile"]
    level: float

    @property
    def problem(self) -> str:
        return f"{self.measure.replace('cvar', 'CVaR')} {self.level}, {self.shape}"

    def __str__(self) -> str:
        return f"{self.data}: {self.problem}"


def _simulate(data: Data, path: Path, *flags: str) -> None:
    command = [os.environ["TAILOPT_BINARY"], "simulate", "--quiet", f"--rows={data.rows}", f"--output={path}"]
    subprocess.run([*command, *flags], check=True)


def _factors(*flags: str) -> Callable[[Data, Path], None]:
    return lambda data, path: _simulate(data, path, f"--instruments={data.columns}", *flags)


def _options(data: Data, path: Path) -> None:
    _simulate(data, path, "--model=option-book", f"--underlyings={data.columns // 15}")


def _changed(change: Callable[[Array, np.random.Generator], Array]) -> Callable[[Data, Path], None]:
    """Builds a kind from Student-t returns."""

    def build(data: Data, path: Path) -> None:
        _factors()(data, path)
        np.save(path, change(np.load(path), np.random.default_rng(1)))

    return build


def _skewed(gains: Array, random: np.random.Generator) -> Array:
    """Adds a common crash, to which each instrument has its own exposure."""
    crashes = random.exponential(size=len(gains)) ** 2 - 2
    gains -= np.outer(crashes, random.uniform(0.001, 0.008, gains.shape[1]))
    return gains


def _defaults(gains: Array, random: np.random.Generator) -> Array:
    """Turns returns into loans, which lose only when their return is among its worst 0.2% to 2%."""
    columns, sample = gains.shape[1], np.sort(gains[:50_000], axis=0)
    ranks = random.integers(len(sample) // 500, len(sample) // 50, size=columns)
    barriers = sample[ranks, np.arange(columns)]
    return np.where(gains <= barriers, -random.uniform(0.3, 0.8, columns), 0.0)


def _sorted(gains: Array, _: np.random.Generator) -> Array:
    return gains[np.argsort(gains.sum(axis=1))]


def _prices(data: Data, path: Path) -> None:
    """Daily returns of the 20 stocks whose prices come with skfolio."""
    prices = importlib.import_module("skfolio.datasets").load_sp500_dataset().to_numpy()
    returns = prices[1:] / prices[:-1] - 1
    np.save(path, np.ascontiguousarray(returns[-data.rows :, : data.columns]))


BUILDERS: dict[str, Callable[[Data, Path], None]] = {
    "Student-t(5)": _factors(),
    "Student-t(5) of zero mean": _factors("--zero-means"),
    "Student-t(2.5)": _factors("--degrees-of-freedom=2.5"),
    "option book": _options,
    "skewed": _changed(_skewed),
    "default losses": _changed(_defaults),
    "uneven probabilities": _factors(),
    "rows sorted by loss": _changed(_sorted),
    "real prices": _prices,
}


class Store:
    """Keeps the matrix that is in use as a .npy file, from which every contender reads it."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "gains.npy"
        self._held: Data | None = None

    def path(self, data: Data) -> Path:
        if data != self._held:
            self._path.unlink(missing_ok=True)
            BUILDERS[data.kind](data, self._path)
            with self._path.open("rb") as file:
                os.fsync(file.fileno())  # Or the disk would be busy while a contender is timed.
            self._held = data
        return self._path
