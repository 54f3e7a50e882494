"""A problem by column: what a measured portfolio is worth, and the tolerances that the server would use."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tailopt.spark._losses import Losses
from tailopt.spark._risk import Exposure, by_column
from tailopt.spark._rows import Columns
from tailopt.spark._summary import Array
from tailopt.v1 import problem_pb2 as pb

# The server's tolerances of the same names.
RELATIVE_GAP, ABSOLUTE_GAP = 1e-7, 1e-11
_FEASIBILITY, _FEASIBILITY_FLOOR, _FEASIBILITY_CEILING, _NULL = 1e-9, 1e-12, 1e-7, 1e-12
_DISTANT, ROUNDING = 1e3, 2.0**-51

_MAXIMISED = (pb.OBJECTIVE_MAX_RETURN, pb.OBJECTIVE_MAX_UTILITY, pb.OBJECTIVE_MAX_RATIO)


class Reading(NamedTuple):
    """The value of a risk, the sum of the magnitudes of its terms, and its gross loss."""

    value: float
    terms: float
    gross: float


def limit_names(problem: pb.Problem) -> list[str]:
    return [limit.name or f"risk_limits[{k}]" for k, limit in enumerate(problem.risk_limits)]


def sides(interval: pb.Range | pb.LinearLimit) -> tuple[float, float]:
    return (
        interval.min if interval.HasField("min") else -math.inf,
        interval.max if interval.HasField("max") else math.inf,
    )


class Mandate:
    """A problem that the server has checked.

    Attributes:
        risks: That of the objective, if any, then those of the limits. A result reports the first.
        sign: Turns the objective into one that is minimised.
        before: The fixed and current positions.
        natural_size: The order of the objective, of which the default absolute gap is a share.
    """

    def __init__(self, problem: pb.Problem, names: Sequence[str], columns: Columns) -> None:
        self.problem, self.names, self.columns = problem, names, columns
        self.risks = [problem.risk] * bool(problem.risk.measure) + [each.risk for each in problem.risk_limits]
        self.sign = -1 if problem.objective in _MAXIMISED else 1
        self.traded = np.array([name not in problem.fixed for name in names])
        self._current = by_column(names, problem.current)
        self.before = by_column(names, problem.fixed, self._current)
        self._rates = self.traded * by_column(names, problem.cost_rates, problem.cost_rate)
        self.returns = by_column(names, problem.expected_returns, columns.means)
        shares = by_column(names, problem.risk_budgets, self.traded.astype(float))
        self.shares = shares / (shares.sum() or 1)
        self.discrete = bool(
            problem.HasField("max_positions")
            or problem.HasField("max_trades")
            or problem.min_position
            or problem.min_trade
            or problem.min_positions
            or problem.position_counts
            or problem.lot_sizes
        )

        budgeted = problem.objective == pb.OBJECTIVE_RISK_BUDGET
        self.budget = sides(problem.budget)
        lower, upper = sides(problem.bounds)
        if budgeted:
            self.budget = self.budget if problem.budget.HasField("min") else (1, 1)
            lower = lower if problem.bounds.HasField("min") else 0
        own = problem.position_bounds
        lowers = by_column(names, {k: r.min for k, r in own.items() if r.HasField("min")}, lower)
        uppers = by_column(names, {k: r.max for k, r in own.items() if r.HasField("max")}, upper)
        self.lower, self.upper = (by_column(names, problem.fixed, side) for side in (lowers, uppers))

        self._loss, self._ample_loss = self._natural_losses()
        self.natural_size = self._loss * max(problem.risk_aversion, 1)
        if problem.objective == pb.OBJECTIVE_MAX_RATIO:
            self.natural_size = 1
        elif budgeted:
            self.natural_size = self._loss / (self.budget[1] * self._geometric_mean(self.shares))

    def exposures(self, positions: Array, unit: float = 1) -> list[Exposure]:
        return [
            Exposure(risk, self.names, positions, self._costs(positions, unit), unit) for risk in self.risks
        ]

    def whole(self, positions: Array) -> Exposure:
        """The loss of positions, under no measure."""
        return Exposure(pb.Risk(), self.names, positions, self._costs(positions, 1))

    def read(self, risk: Exposure, losses: Losses) -> Reading:
        terms = abs(risk.deviation(losses))
        if not risk.centred and risk.measure != "lower_partial_moment":
            terms += float(np.abs(risk.amounts * self.columns.means).sum() + risk.costs.sum())
        gross = self.columns.gross(risk.positions) + self.columns.gross(
            risk.mask * risk.positions - risk.amounts
        )
        return Reading(risk.value(losses), terms, gross)

    def limits(self, readings: Sequence[Reading]) -> Iterator[tuple[pb.RiskLimit, Reading]]:
        return zip(self.problem.risk_limits, readings[bool(self.problem.risk.measure) :], strict=True)

    def allowance(self, limit: pb.RiskLimit, reading: Reading) -> float:
        """How far a risk may be beyond its limit, for rounding."""
        natural = max(self._ample_loss, abs(limit.max))
        allowed = _FEASIBILITY * reading.terms + _FEASIBILITY_FLOOR * min(reading.gross, natural)
        return min(allowed, _FEASIBILITY_CEILING * natural)

    def meets_limits(self, readings: Sequence[Reading]) -> bool:
        """The limits that are no risks depend on the means alone, and the server has seen to them."""
        return all(r.value - limit.max <= self.allowance(limit, r) for limit, r in self.limits(readings))

    def value(self, positions: Array, readings: Sequence[Reading]) -> float:
        """The objective times its sign: −∞ for a quotient without risk, and ∞ for one without a return."""
        gain, terms = self._gain(positions, 1)
        objective, risk = self.problem.objective, readings[0].value if readings else 0
        if objective in (pb.OBJECTIVE_MAX_RETURN, pb.OBJECTIVE_MAX_UTILITY):
            return self.problem.risk_aversion * risk - gain
        if objective not in (pb.OBJECTIVE_MAX_RATIO, pb.OBJECTIVE_RISK_BUDGET):
            return risk
        gross = self.columns.gross(positions)
        riskless = risk <= min(
            ABSOLUTE_GAP * gross, ABSOLUTE_GAP * _DISTANT * self._ample_loss + ROUNDING * gross
        )
        if objective == pb.OBJECTIVE_RISK_BUDGET:
            mean = self._geometric_mean(positions)
            return -math.inf if riskless else risk / mean if mean else math.inf
        excess = gain - self.problem.risk_free
        if excess <= _FEASIBILITY * (terms + abs(self.problem.risk_free)) + _FEASIBILITY_FLOOR * self._loss:
            return math.inf
        return -math.inf if riskless else -excess / risk

    def value_along(self, direction: Array, readings: Sequence[Reading]) -> float:
        """What that value tends to as a trade is repeated, or ∞ if that breaks a limit or does not help."""
        if any(
            r.value > _FEASIBILITY * r.terms + _FEASIBILITY_FLOOR * r.gross for _, r in self.limits(readings)
        ):
            return math.inf
        (gain, terms), gross = self._gain(direction, 0), self.columns.gross(direction)
        objective, risk = self.problem.objective, readings[0] if readings else Reading(0, 0, 0)
        if objective == pb.OBJECTIVE_MAX_RATIO:
            if gain <= _FEASIBILITY * terms:
                return math.inf
            return -math.inf if risk.value <= ABSOLUTE_GAP * gross else -gain / risk.value
        slope, size = risk.value, risk.terms
        if self.sign < 0:
            aversion = self.problem.risk_aversion
            slope, size = aversion * slope - gain, aversion * size + terms
        return -math.inf if slope < -_FEASIBILITY * size - _NULL * gross else math.inf

    def _costs(self, positions: Array, unit: float) -> Array:
        return self._rates * np.abs(positions - unit * self._current)

    def _gain(self, positions: Array, unit: float) -> tuple[float, float]:
        """The return, and the sum of the magnitudes of its terms."""
        gains, cost = self.returns * positions, float(self._costs(positions, unit).sum())
        return math.fsum(gains) - cost, float(np.abs(gains).sum()) + cost

    def _geometric_mean(self, positions: Array) -> float:
        shared = self.shares > 0
        return float(np.prod(np.maximum(positions[shared], 0) ** self.shares[shared]))

    def _natural_losses(self) -> tuple[float, float]:
        """The order of a portfolio's loss, and that of an ample position: NaturalSize in the solver."""
        problem, columns = self.problem, self.columns
        # A limit of a risk on some instruments pays only their costs, which the solver does not count.
        paid = (
            self.sign < 0
            or problem.HasField("min_return")
            or any(
                not (risk.deviation or risk.instruments or risk.measure == pb.MEASURE_MAD)
                for risk in self.risks
            )
        )
        sizes, movable = columns.sizes + paid * self._rates, self.lower != self.upper
        varied = movable & (sizes > 0)
        positive = np.sort(sizes[varied if varied.any() else sizes > 0])
        typical = float(positive[(len(positive) - 1) // 2]) if len(positive) else 1.0
        today = float(np.abs(self._current) @ sizes)

        loss = float(np.maximum(np.maximum(self.lower, -self.upper), 0) @ sizes)
        widest = np.maximum(-self.lower, self.upper)
        allowed = float(
            np.min((widest * np.maximum(sizes, typical))[movable & (widest > 0)], initial=math.inf)
        )
        limits = [(*self.budget, typical), *((-math.inf, limit.max, 1.0) for limit in problem.risk_limits)]
        for linear in problem.linear:
            limits.append((*sides(linear), typical / (max(map(abs, linear.terms.values())) or 1)))
        if problem.HasField("min_return"):
            limits.append((problem.min_return, math.inf, 1))
        if problem.HasField("max_gross"):
            limits.append((-math.inf, problem.max_gross, typical))
        if problem.HasField("max_turnover"):
            limits.append((-math.inf, problem.max_turnover, typical))
            loss = max(loss, columns.gross(self._current))
        ample = 0.0
        for lower, upper, per_unit in limits:
            loss = max(loss, lower * per_unit, -upper * per_unit)
            ample = max(
                ample, *(abs(side) * per_unit if math.isfinite(side) else 0 for side in (lower, upper))
            )
            allowed = min(allowed, upper * per_unit) if upper > 0 else allowed

        loss = max(loss, today * paid)
        unused = problem.objective == pb.OBJECTIVE_MAX_RETURN and bool(problem.risk.measure)
        for risk in self.risks[unused:]:
            benchmark = by_column(self.names, risk.benchmark)
            loss = max(loss, columns.gross(benchmark))
            if risk.measure == pb.MEASURE_LOWER_PARTIAL_MOMENT:
                loss = max(
                    loss, abs(risk.target + (0 if risk.deviation else float(benchmark @ columns.means)))
                )
        loss = loss or today or (allowed if math.isfinite(allowed) else 0) or typical
        return loss, max(ample, loss, today)
