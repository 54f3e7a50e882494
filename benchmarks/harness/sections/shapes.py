"""Wide books, trading costs and sparse losses, and a sweep of random shapes."""

import statistics
import time
import warnings
from dataclasses import replace
from functools import partial

import numpy as np

import tailopt
from harness.desks import Mandate, Textbook, equities
from harness.golang import GoBenchmark
from harness.results import Results
from harness.sections import Section
from harness.sections.forms import layers, solves
from harness.tables import duration, table
from harness.targets import Target, known, largest, least
from harness.timing import best_seconds
from harness.workloads import MILLION, Array

# HiGHS is stopped once it has taken so many times as long as tailopt.
_WIDE_PATIENCE, _SWEEP_PATIENCE = 22, 1.25
# In the sweep it gets at least so many seconds. It starts on so many gains for each of its seconds.
_LEAST_SECONDS, _GAINS_A_SECOND = 0.2, MILLION // 2
_FREE = (-np.inf, np.inf)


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


def _agree(ours: float, theirs: float | None) -> None:
    if theirs is not None and abs(ours - theirs) > 1e-5 * abs(theirs) + 1e-7:
        raise RuntimeError(f"the optimum is {ours}, but HiGHS finds {theirs}")


def _wide(results: Results) -> None:
    for name, (rows, columns, mandate) in _WIDE.items():
        gains = equities(rows, columns, np.random.default_rng(1))
        figures = solves(gains, mandate.problem(), runs=3)
        seconds, optimum = Textbook(gains, mandate).race(_WIDE_PATIENCE * figures["wait"])
        _agree(figures["objective"], optimum)
        results.figures[f"Wide/{name}"] = figures | {
            "times-faster": seconds / figures["wait"],
            "of-matrix": (figures["peak"] - 150e6) / gains.nbytes,
        }


def _costs(results: Results, rows: int = 100_000, columns: int = 500) -> None:
    gains = equities(rows, columns, np.random.default_rng(1))
    free = solves(gains, Mandate(_FREE, 0.975, book=True).problem(), runs=3)
    figures = solves(gains, _neutral(columns).problem(), runs=3)
    results.figures["Neutral"] = figures | {"hedges": figures["solve"] / free["solve"]}


def _dense_layers(years: int, contracts: int) -> Array:
    losses, premiums = layers(years, contracts)
    gains: Array = losses.toarray()
    gains += premiums
    return gains


def _reinsurance(results: Results) -> None:
    for years, contracts, limits in (
        (100_000, 2000, {0.99: 30.0}),
        (MILLION, 200, {0.9: 2.0, 0.99: 5.0, 0.996: 6.0}),
    ):
        gains, ones = _dense_layers(years, contracts), np.ones(contracts)
        one_pass = best_seconds(partial(np.matmul, gains, ones))
        figures = solves(gains, Mandate((0, 1), limits=limits).problem(), runs=3)
        results.figures[f"Layers/{years}x{contracts}"] = figures | {"passes": figures["solve"] / one_pass}


