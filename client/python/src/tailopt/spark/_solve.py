"""A solve from its options to its result. No figure of a reduced set is passed on as one of the whole."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from tailopt._bar import Listener
from tailopt._encode import refuse
from tailopt._labels import Labels
from tailopt._notice import _SERVER_PREFIX, relay, warn
from tailopt.client import Client
from tailopt.results import Solution
from tailopt.spark import _explain, _variants
from tailopt.spark._bands import ask
from tailopt.spark._mandate import limit_names
from tailopt.spark._risk import Exposure, require_hinges
from tailopt.spark._rows import Answer, Rows, Source
from tailopt.spark._scan import Tally
from tailopt.spark._search import Measured, Outcome, Search
from tailopt.spark._server import Server
from tailopt.spark._watch import StoppedError, Watch
from tailopt.tasks import SolveTask
from tailopt.v1 import problem_pb2, progress_pb2
from tailopt.v1 import result_pb2 as pb

_MOST_BINS = 240
# The server's warnings that are as true of the rows as of their cells.
_PASSED_ON = ("A level is a confidence", "These instruments repeat one another")
_CAUSES = {
    pb.STOP_REASON_REQUESTED: "on request",
    pb.STOP_REASON_TIME_LIMIT: "at the time limit",
    pb.STOP_REASON_ITERATION_LIMIT: "at the iteration limit",
    pb.STOP_REASON_SHUTDOWN: "as the server shut down",
}
_IMPRECISE = {
    "rounding": "Rounding kept the bounds from meeting within the gap. Instruments that nearly repeat one "
    "another, and limits that leave almost no room, are the usual causes.",
    "too few rows": "The bounds did not meet on as many rows as driver_rows allows. Allow more.",
}


def solve(
    source: Source, task: SolveTask, client: Client, listener: Listener, driver_rows: int | None
) -> Solution:
    problem, options = task._start.problem, task._start.options
    require_hinges(problem.risk, "risk")
    for k, limit in enumerate(problem.risk_limits):
        require_hinges(limit.risk, f"risk_limits[{k}].risk")
    if options.include_envelopes:
        raise refuse(
            "options.include_envelopes", "an envelope has a weight for each row, and they stay on Spark"
        )

    result = pb.SolveResult()
    with contextlib.closing(Watch(listener, options.time_limit.ToNanoseconds() / 1e9)) as watch:
        server = Server(client, [str(label) for label in source.labels], options, watch)
        server.check(problem)
        search, outcome = None, None
        with _until_stopped(watch):
            watch.report()
            rows = Rows(source, watch.check, driver_rows)
            result.row_count = watch.state.received_rows = rows.count
            result.warnings.extend(_explain.data_warnings(client, rows, rows.names))
            search = Search(rows, server, watch, problem, options, public=True)
            outcome = _confirm(search, search.run())
        _conclude(result, search, outcome, watch)
        if search and outcome == "infeasible":
            _diagnose(result, search)
        elif search and search.best and outcome != "unbounded":
            _describe(result, search, search.best)
            _compare(result, search, search.best, options.include_loss_histogram)
        result.solve_seconds = watch.elapsed
    relay(result.warnings)
    if watch.interrupted:
        warn("interrupted: this is the best answer so far", RuntimeWarning)
    return Solution(result, Labels(source.labels))


@contextlib.contextmanager
def _until_stopped(watch: Watch) -> Iterator[None]:
    """Leave a block when the call is stopped. A second Ctrl-C abandons the call."""
    try:
        yield
    except StoppedError:
        pass
    except KeyboardInterrupt:
        if watch.interrupted:
            raise
        watch.interrupt()


def _confirm(search: Search, outcome: Outcome) -> Outcome:
    if outcome == "unbounded" and not search.feasible:
        search.watch.state.phase = progress_pb2.PHASE_DIAGNOSING
        other = search.variant(_variants.any_portfolio(search.mandate))
        if (found := other.run()) != "optimal":
            search.last, outcome = other.last, found
    if search.rows.passes < 2:  # One pass cannot show that a frame stays as it is.
        search.rows.tally()
    return outcome


def _conclude(result: pb.SolveResult, search: Search | None, outcome: Outcome | None, watch: Watch) -> None:
    if outcome is None:
        result.stopped_by, stopped = watch.stopped_by, f"Stopped {_CAUSES[watch.stopped_by]}"
        result.status = pb.SOLVE_STATUS_NO_SOLUTION
        result.message = f"{stopped}, before any portfolio that meets the limits was found."
        if search and search.best:
            result.status = pb.SOLVE_STATUS_FEASIBLE
            result.message = (
                f"{stopped}. The positions meet every limit, and the optimum lies between the bounds."
            )
    if search is None:
        return
    result.method, result.engine = search.last.method, search.last.engine
    result.iterations, result.handovers, result.nodes = search.iterations, search.handovers, search.nodes
    result.partition_size = watch.state.partition_size
    if outcome == "infeasible":
        result.status = pb.SOLVE_STATUS_INFEASIBLE
    elif outcome == "unbounded" and search.witness:
        _unbounded(result, search, search.witness)
    else:
        if outcome == "optimal":
            result.status = pb.SOLVE_STATUS_OPTIMAL
        elif outcome:
            result.status, result.message = pb.SOLVE_STATUS_IMPRECISE, _IMPRECISE[outcome]
        for field, bound in zip(("lower_bound", "upper_bound"), search.bounds, strict=True):
            if math.isfinite(bound):
                setattr(result, field, bound)


def _unbounded(result: pb.SolveResult, search: Search, witness: Measured) -> None:
    mandate, amounts = search.mandate, witness.candidate.positions
    held = _explain.trade(mandate.names, amounts * mandate.traded)
    result.status = pb.SOLVE_STATUS_UNBOUNDED
    if not witness.candidate.unit:
        effect = "improves the objective without end"
        if math.isfinite(witness.value):
            effect = f"raises the ratio toward {-witness.value:.6g} without ever reaching it"
        result.message = (
            f"Repeating the trade {held} {effect}. Add bounds or max_gross, or use more scenarios."
        )
        for j in np.flatnonzero(amounts).tolist():
            result.direction.add(name=mandate.names[j], value=amounts[j])
        return
    fault = (
        "The ratio has no maximum: a portfolio within the limits has a positive excess return and no "
        "positive risk."
    )
    if mandate.problem.objective == problem_pb2.OBJECTIVE_RISK_BUDGET:
        fault = (
            "The risk budgets have no solution: a portfolio within the limits has no positive risk to share."
        )
    result.message = (
        f"{fault} It holds {held}. Leave out an instrument that is riskless, or measure risk as a deviation, "
        "at a higher level or on more scenarios."
    )


def _diagnose(result: pb.SolveResult, search: Search) -> None:
    """A conflict on the cells is one on the rows. A remedy is not, if any risk is limited."""
    found, mandate = search.last, search.mandate
    result.conflict.extend(found.conflict)
    result.warnings.extend(text for text in found.warnings if not text.startswith(_SERVER_PREFIX))
    if not mandate.problem.risk_limits:
        result.message = found.message
        result.remedies.extend(found.remedies)
        return
    names = limit_names(mandate.problem)
    listed = ", ".join(f'"{name}"' for name in found.conflict) or "the limits"
    result.message = f"No portfolio meets {listed}{' together' * (len(found.conflict) > 1)}."
    if "risk_free" in found.conflict:
        result.message = (
            "The ratio is not defined: no portfolio within the limits has a positive excess return."
        )
    result.warnings.append(
        "On Spark, a problem with risk limits has remedies only for those and for the return, and its "
        "conflict may name more limits than it needs to."
    )
    search.watch.state.phase = progress_pb2.PHASE_DIAGNOSING
    with _until_stopped(search.watch):
        for name in reversed(found.conflict):
            if name in names:
                problem = _variants.least_risk(mandate, names.index(name))
                side, figure = mandate.problem.risk_limits[names.index(name)].max, f'least risk of "{name}"'
            elif name in ("min_return", "risk_free"):
                problem = _variants.most_return(mandate)
                problem.ClearField(name)
                side, figure = getattr(mandate.problem, name), "highest return"
            else:
                continue
            other = search.variant(problem)
            if other.run() == "optimal" and other.best:
                reachable = other.mandate.sign * other.best.value
                result.remedies.add(limit=name, move=reachable - side, reachable=reachable, sufficient=True)
                result.message += f" The {figure} is {reachable:.6g}." * (len(result.remedies) == 1)
        return
    result.warnings.append("The solve was stopped before the explanation was complete.")


def _describe(result: pb.SolveResult, search: Search, best: Measured) -> None:
    """The server's account of the portfolio holds where it rests on the means. The risks are replaced."""
    mandate, account = search.mandate, best.candidate.result or pb.SolveResult()
    result.objective = mandate.sign * best.value + 0.0
    result.expected_return, result.cost = account.expected_return, account.cost
    result.positions.extend(account.positions)
    result.limits.extend(account.limits)
    risks = dict(zip(limit_names(mandate.problem), mandate.limits(best.readings), strict=True))
    proof = search.proof.limits if search.proof and result.status == pb.SOLVE_STATUS_OPTIMAL else []
    prices = {each.name: each.shadow_price for each in proof if each.HasField("shadow_price")}
    for report in result.limits:
        if report.name in risks:
            limit, reading = risks[report.name]
            slack = limit.max - reading.value
            report.value, report.slack = (
                reading.value,
                slack if slack > mandate.allowance(limit, reading) else 0,
            )
        report.ClearField("shadow_price")
        if report.name in prices:
            report.shadow_price = prices[report.name]

    if best.risks:
        result.risk = best.readings[0].value
        attribution = _explain.attribute(best.risks[0], best.answers[0], search.rows)
        for position, contribution in zip(result.positions, attribution.contributions, strict=True):
            position.risk_contribution = contribution
        result.tail.extend(attribution.tail)
        result.warnings.extend(_explain.thin_tail(mandate, attribution))
    result.warnings.extend(text for text in search.last.warnings if text.startswith(_PASSED_ON))
    deviations = [
        r.deviation(a.reduced.losses(a.probe)) for r, a in zip(best.risks, best.answers, strict=True)
    ]
    result.warnings.extend(_explain.leveraged(mandate, best.candidate.positions, max(deviations, default=0)))


