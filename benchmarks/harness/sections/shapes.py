"""Wide books, trading costs and sparse losses."""

from functools import partial

import numpy as np

from harness.desks import FREE, Mandate, Textbook, agree, equities
from harness.golang import GoBenchmark
from harness.results import Results
from harness.sections import Section
from harness.sections.forms import layers, solves
from harness.tables import NOT_MEASURED, duration, table
from harness.targets import Target, largest, least, rounded
from harness.timing import best_seconds
from harness.workloads import MILLION, Array


def _neutral(columns: int) -> Mandate:
    current = np.resize([1.0, -1.0], columns) / columns
    return Mandate(
        (-0.02, 0.02),
        limits={0.975: 0.004},
        budget=0,
        current=current,
        cost_rate=1e-4,
        max_gross=2,
        max_turnover=1.5,
    )


_WIDE = {
    "A book hedged with costs": (250, 10_000, Mandate((-0.001, 0.001), 0.975, book=True, cost_rate=5e-4)),
    "A market-neutral rebalance": (2500, 2000, _neutral(2000)),
    "A long-only rebalance": (
        250,
        3000,
        Mandate((0, np.inf), budget=1, current=np.full(3000, 1 / 3000), cost_rate=1e-3),
    ),
}


def _wide(results: Results) -> None:
    for name, (rows, columns, mandate) in _WIDE.items():
        gains = equities(rows, columns, np.random.default_rng(1))
        figures = solves(gains, mandate.problem(), runs=3)
        seconds, optimum = Textbook(gains, mandate).finish()
        agree(figures["objective"], optimum)
        results.figures[f"Wide/{name}"] = figures | {
            "HiGHS": seconds,
            "times-faster": seconds / figures["wait"],
            "of-matrix": (figures["peak"] - 150e6) / gains.nbytes,
        }


def _wide_table(results: Results) -> str:
    lines = []
    for name, (rows, columns, _) in _WIDE.items():
        by = results.figures.get(f"Wide/{name}", {})
        if "HiGHS" not in by:
            return NOT_MEASURED.capitalize() + "."
        theirs = f"{duration(by['HiGHS'])}, **{rounded(by['times-faster'])}×**"
        lines.append([f"{name}, {rows:,} × {columns:,}", duration(by["wait"]), theirs])
    return table(["", "tailopt", "HiGHS"], lines)


def _costs(results: Results, rows: int = 100_000, columns: int = 500) -> None:
    gains = equities(rows, columns, np.random.default_rng(1))
    free = solves(gains, Mandate(FREE, 0.975, book=True).problem(), runs=3)
    figures = solves(gains, _neutral(columns).problem(), runs=3)
    results.figures["Neutral"] = figures | {"hedges": figures["solve"] / free["solve"]}


def dense_layers(years: int, contracts: int) -> Array:
    losses, premiums = layers(years, contracts)
    gains: Array = losses.toarray()
    gains += premiums
    return gains


def _reinsurance(results: Results) -> None:
    for years, contracts, limits in (
        (100_000, 2000, {0.99: 30.0}),
        (MILLION, 200, {0.9: 2.0, 0.99: 5.0, 0.996: 6.0}),
    ):
        gains, ones = dense_layers(years, contracts), np.ones(contracts)
        one_pass = best_seconds(partial(np.matmul, gains, ones))
        figures = solves(gains, Mandate((0, 1), limits=limits).problem(), runs=3)
        results.figures[f"Layers/{years}x{contracts}"] = figures | {"passes": figures["solve"] / one_pass}


_WIDE_WORK = "Costs on 250 × 10,000, 2,500 × 2,000 and 250 × 3,000"

SECTIONS = [
    Section(
        "wide",
        measure=_wide,
        targets=[
            Target(
                f"{_WIDE_WORK}: the worst",
                least("Wide/", "times-faster"),
                "× as fast as the LP on HiGHS",
                at_least=20,
            ),
            Target(
                f"{_WIDE_WORK}: peak memory",
                largest("Wide/", "of-matrix"),
                "× the matrix + 150 MB",
                at_most=5,
            ),
        ],
        blocks={"wide": _wide_table},
    ),
    Section(
        "costs",
        measure=_costs,
        targets=[
            Target(
                "Market-neutral with costs, turnover and gross exposure, 100,000 × 500",
                largest("Neutral", "hedges"),
                "× the free hedge",
                at_most=3,
            )
        ],
    ),
    Section(
        "reinsurance",
        measure=_reinsurance,
        targets=[
            Target(
                "Reinsurance sent dense, 100,000 × 2,000 and 1,000,000 × 200: the slower",
                largest("Layers/", "passes"),
                " NumPy passes",
                at_most=30,
            )
        ],
    ),
    Section(
        "workspace",
        benchmarks=[GoBenchmark("./benchmarks", "Desk", "1x")],
        targets=[
            Target(
                "Memory counted at admission, on each desk's shape: the least",
                least("Desk", "of-peak"),
                "× the peak",
                at_least=0.8,
            ),
            Target(
                "Memory counted at admission: the most", largest("Desk", "of-peak"), "× the peak", at_most=3
            ),
        ],
    ),
]