def draw(seed: int) -> tuple[Array, str, Mandate]:
    """A matrix of up to 1 GB, its kind, and a mandate that has an optimum."""
    random = np.random.default_rng([seed, 14])
    rows = columns = MILLION
    while 8 * rows * columns > 1e9:
        rows, columns = (
            round(np.exp(random.uniform(*np.log(span)))) for span in ((100, MILLION), (5, 10_000))
        )
    kind = random.choice(["returns", "claims", "repeated rows", "rounded"], p=[0.5, 0.25, 0.125, 0.125])
    if kind == "claims":
        gains = _dense_layers(rows, columns)
    elif kind == "repeated rows":
        distinct = equities(max(rows // random.choice([3, 30]), 20), columns, random)
        gains = distinct[random.integers(len(distinct), size=rows)]
    else:
        gains = equities(rows, columns, random)
        if kind == "rounded":
            gains.round(2, out=gains)

    each, level = 1 / columns, float(random.choice([0.9, 0.95, 0.99]))
    held = np.full(columns, each)
    match random.integers(4):
        case 0:
            mandate = Mandate((0, np.inf), level, budget=1)
        case 1:
            mandate = Mandate((0, 4 * each), level, budget=1)
        case 2:
            mandate = Mandate(
                (-4 * each, 4 * each), level, budget=1, max_gross=1.6 if random.random() < 0.5 else None
            )
        case _:
            free = rows > 20 * columns and kind in ("returns", "rounded")
            mandate, held = Mandate(_FREE if free else (-4 * each, 4 * each), level, book=True), 0 * held
    if random.random() < 0.4:
        turnover = 0.5 if random.random() < 0.5 else None
        mandate = replace(
            mandate, current=held if held.any() else None, cost_rate=5e-4, max_turnover=turnover
        )
    if not mandate.book and random.random() < 0.4:
        losses = np.sort(-gains @ held)
        levels = (level, 1 - (1 - level) / 2)[: random.integers(1, 3)]
        tails = {a: losses[int(np.ceil(a * rows)) - 1 :][-max(int((1 - a) * rows), 1) :] for a in levels}
        mandate = replace(
            mandate, limits={a: float(t.mean() + 0.02 * abs(t.mean()) + 1e-4) for a, t in tails.items()}
        )
    return gains, str(kind), mandate


def _climb(gains: Array, mandate: Mandate, patience: float) -> tuple[float, float | None]:
    """Races HiGHS on ever more of the scenarios. A part that outlasts the patience settles the matter.

    It would take far longer than that to read a large matrix, and its time limit does not stop the reading.
    """
    rows = max(round(_GAINS_A_SECOND * patience / gains.shape[1]), 1)
    while rows < len(gains):
        if Textbook(gains[:rows], mandate).race(patience, both=False)[0] >= patience:
            return patience, None
        rows *= 4
    return Textbook(gains, mandate).race(patience)


def _sweep(results: Results, seeds: range = range(200)) -> None:
    for name in [name for name in results.figures if name.startswith("Sweep")]:
        del results.figures[name]
    solved = slower = 0
    with tailopt.Client() as client, warnings.catch_warnings(action="ignore"):
        client.solve(np.random.default_rng(0).normal(size=(200, 3)))
        for seed in seeds:
            gains, kind, mandate = draw(seed)
            waits: list[float] = []
            while len(waits) < 3 and sum(waits) < _LEAST_SECONDS:
                start = time.perf_counter()
                answer = client.solve(gains, mandate.problem(), time_limit=60)
                waits.append(time.perf_counter() - start)
            wait = statistics.median(waits)
            seconds, optimum = _climb(gains, mandate, max(_SWEEP_PATIENCE * wait, _LEAST_SECONDS))
            if optimal := answer.status == "optimal":
                _agree(known(answer.objective), optimum)
            solved, slower = solved + optimal, slower + (seconds < wait)
            name = f"Sweep/{seed}/{gains.shape[0]:,} × {gains.shape[1]:,}/{kind}/{mandate.keys()}"
            results.figures[name] = {"wait": wait, "HiGHS": seconds, "finished": optimum is not None}
            theirs = f"{'over ' if optimum is None else ''}{seconds:.3f} s"
            print(f"  {name}: {answer.status} in {wait:.3f} s, HiGHS {theirs}", flush=True)
    results.figures["Sweep"] = {"unsolved": len(seeds) - solved, "slower": slower}


def _worst(results: Results) -> str:
    """Those that HiGHS finished, by tailopt's share of its time, and the slowest of the others."""
    shapes = [(name.split("/")[2:], by) for name, by in results.figures.items() if name.startswith("Sweep/")]
    shapes.sort(
        key=lambda shape: (round(shape[1]["wait"] / shape[1]["HiGHS"], 2), shape[1]["wait"]), reverse=True
    )
    rows = (
        [*words, duration(by["wait"]), ("" if by["finished"] else "over ") + duration(by["HiGHS"])]
        for words, by in shapes[:10]
    )
    return table(["Shape", "Gains", "Keys", "tailopt", "HiGHS"], rows)


_WIDE_WORK = "Costs on 250 × 10,000, 2,500 × 2,000 and 250 × 3,000"
_SWEEP_WORK = "200 random shapes, keys, sparsity and ties"

SECTIONS = [
    Section(
        "wide",
        measure=_wide,
        targets=[
            Target(
                f"{_WIDE_WORK}: the worst",
                least("Wide/", "times-faster"),
                f"× as fast as the LP on HiGHS, stopped at {_WIDE_PATIENCE}×",
                at_least=20,
            ),
            Target(
                f"{_WIDE_WORK}: peak memory",
                largest("Wide/", "of-matrix"),
                "× the matrix + 150 MB",
                at_most=5,
            ),
        ],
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
    Section(
        "sweep",
        measure=_sweep,
        targets=[
            Target(f"{_SWEEP_WORK}: not solved", largest("Sweep", "unsolved"), "", at_most=0),
            Target(f"{_SWEEP_WORK}: slower than HiGHS", largest("Sweep", "slower"), "", at_most=0),
        ],
        blocks={"sweep": _worst},
    ),
]