def _compare(result: pb.SolveResult, search: Search, best: Measured, histogram: bool) -> None:
    """The figures that may need further passes: the risk before, and the histograms."""
    today = search.today
    with _until_stopped(search.watch):
        drawn = []
        if today:
            before = search.before or search.rows.settle([ask(today)])[0]
            result.risk_before = today.value(before.reduced.losses(before.probe))
            drawn.append(("before", today, before))
        if histogram:
            risk = best.risks[0] if best.risks else None
            if risk is None:  # Without a risk, the loss is that of all the positions.
                risk, today = (
                    search.mandate.whole(x) for x in (best.candidate.positions, search.mandate.before)
                )
                risks = [risk, today] if today.amounts.any() else [risk]
                drawn = list(
                    zip(("after", "before"), risks, search.rows.settle([*map(ask, risks)]), strict=False)
                )
            else:
                drawn.append(("after", risk, best.answers[0]))
            _draw(result.loss_histogram, search.rows, drawn)
        return
    result.warnings.append("The solve was stopped before the risk before, or the histogram, was measured.")


def _draw(histogram: pb.LossHistogram, rows: Rows, drawn: list[tuple[str, Exposure, Answer]]) -> None:
    tallies = []
    for _, risk, (reduced, probe, _) in drawn:
        least = float(reduced.cells.least[:, probe].min())
        span = float(reduced.cells.greatest[:, probe].max()) - least
        bins = min(_MOST_BINS, math.ceil(2 * math.sqrt(rows.count))) if span else 1
        tallies.append(Tally(risk.amounts, least, span, bins))
    for (field, risk, answer), tally, chances in zip(drawn, tallies, rows.tally(tallies), strict=True):
        losses, cost = answer.reduced.losses(answer.probe), float(risk.costs.sum())
        distribution = getattr(histogram, field)
        distribution.edges.extend(cost + tally.least + tally.span * np.linspace(0, 1, tally.bins + 1))
        distribution.probabilities.extend(chances)
        distribution.mean = cost + losses.mean
        if risk.measure not in ("", "lower_partial_moment"):
            distribution.tail_threshold = cost + min(risk.thresholds(losses), default=losses.mean)
