package oracle

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/solver"
)

func (a *audit) checkExplanations(ctx context.Context, answer Answer) {
	switch status := a.Result.Status; {
	case status == solver.Infeasible:
		a.checkConflict(ctx)
	case status == solver.Optimal && !a.Discrete():
		if len(a.Result.Envelopes) < len(a.risks()) && !isSquared(a.Problem.Risk) {
			a.report(BadExplanation, "there are %d envelopes for %d risks", len(a.Result.Envelopes), len(a.risks()))
		}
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
		if key, _, _ := strings.Cut(remedy.Limit, "."); slices.Contains([]string{"min_position", "min_positions", "min_trade"}, key) {
			// A least size is found to three digits.
			margin = min(0.0101*(*remedy.Reachable-remedy.Move)/-remedy.Move, 1)
			short = moved(1 - margin)
		}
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
