"""How soon a long solve answers once it is stopped, and with what."""

from harness.golang import GoBenchmark
from harness.sections import Section
from harness.targets import Target, largest

_WORK = "Long solves of 14 shapes, measures and objectives, each stopped at five moments"

SECTIONS = [
    Section(
        "stops",
        benchmarks=[GoBenchmark("./benchmarks", "Stop", "1x")],
        targets=[
            Target(f"{_WORK}: the longest wait", largest("Stop/", "s-late"), " s", at_most=1),
            Target(
                "The same, without a portfolio after 1 s or a bound after 2 s; a free hedge needs no bound",
                largest("Stop/", "lacking"),
                "",
                at_most=0,
            ),
        ],
    )
]
