"""Each further measure as a multiple of the CVaR solve of the same scenarios."""

from collections.abc import Callable

from harness.golang import GoBenchmark
from harness.results import Results
from harness.sections import Section
from harness.targets import Target, largest

_UNIT = "× the CVaR solve"


def _slowest(*measures: str) -> Callable[[Results], float]:
    return lambda results: max(largest(f"Measures/{key}", "cvar-solves")(results) for key in measures)


# fmt: off
SECTIONS = [
    Section(
        "measures",
        benchmarks=[GoBenchmark("./benchmarks", "Measures|Paths", "3x")],
        targets=[
            Target("Mean absolute and standard deviation, 1,000,000 × 101: the slower",
                   _slowest("mad", "standard_deviation"), _UNIT, at_most=5),
            Target("Partial moment, semideviation and semivariance, 1,000,000 × 101: the slowest",
                   _slowest("lower_partial_moment", "semideviation", "semivariance"), _UNIT, at_most=5),
            Target("Entropic VaR, 1,000,000 × 101", _slowest("evar"), _UNIT, at_most=5),
            Target("Gini, 1,000,000 × 101", _slowest("gini"), _UNIT, at_most=30),
            Target("CDaR over 1,000 paths of 250 days × 20",
                   largest("Paths", "cvar-solves"), _UNIT, at_most=20),
        ],
        rank=35,
    ),
]
# fmt: on
