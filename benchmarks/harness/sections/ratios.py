"""Richer problems as multiples of plain ones, and the kernels and uploads beside their yardsticks."""

import numpy as np

from harness.golang import GoBenchmark
from harness.results import Results
from harness.sections import Section
from harness.targets import Target, known, largest
from harness.timing import best_seconds

_GRAM_ROWS, _GRAM_COLUMNS = 15_000, 502
_GRAM = f"Gram/{_GRAM_ROWS}x{_GRAM_COLUMNS}"


def _openblas(results: Results) -> None:
    matrix = np.random.default_rng(0).normal(size=(_GRAM_ROWS, _GRAM_COLUMNS))
    flops = _GRAM_ROWS * _GRAM_COLUMNS * (_GRAM_COLUMNS + 1)
    results.figures[_GRAM]["OpenBLAS-Gflop/s"] = flops / best_seconds(lambda: matrix.T @ matrix) / 1e9


def _of_openblas(results: Results) -> float:
    figures = results.figures.get(_GRAM, {})
    return 100 * known(figures.get("Gflop/s")) / known(figures.get("OpenBLAS-Gflop/s"))


def _upload(work: str, benchmark: str) -> Target:
    def figure(results: Results) -> float:
        return known(results.figures.get(f"Upload/{benchmark}", {}).get("of-bare"))

    return Target(work, figure, " of a bare gRPC stream's rate", at_least=0.5)


# fmt: off
SECTIONS = [
    Section(
        "ratios",
        benchmarks=[
            GoBenchmark("./benchmarks", "AgainstAggregation|Mandate|Frontier", "7x"),
            GoBenchmark("./solver/regression", "AgainstHedge|Superquantile", "7x"),
        ],
        targets=[
            Target("Expectile hedge, 1,000,000 × 101", largest("AgainstAggregation", "times-faster"),
                   "× as fast as `aggregation` on HiGHS", at_least=10),
            Target("Most return under two risk limits, groups, turnover and costs, 1,000,000 × 101",
                   largest("Mandate", "plain-solves"), "× the plain solve", at_most=5),
            Target("A frontier of 20 points, 1,000,000 × 101", largest("Frontier", "plain-solves"),
                   "× the plain solve", at_most=10),
            Target("Quantile and expectile regression, 1,000,000 × 100: the slowest",
                   largest("AgainstHedge", "hedges"), "× the free hedge", at_most=2),
            Target("Exact superquantile regression, 1,000,000 × 10", largest("Superquantile", "sorts"),
                   " sorts of the response", at_most=20),
        ],
        rank=30,
    ),
    Section(
        "gram",
        benchmarks=[GoBenchmark("./internal/kernel", _GRAM, "1s")],
        measure=_openblas,
        targets=[Target("Gram kernel, 15,000 × 502", _of_openblas, "% of OpenBLAS", at_least=70)],
        rank=70,
    ),
    Section(
        "upload",
        benchmarks=[GoBenchmark("./server", "Upload/^(Solve|StoredSet)", "3x")],
        targets=[_upload("Upload to `Solve`", "Solve"), _upload("Upload of a stored set", "StoredSet")],
        rank=71,
    ),
]
# fmt: on
