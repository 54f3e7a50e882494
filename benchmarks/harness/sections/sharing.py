"""How long one owner's small solve takes while another owner keeps a server busy."""

from harness.golang import GoBenchmark
from harness.sections import Section
from harness.targets import Target, largest

_BENCHMARK = "BesideEightLongSolves"

SECTIONS = [
    Section(
        "sharing",
        benchmarks=[GoBenchmark("./server/internal/crashtest", _BENCHMARK, "10x")],
        targets=[
            Target(
                f"A small {kind} beside another owner's eight long solves: the slowest of ten",
                largest(_BENCHMARK, f"s-{kind}"),
                " s to its answer",
                at_most=1,
            )
            for kind in ("call", "job")
        ],
    )
]
