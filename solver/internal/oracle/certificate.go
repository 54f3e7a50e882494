package oracle

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// certify makes every check that needs no program of full size.
func (a *audit) certify(ctx context.Context) {
	r := a.Result
	a.x = Positions(r)
	a.checkEvents()
	if a.x != nil {
		a.checkPositions()
	}
	switch {
	case r.Status == solver.Optimal && a.x == nil, r.Status == solver.Infeasible && r.Objective != nil:
		a.report(WrongStatus, "%s with %d positions", statusNames[r.Status], len(a.x))
	case r.Status == solver.Optimal:
		a.settled = a.checkBound(ctx)
	case r.Status == solver.Imprecise:
		a.report(Imprecise, "[%v, %v]: %s", r.LowerBound, r.UpperBound, r.Message)
		a.settled = a.checkBound(ctx)
	case r.Status == solver.Infeasible:
		a.checkInfeasible(ctx)
	case r.Status == solver.Unbounded:
		a.settled = a.checkUnbounded(ctx)
	}
}

// risks returns the risks that a bound rests on, by the names of their envelopes.
func (c Case) risks() map[string]solver.Risk {
	p, risks := c.clone().Problem, map[string]solver.Risk{}
	if p.Objective != solver.MaxReturn {
		risks[""] = p.Risk
	}
	for _, limit := range p.RiskLimits {
		risks[limit.Name] = limit.Risk
	}
	return risks
}

// checkBound does what a user would who does not trust the solver. It checks that each
// envelope belongs to its measure, and that the small program with expected losses in
// place of risks proves the bound. It reports whether that succeeded. A variance has
// no envelope; its tangent at the answer is tried, and may fall short without fault.
func (a *audit) checkBound(ctx context.Context) (proved bool) {
	proven, _ := a.oriented(a.Result.LowerBound, a.Result.UpperBound)
	if a.x == nil || a.Discrete() || math.IsInf(proven, 0) {
		return false
	}
	minorants, tangent := map[string]piecewise{}, false
	for name, risk := range a.risks() {
		k := slices.IndexFunc(a.Result.Envelopes, func(e solver.Envelope) bool { return e.Limit == name })
		switch {
		case isSquared(risk):
			minorants[name], tangent = a.varianceTangent(risk, a.x), true
		case k < 0:
			return false
		case !inEnvelope(risk, a.within(risk).moments.p, a.Result.Envelopes[k].Weights):
			a.report(BadExplanation, "the %d weights for %q are not in the risk envelope", len(a.Result.Envelopes[k].Weights), name)
			return false
		default:
			minorants[name] = a.expectedLoss(risk, a.Result.Envelopes[k].Weights)
		}
	}

	// No ratio exceeds θ if no portfolio has θ × risk − excess return below zero.
	want, unit := proven, 1.0
	if a.Problem.Objective == solver.MaxRatio {
		want, unit = 0, a.Risk(a.Problem.Risk, a.x)
	}
	tolerance := unit * oracleError * a.ObjectiveScale(a.x)
	mostDrift := unit*defaultGap*math.Abs(proven) + 10*tolerance
	program := a.relax(minorants, -proven)
	var least, drift float64
	holds := func(program *relaxation, multipliers []float64) bool {
		lagrangian := program.lagrangian(multipliers)
		var residuals map[int]float64
		least, residuals = program.minimum(lagrangian, a.x)
		if drift = 0; !(least >= want-tolerance) {
			return false
		}
		spare := mostDrift + max(least-want, 0) // a loose bound has that much to lose
		drift = program.drift(ctx, residuals, multipliers, a.x, spare)
		return drift <= spare
	}
	prices := program.multipliersOf(a.Result.Limits, unit)
	programs := []*relaxation{program, program.withoutFarBounds(a.x, 5), program.withoutFarBounds(a.x, 0.01)}
	if slices.ContainsFunc(programs, func(r *relaxation) bool { return holds(r, prices) }) ||
		slices.ContainsFunc(programs, func(r *relaxation) bool { return holds(r, r.bestMultipliers(ctx, a.x)) }) {
		return true
	}
	kind := UnprovenBound
	if len(program.rows) > 0 && a.lacksPrices() {
		kind = Undecided
	}
	if !tangent {
		a.report(kind, "the envelopes leave the bound %v short by %.3g, and by %.3g more along a trade in unbounded positions; the largest position is %.3g",
			a.Sign()*proven, (want-least)/unit, drift/unit, floats.Norm(a.x, inf))
	}
	return false
}

