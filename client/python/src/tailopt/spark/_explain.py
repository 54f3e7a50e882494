"""Where a risk comes from, on all the rows, and what to warn of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailopt._notice import _SERVER_PREFIX, muted
from tailopt.client import Client
from tailopt.spark._mandate import Mandate
from tailopt.spark._risk import Exposure
from tailopt.spark._rows import Answer, Rows
from tailopt.spark._summary import TAIL_ROWS, Array, take
from tailopt.v1.result_pb2 import TailScenario

_DWARFS = 50
_MOST_LEGS = 5


class Attribution(NamedTuple):
    """Each position's Euler share, the rows that add most, and the effective count of the thinnest tail."""

    contributions: Array
    tail: list[TailScenario]
    tail_rows: int


def attribute(risk: Exposure, answer: Answer, rows: Rows) -> Attribution:
    cells, losses = answer.reduced.cells, answer.reduced.losses(answer.probe)
    hinges, means = risk.hinges(losses, rows.columns.rounding(risk.amounts)), rows.columns.means
    densities = [hinge.densities(losses.values) for hinge in hinges]
    weights = losses.probabilities * sum(densities, np.zeros(len(losses.values)))
    mass, partial = float(weights.sum()), risk.measure == "lower_partial_moment"

    contributions = risk.amounts * (mass * means - weights @ cells.gains)
    if not risk.centred:
        contributions += (mass if partial else 1) * (risk.costs - risk.amounts * means)
    if partial:
        sizes = risk.mask * np.abs(risk.positions)
        sizes = sizes if sizes.any() else risk.mask
        contributions += mass * risk.target * sizes / sizes.sum()

    # The leaders were chosen by a forecast of the thresholds. The rows that were sent cover the difference.
    summary = answer.reduced.summary
    leaders, singles = take(summary.leaders, summary.leaders.probe == answer.probe), summary.singles
    alone = singles.copies == 1
    numbers, first = np.unique(np.concatenate([leaders.row, singles.row[alone]]), return_index=True)
    loss = np.concatenate([leaders.loss, singles.losses[alone, answer.probe]])[first]
    chance = np.concatenate([leaders.mass, singles.mass[alone]])[first] / cells.mass.sum()
    base = 1 - mass if risk.measure in ("expectile", "mad") else 0
    weight = chance * sum((hinge.densities(loss) for hinge in hinges), np.full(len(loss), base))
    tilted = np.any([loss >= hinge.threshold - hinge.tie for hinge in hinges], axis=0) & (weight > 0)
    if tilted.sum() < TAIL_ROWS and base > 0:
        tilted |= loss > losses.mean
    listed = np.flatnonzero(tilted)
    listed = listed[np.argsort(-(weight * (loss - risk.pivot(losses)))[listed], kind="stable")[:TAIL_ROWS]]
    tail = [TailScenario(row=numbers[i], loss=loss[i] + risk.costs.sum(), weight=weight[i]) for i in listed]

    counts = [
        (density @ cells.mass) ** 2 / (density**2 @ cells.squares) for density in densities if density.any()
    ]
    thin = 0 if partial or risk.measure == "worst_case" else round(float(np.min(counts)) if counts else 0)
    return Attribution(contributions + 0.0, tail, thin)


def data_warnings(client: Client, rows: Rows, matters: Sequence[str]) -> list[str]:
    """What the server suspects of some columns, from the even sample, whose rows have other numbers."""
    if not matters or not len(rows.sample.mass):
        return []
    with muted():
        found = client.evaluate(
            rows.sample.gains, dict.fromkeys(matters, 1e-10), names=rows.names, probabilities=rows.sample.mass
        ).warnings
    whole = len(rows.sample.mass) == rows.count
    return [text for text in found if text.startswith(_SERVER_PREFIX) and (whole or " in row " not in text)]


def thin_tail(mandate: Mandate, attribution: Attribution) -> list[str]:
    traded = int(mandate.traded.sum())
    if not 0 < attribution.tail_rows < 2 * traded:
        return []
    return [
        f"The tail holds about {attribution.tail_rows} scenarios for {traded} traded instruments, so the "
        "positions are fitted to their noise and the risk is understated. Use more scenarios, a lower level "
        "or fewer instruments."
    ]


def leveraged(mandate: Mandate, positions: Array, deviation: float) -> list[str]:
    """Warn of a hedge whose positions offset one another far more than the book."""
    sizes = np.abs(positions) * mandate.columns.deviations
    gross, book = sizes[mandate.traded].sum(), sizes[~mandate.traded].sum()
    if book == 0 or gross <= _DWARFS * max(book, deviation):
        return []
    return [
        f"The hedge's gross P&L is about {gross / book:.2g} times the book's: it holds "
        f"{trade(mandate.names, positions * mandate.traded)} against one another, so it rests on small "
        "differences between them. Add a bound (bounds or max_gross) or a trading cost, or leave one of "
        "them out."
    ]


def trade(names: Sequence[str], amounts: Array) -> str:
    """Spell out some amounts, the largest first."""
    order = np.argsort(-np.abs(amounts), kind="stable")
    legs = [f'{amounts[j]:+.3g} of "{names[j]}"' for j in order if amounts[j]] or ["nothing"]
    if len(legs) > _MOST_LEGS + 1:
        legs[_MOST_LEGS:] = [f"{len(legs) - _MOST_LEGS} more"]
    return " and ".join(filter(None, [", ".join(legs[:-1]), legs[-1]]))
