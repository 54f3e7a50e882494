"""The risk of given positions. Passes find every threshold; the server does the rest, on one column."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from tailopt._encode import fill, refuse
from tailopt._labels import Labels
from tailopt._notice import muted, relay
from tailopt.analytics import Evaluation
from tailopt.client import Client
from tailopt.problem import ByName
from tailopt.spark import _explain
from tailopt.spark._bands import Question, ask
from tailopt.spark._losses import Losses
from tailopt.spark._reduced import Weighted
from tailopt.spark._risk import Exposure, by_column, require_hinges
from tailopt.spark._rows import Answer, Rows, Source
from tailopt.spark._summary import Array
from tailopt.v1 import evaluate_pb2, quadrangle_pb2

_THIN_TAIL = 10
_NEED_EVERY_ROW = ("include_envelope", "include_quadrangle_contributions", "quadrature")


def evaluate(
    source: Source, positions: ByName, settings: Mapping[str, Any], client: Client, driver_rows: int | None
) -> Evaluation:
    settings = {**settings, "risk": settings.get("risk") or {"measure": "expectile", "level": 0.99}}
    request = fill(evaluate_pb2.EvaluateRequest(), {"positions": positions, **settings})
    require_hinges(request.risk, "risk")
    for field, _ in request.ListFields():
        if field.name in _NEED_EVERY_ROW:
            raise refuse(field.name, "it needs the loss of every row, and they stay on Spark")
    names = [str(label) for label in source.labels]
    with muted():  # The server finds any fault of the request, and says which levels it has.
        blank = client.evaluate(np.zeros((1, len(names))), positions, names=names, **settings).proto
    levels = [each.level for each in blank.levels]

    rows = Rows(source, lambda: None, driver_rows)
    risk = Exposure(request.risk, names, by_column(names, request.positions), np.zeros(len(names)))
    tables = Question(risk.amounts, partial(_thresholds, levels, request.failure_threshold), share=2)
    own, shared = rows.settle([ask(risk, tail=True), tables])

    likeness = _likeness(shared)
    settings |= {"risk": {"measure": "worst_case"}, "levels": levels, "k": None}
    with muted():
        response = client.evaluate(likeness.gains, {"x0": 1}, probabilities=likeness.mass, **settings).proto
    for report in response.levels:
        kept = [q for q in report.quadrangles if q.quadrangle != quadrangle_pb2.QUADRANGLE_SUPERQUANTILE]
        report.ClearField("quadrangles")  # That one integrates over the whole tail.
        report.quadrangles.extend(kept)
    del response.positions[:], response.tail[:], response.warnings[:]

    attribution = _explain.attribute(risk, own, rows)
    response.risk, response.row_count = risk.value(own.reduced.losses(own.probe)), rows.count
    response.tail.extend(attribution.tail)
    shares = dict(zip(names, attribution.contributions, strict=True))
    for each in blank.positions:
        response.positions.add(name=each.name, value=each.value, risk_contribution=shares[each.name])
    held = [name for name in names if request.positions.get(name) or request.risk.benchmark.get(name)]
    response.warnings.extend(_explain.data_warnings(client, rows, held))
    response.warnings.extend(text for text in blank.warnings if not text.startswith("Only about"))
    for level in levels:
        if (beyond := rows.effective_count * min(level, 1 - level)) < _THIN_TAIL * (1 - 1e-9):
            response.warnings.append(
                f"Only about {beyond:.2g} scenarios lie beyond the level {level}, so its figures rest on "
                "little. Use more scenarios or a less extreme level."
            )
    relay(response.warnings)
    return Evaluation(response, Labels(source.labels))


def _thresholds(levels: Sequence[float], failure: float, losses: Losses) -> Array:
    """Every loss at which a figure of an evaluation has a kink."""
    found = [0, losses.mean, failure, losses.tail_start(failure)]
    for level in levels:
        quantile, expectile = losses.quantile(level), losses.expectile(level)
        found += [
            quantile + losses.excess(quantile) / (1 - level),
            *map(losses.tail_start, (quantile, expectile)),
        ]
        steps = math.ceil((1 - level) * 100 * (1 - 1e-9))
        for k in range(steps):  # The tail means average over these levels.
            found += [
                statistic(level + (1 - level) * k / steps)
                for statistic in (losses.quantile, losses.expectile)
            ]
    return np.array(found)


def _likeness(answer: Answer) -> Weighted:
    """One column that has each cell's probability, mean, variance and range, on three points."""
    cells, k = answer.reduced.cells, answer.probe
    least, greatest = cells.least[:, k], cells.greatest[:, k]
    mean = cells.losses[:, k].clip(least, greatest)
    wide = (least < mean) & (mean < greatest)
    spread = np.divide(cells.variances[:, k], greatest - least, out=np.zeros_like(mean), where=wide)
    low, high = (
        np.divide(spread, gap, out=np.zeros_like(mean), where=wide) for gap in (mean - least, greatest - mean)
    )
    shares = np.concatenate([low, high, np.maximum(1 - low - high, 0)])
    # Where the losses differ only by rounding, so does the variance, and the two ends may claim too much.
    shares /= np.tile(np.maximum(low + high, 1), 3)
    losses, mass = np.concatenate([least, greatest, mean]), np.tile(cells.mass, 3) * shares
    return Weighted(-losses[mass > 0, None], mass[mass > 0])
