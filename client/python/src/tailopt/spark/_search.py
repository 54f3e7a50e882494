"""The loop: solve the cells for a bound, choose what to measure, and make a pass."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from tailopt.spark import _variants
from tailopt.spark._bands import ask, uncertainty
from tailopt.spark._mandate import ABSOLUTE_GAP, RELATIVE_GAP, ROUNDING, Mandate, Reading, limit_names
from tailopt.spark._reduced import Weighted
from tailopt.spark._risk import Exposure, by_column
from tailopt.spark._rows import Answer, Rows
from tailopt.spark._scan import Probe
from tailopt.spark._server import Server
from tailopt.spark._summary import Array
from tailopt.spark._watch import StoppedError, Watch
from tailopt.v1 import options_pb2, problem_pb2, progress_pb2, result_pb2
from tailopt.v1.result_pb2 import SolveResult

Outcome: TypeAlias = Literal["optimal", "infeasible", "unbounded", "rounding", "too few rows"]

# A reduced problem takes this share of the gap.
_INNER_GAP = 0.25
# A discrete one is first given so many seconds, and later as long as the search has taken.
_PATIENCE = 2.0
# Two sets agree on a risk within these shares of its terms: well enough for a step, and to rounding.
_AGREE, _SAME = 1e-10, 1e-13
_MOST_CUTS, _MOST_STALLS = 12, 20
# The claims on a pass's rows of a risk that is only reported, and of a limit that is far from binding.
_MINOR_SHARE = 0.15


class Candidate(NamedTuple):
    """A portfolio, or a direction, that meets every limit that is no risk.

    Attributes:
        unit: One, or zero for a direction.
        result: The server's account of it, if it answers the problem itself.
        relaxed: Its risks on the relaxation, if it is the server's last word on one.
    """

    positions: Array
    unit: float
    result: SolveResult | None
    relaxed: Sequence[Reading] | None = None


class Measured(NamedTuple):
    """A candidate with its risks on all the rows, and its value, which may be off by the doubt."""

    candidate: Candidate
    risks: Sequence[Exposure]
    answers: Sequence[Answer]
    readings: Sequence[Reading]
    value: float
    doubt: float


class Search:
    """Tightens two bounds on the objective times its sign.

    Args:
        public: Whether this is the caller's own problem, whose bounds are reported.

    Attributes:
        best: The portfolio behind the upper bound.
        proof: The solve behind the lower bound.
        last: The last solve of a relaxation.
        witness: What shows the problem to be unbounded, given that some portfolio meets the limits.
        feasible: Whether one is known to.
        before: Where the risk of today's holdings was measured.
    """

    def __init__(
        self,
        rows: Rows,
        server: Server,
        watch: Watch,
        problem: problem_pb2.Problem,
        options: options_pb2.SolveOptions,
        public: bool = False,
    ) -> None:
        self.rows, self.server, self.watch, self._options, self._public = rows, server, watch, options, public
        self.mandate = mandate = Mandate(problem, rows.names, rows.columns)
        self._relative = options.relative_gap if options.HasField("relative_gap") else RELATIVE_GAP
        self._absolute = (
            options.absolute_gap if options.HasField("absolute_gap") else ABSOLUTE_GAP * mandate.natural_size
        )
        self.lower, self.upper = -math.inf, math.inf
        self.best: Measured | None = None
        self.witness: Measured | None = None
        self.proof: SolveResult | None = None
        self.last = SolveResult()
        self.feasible = not problem.risk_limits
        self.before: Answer | None = None
        self.iterations = self.handovers = self.nodes = 0
        self._start = dict(options.warm_start)
        self._cuts: list[Probe] = []
        self._stalls, self._proven = 0, -math.inf
        self._least_slack = self._least_crossings = math.inf

    def variant(self, problem: problem_pb2.Problem) -> "Search":
        return Search(self.rows, self.server, self.watch, problem, options_pb2.SolveOptions())

    @property
    def today(self) -> Exposure | None:
        """The reported risk of the fixed and current positions, if there are any."""
        mandate = self.mandate
        return mandate.exposures(mandate.before)[0] if mandate.risks and mandate.before.any() else None

    @property
    def bounds(self) -> tuple[float, float]:
        """In the objective's own sign."""
        return (self.lower, self.upper) if self.mandate.sign > 0 else (-self.upper, -self.lower)

    def run(self) -> Outcome:
        self.rows.free((self.mandate.lower != self.mandate.upper).astype(float))
        while True:
            self._relax()
            if self.last.status == result_pb2.SOLVE_STATUS_INFEASIBLE:
                return "rounding" if self.best else "infeasible"
            if self._closed():
                return "optimal"
            candidates = self._choose()
            if not candidates and not self.last.stopped_by:
                return "rounding"
            measured = self._measure(candidates)
            if self.witness:
                return "unbounded"
            if self._closed():
                return "optimal"
            if any(self._adds_nothing(each) for each in measured):
                return "rounding"
            if self._stalls > _MOST_STALLS:
                return "too few rows"
            if self.iterations == self._options.iteration_limit:
                self.watch.stop(result_pb2.STOP_REASON_ITERATION_LIMIT)
                raise StoppedError

    def _closed(self) -> bool:
        if self.best is None or not math.isfinite(self._proven):
            return False
        value = self.best.value
        gap = max(self._absolute, self._relative * max(abs(self._proven), abs(value)))
        return abs(value - self._proven) + self.best.doubt <= gap

    def _contradicts(self, bound: float) -> bool:
        """Whether a portfolio beats a bound by more than the tolerance on its limits can explain."""
        absolute = max(self._absolute, ABSOLUTE_GAP * self.mandate.natural_size)
        gap = max(absolute, max(self._relative, RELATIVE_GAP) * abs(bound))
        return self.best is not None and self.best.value < bound - gap

    def _solve(self, scenarios: Weighted, problem: problem_pb2.Problem | None = None) -> SolveResult:
        patience = max(_PATIENCE, self.watch.elapsed) if self.mandate.discrete else math.inf
        if problem is not None:
            return self.server.solve(scenarios, problem, patience)
        gaps = {"relative_gap": _INNER_GAP * self._relative, "absolute_gap": _INNER_GAP * self._absolute}
        return self.server.solve(scenarios, self.mandate.problem, patience, warm_start=self._start, **gaps)

    def _bound(self, result: SolveResult) -> float:
        field = "lower_bound" if self.mandate.sign > 0 else "upper_bound"
        return self.mandate.sign * float(getattr(result, field)) if result.HasField(field) else -math.inf

    def _relax(self) -> None:
        relaxation = self.rows.last.relaxation
        self.last = result = self._solve(relaxation)
        self.iterations += 1
        self.handovers, self.nodes = self.handovers + result.handovers, self.nodes + result.nodes
        if (bound := self._bound(result)) > self._proven and not self._contradicts(bound):
            self._proven, self.proof = bound, result
            self.lower = min(bound, self.upper)
        if self._public:
            self.watch.state.partition_size = len(relaxation.mass)
        self._report()

    def _report(self) -> None:
        if self._public:
            state = self.watch.state
            state.iteration, state.nodes = self.iterations, self.nodes
            state.phase = (
                progress_pb2.PHASE_REFINING if self.iterations > 1 else progress_pb2.PHASE_APPROACHING
            )
            for field, bound in zip(("lower_bound", "upper_bound"), self.bounds, strict=True):
                setattr(state, field, bound)
                if not math.isfinite(bound):
                    state.ClearField(field)
            if self.best and self._options.include_progress_positions:
                del state.positions[:]
                for name, value in zip(self.rows.names, self.best.candidate.positions, strict=True):
                    state.positions.add(name=name, value=value)
        self.watch.report()

    def _choose(self) -> list[Candidate]:
        """What the next pass measures: the optimum of the model, or that of the relaxation if it is as good.

        Where the bounds do not close so, as under ties or discrete rules, the optimum of the relaxation shows
        which cells to split, and more rows are sent.
        """
        reduced = self.rows.last
        outer = self._candidate(self.last, reduced.relaxation, relaxed=True) if self.last.positions else None
        inner, slack, crossings = None, 0.0, 0.0
        if not reduced.whole and not (
            outer and self._agree(self._read(outer, reduced.model), outer.relaxed, _AGREE)
        ):
            guess = self._solve(reduced.model)
            inner = self._candidate(guess, reduced.model)
            slack = self._bound(guess) - self._bound(self.last) if guess.positions else math.inf
        if inner:
            risks = self.mandate.exposures(inner.positions, inner.unit)
            crossings = sum(uncertainty(ask(risk), reduced) for risk in risks)
        nearer = slack < self._least_slack / 2 or crossings < self._least_crossings / 2
        self._least_slack = min(self._least_slack, slack)
        self._least_crossings = min(self._least_crossings, crossings)
        stalled = self.iterations > 2 and not nearer and not self.last.stopped_by
        if inner and not stalled:
            return [inner]

        outer = outer or self._candidate(self.last, reduced.relaxation, relaxed=True)
        if stalled:
            self._stalls += 1
            if (self.mandate.discrete or self._stalls % 2 == 0) and self.rows.widen():
                self._stalls = 0
        if stalled and outer:
            risks = self.mandate.exposures(outer.positions, outer.unit)
            kept = min(_MOST_CUTS, len(self._cuts) + (1 if self.rows.cells_sent < self.rows.budget else -1))
            self._cuts = [*(self.rows.cut(ask(risk)) for risk in risks), *self._cuts][: max(kept, 0)]
        return [candidate for candidate in (inner, outer) if candidate]

    def _candidate(self, result: SolveResult, scenarios: Weighted, relaxed: bool = False) -> Candidate | None:
        """What to measure after a solve. If it has no answer, that is what would prove so on all the rows."""
        own: SolveResult | None = result
        if result.status == result_pb2.SOLVE_STATUS_UNBOUNDED and not result.direction:
            result, own = self._riskless(scenarios), None
        elif result.status == result_pb2.SOLVE_STATUS_INFEASIBLE:
            result, own = self._nearest(scenarios, result), None
        amounts = result.positions or result.direction
        if not amounts:
            return None
        positions = by_column(self.rows.names, {each.name: each.value for each in amounts})
        candidate = Candidate(positions, float(bool(result.positions)), own)
        final = relaxed and own is not None and not own.stopped_by
        return candidate._replace(relaxed=self._read(candidate, scenarios)) if final else candidate

    def _riskless(self, scenarios: Weighted) -> SolveResult:
        """A portfolio whose risk is as far below zero as a quotient without a maximum allows."""
        mandate, problem = self.mandate, self.mandate.problem
        safest = _variants.limits_of(mandate, problem_pb2.OBJECTIVE_MIN_RISK, problem.risk)
        if problem.objective == problem_pb2.OBJECTIVE_RISK_BUDGET:
            return self._solve(scenarios, safest)
        richest = self._solve(scenarios, _variants.most_riskless_return(mandate))
        if not richest.positions:
            return richest
        floor = problem.min_return if problem.HasField("min_return") else -math.inf
        safest.min_return = max((richest.expected_return + problem.risk_free) / 2, floor)
        inside = self._solve(scenarios, safest)
        return inside if inside.positions else richest

    def _nearest(self, scenarios: Weighted, result: SolveResult) -> SolveResult:
        """A portfolio that comes as near as any to limits that conflict."""
        names, dropped = limit_names(self.mandate.problem), tuple[int, ...]()
        if "risk_free" in result.conflict:
            return self._solve(scenarios, _variants.most_return(self.mandate))
        while at_fault := [k for k, name in enumerate(names) if name in result.conflict]:
            dropped += (at_fault[-1],)
            result = self._solve(scenarios, _variants.least_risk(self.mandate, at_fault[-1], dropped))
        return result

    def _read(self, candidate: Candidate, scenarios: Weighted) -> list[Reading]:
        risks = self.mandate.exposures(candidate.positions, candidate.unit)
        return [self.mandate.read(risk, scenarios.losses(risk.amounts)) for risk in risks]

    def _agree(self, readings: Sequence[Reading], others: Sequence[Reading] | None, share: float) -> bool:
        return others is not None and all(
            abs(one.value - other.value) <= share * one.terms + 8 * ROUNDING * one.gross
            for one, other in zip(readings, others, strict=True)
        )

    def _adds_nothing(self, measured: Measured) -> bool:
        """Whether a relaxation was already exact at its optimum, so that no finer one can prove more."""
        return self._agree(measured.readings, measured.candidate.relaxed, _SAME)

    def _measure(self, candidates: Sequence[Candidate]) -> list[Measured]:
        mandate, questions, risks = self.mandate, [], []
        for candidate in candidates:
            risks.append(mandate.exposures(candidate.positions, candidate.unit))
            for k, (risk, binds) in enumerate(zip(risks[-1], self._binding(candidate), strict=True)):
                tail = self._public and k == 0
                questions.append(ask(risk, 1 if binds else _MINOR_SHARE, steers=binds, tail=tail))
        today = self.today if self._public and self.before is None else None
        answers = self.rows.ask([*questions, *([ask(today, _MINOR_SHARE)] if today else [])], self._cuts)
        if today:
            self.before = answers.pop()

        measured, count = [], len(mandate.risks)
        for k, candidate in enumerate(candidates):
            own = [answer for answer in answers[k * count : (k + 1) * count] if answer]
            if len(own) == count:
                measured.append(self._take(candidate, risks[k], own))
        if candidates and candidates[0].unit:
            self._start = dict(zip(self.rows.names, candidates[0].positions.tolist(), strict=True))
        self._report()
        return measured

    def _binding(self, candidate: Candidate) -> list[bool]:
        """For each risk, whether it is likely to decide the optimum."""
        problem, limits = (
            self.mandate.problem,
            self.mandate.limits(self._read(candidate, self.rows.last.model)),
        )
        near = [candidate.unit * limit.max - reading.value <= reading.terms / 20 for limit, reading in limits]
        return [problem.objective != problem_pb2.OBJECTIVE_MAX_RETURN] * bool(problem.risk.measure) + near

    def _take(self, candidate: Candidate, risks: Sequence[Exposure], answers: Sequence[Answer]) -> Measured:
        mandate, positions = self.mandate, candidate.positions
        readings = [
            mandate.read(risk, answer.reduced.losses(answer.probe))
            for risk, answer in zip(risks, answers, strict=True)
        ]
        value, doubt = math.inf, 0.0
        if not candidate.unit:
            value = mandate.value_along(positions, readings)
        elif mandate.meets_limits(readings):
            self.feasible, value = True, mandate.value(positions, readings)
            if readings and math.isfinite(value):
                error = answers[0].blur + ROUNDING * readings[0].gross
                worse = readings[0]._replace(value=readings[0].value + error)
                doubt = mandate.value(positions, [worse]) - value
        measured = Measured(candidate, risks, answers, readings, value, doubt)

        # A ratio that a relaxation only approaches, along a ray on which it is exact, has no maximum either.
        approached = (
            not candidate.unit and value < math.inf and self._agree(readings, candidate.relaxed, _AGREE)
        )
        if value == -math.inf or approached:
            self.witness = measured
        elif candidate.unit and candidate.result and value < (self.best.value if self.best else math.inf):
            self.best = measured
            if self._contradicts(self._proven):
                self.lower, self._proven, self.proof = -math.inf, -math.inf, None
            self.upper = max(value, self.lower)
        return measured
