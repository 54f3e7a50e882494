package oracle

import (
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

func (a *audit) checkExplanations(ctx context.Context, answer Answer) {
	switch status := a.Result.Status; {
	case status == solver.Infeasible:
		a.checkConflict(ctx)
	case status == solver.Unbounded && a.Problem.Objective != solver.MaxRatio:
		a.checkDirection()
	case status == solver.Optimal && !a.Discrete():
		a.checkEnvelopes(ctx)
		a.checkShadowPrices(ctx, answer)
	}
}

// checkShadowPrices compares prices with finite differences. The optimum is convex
// in each side, so a price lies between the differences to the left and the right,
// at a kink too. For a ratio θ that is true of excess return − θ × risk.
func (a *audit) checkShadowPrices(ctx context.Context, answer Answer) {
	// Large cases make do with a few limits, since each takes two programs.
	most := max(3, 1000/len(a.Rows))
	const step = 1e-3
	noise := 2 * (defaultGap*math.Abs(answer.Objective) + oracleError*a.ObjectiveScale(a.x))
	limits := a.limits(a.x)
	for _, report := range a.Result.Limits[:min(most, len(a.Result.Limits))] {
		l, found := findLimit(limits, report.Name)
		if !found {
			continue
		}
		if report.ShadowPrice == nil {
			a.report(BadExplanation, "%s has no shadow price", report.Name)
			continue
		}
		var slopes []float64
		convex := true
		for _, move := range []float64{-step * l.scale, step * l.scale} {
			// Both sides move if the range is too narrow to tell which one binds.
			narrow, upper := l.upper-l.lower < 2*step*l.scale, l.upper-l.value < l.value-l.lower
			moved, err := a.Moved(report.Name, keepIf(narrow || !upper, move), keepIf(narrow || upper, move)).Solve(ctx)
			if err != nil || moved.Status != solver.Optimal {
				continue
			}
			change, predicted := moved.Objective-answer.Objective, *report.ShadowPrice*move
			slopes = append(slopes, change/move)
			if risk := a.Problem.Risk; a.Problem.Objective == solver.MaxRatio {
				change *= a.Risk(risk, moved.Positions) / a.Risk(risk, a.x)
			}
			convex = convex && a.Sign()*(change-predicted) >= -noise
		}
		// Where portfolios of different risk tie for the best ratio, each has its own
		// price, and any between the two derivatives is right. A ratio is curved, so its
		// differences miss those by a multiple of the step.
		price := *report.ShadowPrice
		curvature := keepIf(a.Problem.Objective == solver.MaxRatio, 20*step*math.Abs(price))
		if !convex && !near(price, (slices.Min(slopes)+slices.Max(slopes))/2, (slices.Max(slopes)-slices.Min(slopes))/2+curvature) {
			a.report(BadExplanation, "%s has the price %v, but the finite differences are %v", report.Name, price, slopes)
		}
	}
}

// checkEnvelopes does what a user would who does not trust the solver: it checks
// that each envelope belongs to its measure, and that the small program with
// expected losses in place of risks proves the bound.
func (a *audit) checkEnvelopes(ctx context.Context) {
	p := a.clone().Problem
	risks := map[string]solver.Risk{}
	if p.Objective != solver.MaxReturn {
		risks[""] = p.Risk
	}
	for _, limit := range p.RiskLimits {
		risks[limit.Name] = limit.Risk
	}
	if risks[""].Measure == solver.Variance {
		return
	}
	envelopes := map[string][]float64{}
	for _, envelope := range a.Result.Envelopes {
		envelopes[envelope.Limit] = envelope.Weights
	}
	for name, risk := range risks {
		if !inEnvelope(risk, a.weights(), envelopes[name]) {
			a.report(BadExplanation, "the %d weights for %q are not in the risk envelope", len(envelopes[name]), name)
			return
		}
	}
	// Rounding leaves free positions a trace of reduced cost, so they need a box.
	boxed, reach := a.clone(), 3*max(a.Size, floats.Norm(a.x, inf))
	for _, j := range a.traded() {
		lower, upper := sides(a.bounds(a.Names[j]))
		boxed.Problem.PositionBounds[a.Names[j]] = span(max(lower, -reach), min(upper, reach))
	}
	proven, _ := a.oriented(a.Result.LowerBound, a.Result.UpperBound)
	tolerance := defaultGap*math.Abs(proven) + 10*oracleError*a.ObjectiveScale(a.x)
	if p.Objective == solver.MaxRatio {
		// No ratio exceeds θ if no portfolio has return − θ × risk above the risk-free return.
		boxed.Problem.Objective, boxed.Problem.RiskAversion = solver.MaxUtility, -proven
		proven, tolerance = -p.RiskFree, tolerance*a.Risk(p.Risk, a.x)
	}
	relaxed, err := boxed.solve(ctx, envelopes)
	if !a.decided(err) {
		return
	}
	if relaxed.Status != solver.Optimal || a.Sign()*relaxed.Objective < proven-tolerance {
		a.report(BadExplanation, "the envelopes give %s %v, not the bound %v", statusNames[relaxed.Status], relaxed.Objective, a.Sign()*proven)
	}
}

// inEnvelope reports whether the expected loss under q never exceeds the risk under p.
func inEnvelope(risk solver.Risk, p, q []float64) bool {
	const tolerance = 1e-9
	if len(q) != len(p) || !near(floats.Sum(q), 1, tolerance) || slices.Min(q) < 0 {
		return false
	}
	var mass, density []float64
	for i := range p {
		if p[i] > 0 {
			mass, density = append(mass, p[i]), append(density, q[i]/p[i])
		} else if q[i] > 0 {
			return false
		}
	}
	levels, weights := risk.Levels, risk.Weights
	switch risk.Measure {
	case solver.Expectile:
		return (1-risk.Level)*slices.Max(density) <= risk.Level*slices.Min(density)*(1+tolerance)
	case solver.CVaR:
		levels, weights = []float64{risk.Level}, []float64{1}
	case solver.MixedCVaR:
	default:
		return true
	}
	// No event may have more of q than the risk of a unit loss on that event.
	var eventP, eventQ float64
	for _, i := range descending(density) {
		eventP, eventQ = eventP+mass[i], eventQ+mass[i]*density[i]
		most := 0.0
		for k, level := range levels {
			most += weights[k] * min(1, eventP/(1-level))
		}
		if eventQ > most+tolerance {
			return false
		}
	}
	return true
}

// checkConflict checks that the limits named cannot all hold, that they can without
// any one of them, and that each remedy is the least move that works.
func (a *audit) checkConflict(ctx context.Context) {
	expect := func(c Case, want bool, format string, args ...any) {
		if feasible, err := c.Feasible(ctx); a.decided(err) && feasible != want {
			a.report(BadExplanation, format, args...)
		}
	}
	conflict := a.Result.Conflict
	if feasible, err := a.Feasible(ctx); !a.decided(err) || feasible {
		return // a ratio without a positive excess return
	}
	expect(a.Keeping(conflict), false, "the conflict %q can be met", conflict)
	for k, name := range conflict {
		expect(a.Keeping(slices.Delete(slices.Clone(conflict), k, k+1)), true, "the conflict %q does not need %s", conflict, name)
	}
	for _, remedy := range a.Result.Remedies {
		moved := func(share float64) Case {
			move := remedy.Move * share
			return a.Moved(remedy.Limit, min(move, 0), max(move, 0))
		}
		scale := a.Size
		if l, found := findLimit(a.limits(a.vector(a.Problem.Fixed)), remedy.Limit); found {
			scale = l.scale
		}
		margin := 1e-4 + 1e-6*scale/math.Abs(remedy.Move)
		enough, short := moved(1+margin), moved(1-margin)
		if !remedy.Sufficient {
			expect(moved(1-margin), false, "%+v is said not to suffice", remedy)
			kept := a.keptAfterMove(remedy.Limit)
			enough, short = enough.Keeping(kept), short.Keeping(kept)
		}
		expect(enough, true, "%+v is not enough for the conflict %q", remedy, conflict)
		expect(short, false, "%+v is more than the conflict %q needs", remedy, conflict)
	}
}

// keptAfterMove names the conflict's limits once one has moved, since Moved turns a
// general bound on one instrument into a position bound.
func (a *audit) keptAfterMove(moved string) []string {
	if !strings.HasPrefix(moved, "bounds.") {
		return a.Result.Conflict
	}
	return append(slices.Clone(a.Result.Conflict), "position_"+moved)
}

// checkDirection follows the direction so far that every constant is lost beside it.
func (a *audit) checkDirection() {
	const far = 1e13
	x, largest := a.vector(a.Problem.Fixed), 0.0
	for _, trade := range a.Result.Direction {
		x[slices.Index(a.Names, trade.Name)] += far * a.Size * trade.Value
		largest = max(largest, math.Abs(trade.Value))
	}
	if !near(largest, 1, rounding) {
		a.report(BadExplanation, "the direction's largest entry is %v", largest)
		return
	}
	ray := a.Case
	ray.Size *= far
	if name, share := ray.Violation(x); !(share <= limitTolerance) {
		a.report(BadExplanation, "the direction %v breaks %s by %g of its scale", a.Result.Direction, name, share)
	}
	gain := -a.Sign() * a.Objective(x)
	if risk := a.Problem.Risk; risk.Measure == solver.Variance {
		gain = keepIf(a.Risk(risk, x) <= 1e-14*ray.riskScale(risk, x), a.Return(x))
	}
	if !(gain > rounding*a.gainScale(x)) {
		a.report(BadExplanation, "the direction %v gains %g for each unit", a.Result.Direction, gain/far/a.Size)
	}
}
