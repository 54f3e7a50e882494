"""Random shapes, keys, sparsity and ties, beside the textbook LP on HiGHS."""

import statistics
import time
import warnings
from dataclasses import replace

import numpy as np

import tailopt
from harness.desks import FREE, Mandate, Textbook, agree, equities
from harness.results import Results
from harness.sections import Section
from harness.sections.shapes import dense_layers
from harness.tables import NOT_MEASURED, duration, table
from harness.targets import Target, known, largest, rounded
from harness.workloads import MILLION, Array

# HiGHS is left to finish a matrix of up to so many gains.
_FINISHED_GAINS = 300_000
# On a larger one it only has to show whether it is faster, and gets so many times as long as tailopt.
_PATIENCE = 1.25
# That is at least so many seconds. It starts on so many gains for each of its seconds.
_LEAST_SECONDS, _GAINS_A_SECOND = 0.2, MILLION // 2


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
        gains = dense_layers(rows, columns)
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
            mandate, held = Mandate(FREE if free else (-4 * each, 4 * each), level, book=True), 0 * held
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
            figures = {"wait": wait}
            optimum: float | None
            if gains.size <= _FINISHED_GAINS:
                seconds, optimum = Textbook(gains, mandate).finish()
                figures["HiGHS"] = seconds
            else:
                seconds, optimum = _climb(gains, mandate, max(_PATIENCE * wait, _LEAST_SECONDS))
            if optimal := answer.status == "optimal":
                agree(known(answer.objective), optimum)
            solved, slower = solved + optimal, slower + (seconds < wait)
            name = f"Sweep/{seed}/{gains.shape[0]:,} × {gains.shape[1]:,}/{kind}/{mandate.keys()}"
            results.figures[name] = figures
            theirs = f"{'over ' if optimum is None else ''}{seconds:.3f} s"
            print(f"  {name}: {answer.status} in {wait:.3f} s, HiGHS {theirs}", flush=True)
    results.figures["Sweep"] = {"unsolved": len(seeds) - solved, "slower": slower}


def _shapes(results: Results) -> list[tuple[list[str], dict[str, float]]]:
    """The words that describe each problem, and its figures."""
    return [(name.split("/")[2:], by) for name, by in results.figures.items() if name.startswith("Sweep/")]


def _range(results: Results) -> str:
    shapes = _shapes(results)
    leads = [by["HiGHS"] / by["wait"] for _, by in shapes if "HiGHS" in by]
    if not leads:
        return NOT_MEASURED.capitalize() + "."
    waits = [by["wait"] for _, by in shapes]
    return (
        f"Over {len(shapes)} random shapes of up to 1 GB the median wait is "
        f"{duration(statistics.median(waits))}, and the longest {duration(max(waits))}. On the {len(leads)} "
        f"of up to {_FINISHED_GAINS:,} gains, tailopt is "
        f"**{rounded(min(leads))}× to {rounded(max(leads))}×** as fast as HiGHS, and "
        f"{rounded(statistics.median(leads))}× at the median."
    )


def _slowest(results: Results) -> str:
    shapes = sorted(_shapes(results), key=lambda shape: shape[1]["wait"], reverse=True)
    rows = ([*words, duration(by["wait"])] for words, by in shapes[:10])
    return table(["Shape", "Gains", "Keys", "Wait"], rows)


_WORK = "200 random shapes, keys, sparsity and ties"

SECTIONS = [
    Section(
        "sweep",
        measure=_sweep,
        targets=[
            Target(f"{_WORK}: not solved", largest("Sweep", "unsolved"), "", at_most=0),
            Target(f"{_WORK}: slower than HiGHS", largest("Sweep", "slower"), "", at_most=0),
        ],
        blocks={"sweep-range": _range, "sweep": _slowest},
    )
]
