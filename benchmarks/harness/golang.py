"""The measurements that Go's own benchmarks and tests make."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np

from harness.results import Results
from harness.timing import best_seconds

ROOT = Path(__file__).resolve().parents[2]
GRAM = "Gram/15000x502"


def _test(*arguments: str, check: bool = True, **variables: str) -> str:
    command = ["go", "test", "-count=1", "-timeout=0", *arguments]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | variables, stdout=subprocess.PIPE, text=True, check=False
    )
    print(done.stdout, end="", flush=True)
    if check:
        done.check_returncode()
    return done.stdout


def _benchmarks(results: Results, package: str, pattern: str, *flags: str) -> None:
    for name, figures in re.findall(
        r"^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+(.*)$",
        _test(package, "-run=^$", f"-bench={pattern}", *flags),
        re.M,
    ):
        words = figures.split()
        results.figures[name] = dict(zip(words[1::2], map(float, words[::2]), strict=True))


def gram(results: Results) -> None:
    """The Gram kernel beside OpenBLAS's symmetric product, both on all cores."""
    rows, columns = 15_000, 502
    _benchmarks(results, "./internal/kernel", f"^Benchmark{GRAM}$")
    matrix = np.random.default_rng(0).normal(size=(rows, columns))
    flops = rows * columns * (columns + 1)
    results.figures[GRAM]["OpenBLAS-Gflop/s"] = flops / best_seconds(lambda: matrix.T @ matrix) / 1e9


def ratios(results: Results) -> None:
    """Richer problems as multiples of plain ones."""
    _benchmarks(results, "./benchmarks", "Aggregation|Mandate|Frontier", "-benchtime=7x")
    _benchmarks(results, "./solver/regression", "AgainstHedge|Superquantile", "-benchtime=7x")


def soak(results: Results) -> None:
    """The soak's summary, whether or not it found faults."""
    output = _test("./solver", "-v", "-run=^TestSoak$", check=False, TAILOPT_SOAK="10000")
    summary = re.search(r"\d+ problems: .*dense handed over[^\n]*", output, re.S)
    if summary is None:
        raise SystemExit("the soak did not finish")
    results.soak = [line.strip() for line in summary[0].splitlines()]
