package oracle

import (
	"maps"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver"
)

// within returns the case as a risk sees it: the other rows have no probability, and the
// other instruments neither pay nor cost anything.
func (c Case) within(risk solver.Risk) Case {
	if risk.Rows.Count > 0 {
		p := make([]float64, len(c.Rows))
		copy(p[risk.Rows.First:][:risk.Rows.Count], c.weights()[risk.Rows.First:])
		c.Probabilities, c.moments = p, nil
	}
	if len(risk.Instruments) > 0 {
		rates := map[string]float64{}
		maps.Copy(rates, c.Problem.CostRates)
		c.Rows, c.moments = slices.Collect(slices.Chunk(c.Values(), len(c.Names))), nil
		for j, name := range c.Names {
			if !slices.Contains(risk.Instruments, name) {
				rates[name] = 0
				for _, row := range c.Rows {
					row[j] = 0
				}
			}
		}
		c.Problem.CostRates = rates
	}
	return c.measured()
}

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
var TallCurves = Family{Name: "tall curves", Large: true, Draw: func(seed uint64) Case {
	g := familyGenerator("tall curves", seed)
	g.further, g.roomy = true, true
	oneOf(g, (*generator).stocks, (*generator).stocks, (*generator).options, (*generator).counts, (*generator).claims)(g, g.logUniform(8000, 16_000, 1), 4+g.IntN(5))
	return g.finish(g.drawDesk)
}}

// Smooth reports whether a risk of the problem is curved, so that the textbook program
// needs hundreds of cutting planes.
func (c Case) Smooth() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(c.risks())), func(risk solver.Risk) bool { return measureOf(risk).smooth })
}

// centredInScopes stacks the centred columns as each risk sees them, where some have a scope.
func (c Case) centredInScopes(open []int, rows int) (columns [][]float64, sizes []float64) {
	risks := c.risks()
	if !slices.ContainsFunc(slices.Collect(maps.Values(risks)), func(risk solver.Risk) bool { return risk.Rows.Count+len(risk.Instruments) > 0 }) {
		return c.centred(open, rows)
	}
	columns, sizes = make([][]float64, len(open)), make([]float64, len(open))
	for _, name := range slices.Sorted(maps.Keys(risks)) {
		seen, size := c.within(risks[name]).centred(open, len(c.Rows))
		for k := range open {
			columns[k], sizes[k] = append(columns[k], seen[k]...), math.Hypot(sizes[k], size[k])
		}
	}
	return columns, sizes
}