// portfolios returns the portfolios known to meet every limit to a tolerance: the
// case's own, and the last that the run streamed.
func (a *audit) portfolios(tolerance float64) (known [][]float64) {
	var streamed []float64
	for _, event := range a.Events {
		if event.Positions != nil {
			streamed = event.Positions
		}
	}
	for _, x := range [][]float64{a.Portfolio, streamed} {
		if x != nil {
			if _, share := a.Violation(x); share <= tolerance {
				known = append(known, x)
			}
		}
	}
	return known
}

func (c Case) hasExcess(x []float64) bool {
	return c.Return(x)-c.Problem.RiskFree > limitTolerance*c.gainScale(x)
}

// capsBelowZero reports a limit that asks a deviation to be negative. If that is only by
// rounding, the textbook takes it for met, but in exact arithmetic it cannot be.
func (c Case) capsBelowZero() bool {
	return slices.ContainsFunc(c.Problem.RiskLimits, func(l solver.RiskLimit) bool { return l.Max < 0 && l.Risk.Target == 0 && isDeviation(l.Risk) })
}

// checkInfeasible holds the verdict against what is known by construction, and then
// against the textbook program of the limits alone.
func (a *audit) checkInfeasible(ctx context.Context) {
	if a.settled = a.capsBelowZero(); a.settled {
		return
	}
	for _, x := range a.portfolios(rounding) {
		if a.Problem.Objective != solver.MaxRatio || a.hasExcess(x) {
			a.report(WrongStatus, "infeasible, but a portfolio meets every limit: %s", a.Result.Message)
			return
		}
	}
	if a.settled = a.impossible; !a.settled && a.Problem.Objective != solver.MaxRatio {
		feasible, err := a.Feasible(ctx)
		a.settled = err == nil && !feasible
	}
}

// LeastRiskWithExcess returns, for a ratio, the problem of least risk at a positive
// excess return. If that risk is not positive the ratio is unbounded, and the answer is
// a Portfolio that shows it, whoever found it.
func (c Case) LeastRiskWithExcess() Case {
	p := &c.Problem
	least, _ := sides(solver.Range{Min: p.MinReturn})
	p.MinReturn = new(max(least, p.RiskFree+1e-5*c.Unit*c.Size))
	p.Objective, p.RiskFree = solver.MinRisk, 0
	return c
}

// checkUnbounded reports whether the run shows that the objective has no best value.
// Nothing short of the full program shows that a ratio's supremum is not attained.
func (a *audit) checkUnbounded(ctx context.Context) bool {
	known := a.portfolios(oracleError)
	if p := a.Problem; p.Objective == solver.MaxRatio {
		return slices.ContainsFunc(known, func(x []float64) bool {
			return a.hasExcess(x) && a.Risk(p.Risk, x) <= oracleError*a.riskScale(p.Risk, x)
		})
	}
	if holds := a.checkDirection(); !holds || len(known) > 0 {
		return holds
	}
	feasible, err := a.Feasible(ctx)
	return err == nil && feasible
}

// cone returns the problem's recession cone, where every constant is zero.
func (c Case) cone() Case {
	cone := c.Resized(0)
	cone.Size = 1
	return cone
}

// gainAlong returns how fast an objective that is no ratio improves along a trade, and
// the size of the terms of that.
func (c Case) gainAlong(x []float64) (gain, gross float64) {
	cone := c.cone()
	p, gain := cone.Problem, cone.Return(x)
	gross = max(c.grossGain(x), math.Abs(gain))
	switch {
	case p.Objective == solver.MaxReturn || !isSquared(p.Risk):
		gain = -c.Sign() * cone.Objective(x)
	case p.Objective == solver.MinRisk || math.Sqrt(cone.Risk(p.Risk, x)) > limitTolerance*max(gross, c.Unit*floats.Norm(x, inf)):
		gain = 0 // a variance outgrows any gain
	}
	return gain, gross
}

// checkDirection measures the direction in the recession cone. It must gain more than rounding, and may break a limit only by a
// trace of what it gains or moves.
func (a *audit) checkDirection() bool {
	x := make([]float64, len(a.Names))
	for _, trade := range a.Result.Direction {
		x[slices.Index(a.Names, trade.Name)] = trade.Value
	}
	if largest := floats.Norm(x, inf); !near(largest, 1, rounding) {
		a.report(BadExplanation, "the direction's largest entry is %v", largest)
		return false
	}
	gain, gross := a.gainAlong(x)
	if !(gain > exactRepeat*gross) {
		a.report(BadExplanation, "the direction %v gains %g for each unit, from terms of %g", a.Result.Direction, gain, gross)
		return false
	}
	cone := a.cone()
	cone.Unit = min(a.Unit, mostLeverage*gain)
	if name, share := cone.Violation(x); !(share <= limitTolerance) {
		a.report(BadExplanation, "the direction %v breaks %s by %g of its scale", a.Result.Direction, name, share)
		return false
	}
	return true
}
