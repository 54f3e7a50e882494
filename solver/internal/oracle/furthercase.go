package oracle

import (
	"maps"
	"slices"

	"github.com/tailopt/tailopt/solver"
)

func (g *generator) furtherLevel() float64 {
	return oneOf(g, 0.5, 0.8, 0.9, 0.95, 0.95, 0.99, g.between(0.05, 1))
}

// drawFurther draws one of the further measures or keeps a plain risk, and gives it some
// of the keys that limit its scope.
func (g *generator) drawFurther(plain solver.Risk) (risk solver.Risk) {
	names := slices.Sorted(maps.Keys(measures))
	for risk.Measure == 0 {
		switch m := measures[oneOf(g, names...)]; {
		case m.further == nil && g.chance(0.4):
			risk = plain
		case m.further == nil, m.ordered && slices.Contains(g.Probabilities, 0), m.smooth && g.branching && len(g.Names) > 4:
		default:
			risk = m.further(g)
		}
	}
	n := len(g.Rows)
	if first := g.IntN(n); g.chance(0.2) && first < n-10 {
		rows := solver.Rows{First: first, Count: 10 + g.IntN(n-first-9)}
		if risk.Rows = rows; slices.Max(g.weights()[first:][:rows.Count]) == 0 {
			risk.Rows = solver.Rows{}
		}
	}
	if length := oneOf(g, 1, 2, 5, 10, 25); measureOf(risk).ordered && g.chance(0.35) && n >= length {
		if risk.Rows.Count < length {
			risk.Rows = solver.Rows{Count: n}
		}
		risk.PathLength, risk.Rows.Count = length, risk.Rows.Count/length*length
	}
	if g.chance(0.15) {
		risk.Instruments = pick(g.Names, g.some(g.Perm(len(g.Names))))
	}
	return risk
}

// furtherCase draws the further measures, in any problem on any market.
func furtherCase(seed uint64) Case {
	g := familyGenerator("measures", seed)
	g.further = true
	n, d := g.logUniform(20, 400, 1), 2+g.IntN(8)
	if g.trait(0.08, "thousands of rows") {
		n = g.logUniform(700, 3000, 1)
	}
	if g.trait(0.4, "factors") {
		g.drawFactorModel(n, d)
		g.degenerate()
	} else {
		oneOf(g, (*generator).stocks, (*generator).stocks, (*generator).options, (*generator).curve, (*generator).counts, (*generator).claims)(g, n, max(d, 4))
	}
	return g.finish(func() {
		if g.trait(0.2, "plain hedge") {
			g.drawHedge()
		} else {
			g.drawProblem()
		}
		if risk := &g.Problem.Risk; risk.Measure == solver.Semideviation && (g.Problem.Objective == solver.MinRisk || g.Problem.Objective == solver.MaxUtility) && g.chance(0.5) {
			risk.Measure = solver.Semivariance
		}
	})
}

// TallCurves draws cases with enough rows for a curve to be solved on a sample first.
var TallCurves = Family{Name: "tall-curves", Share: 1, Large: true, Draw: func(seed uint64) Case {
	g := familyGenerator("tall curves", seed)
	g.further, g.roomy = true, true
	oneOf(g, (*generator).stocks, (*generator).stocks, (*generator).options, (*generator).counts, (*generator).claims)(g, g.logUniform(8000, 16_000, 1), 4+g.IntN(5))
	return g.finish(g.drawDesk)
}}
