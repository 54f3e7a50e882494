package oracle

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// drawProblem draws an objective and a mix of every other key.
func (g *generator) drawProblem() {
	p := &g.Problem
	p.Objective = oneOf(g, solver.MinRisk, solver.MinRisk, solver.MinRisk, solver.MaxReturn, solver.MaxUtility, solver.MaxRatio)
	discrete := len(g.Rows) < g.mostDiscreteRows && len(g.Names) < 7 && g.trait(0.18, "discrete")
	g.branching = discrete
	g.drawUniverse(discrete)
	g.drawTrading()
	p.Risk = g.drawRisk()
	switch p.Objective {
	case solver.MaxReturn:
		p.Risk = keepIf(g.chance(0.5), p.Risk)
	case solver.MaxUtility:
		p.RiskAversion = oneOf(g, 0.02, 0.1, 1, 10)
	case solver.MaxRatio:
		p.RiskFree = oneOf(g, 0, 0.01, -0.05)
	case solver.MinRisk, solver.RiskBudget:
	}
	if (p.Objective == solver.MinRisk || p.Objective == solver.MaxUtility) && (!discrete || len(g.Names) < 5) && g.trait(0.12, "variance") {
		p.Risk = solver.Risk{Measure: solver.Variance, Benchmark: p.Risk.Benchmark, Rows: p.Risk.Rows, Instruments: p.Risk.Instruments}
	}
	if g.chance(0.8) {
		g.drawLimits()
	}
	if discrete {
		g.drawDiscrete()
	}
}

// drawUniverse draws the fixed positions, the budget, the bounds and the anchor.
func (g *generator) drawUniverse(bounded bool) {
	p := &g.Problem
	hedge := len(g.Names) > 1 && g.trait(0.3, "hedge")
	if hedge {
		p.Fixed = map[string]float64{g.Names[0]: oneOf(g, 1, 1, -2, 0.5)}
	}
	if len(g.Names) > 2 && g.chance(0.1) {
		p.Fixed = map[string]float64{g.Names[0]: 1, g.Names[1]: oneOf(g, 0, -0.3)}
	}
	g.anchor = g.vector(p.Fixed)
	traded := g.traded()
	for _, j := range traded {
		g.anchor[j] = 1 / float64(len(traded))
	}
	if !hedge || g.chance(0.3) {
		p.Budget = oneOf(g, span(1, 1), span(1, 1), span(1, 1), span(0.5, 1.2), solver.Range{Max: new(1.0)})
	}
	capped := min(1, 2/float64(len(traded)))
	long := solver.Range{Min: new(0.0)}
	p.Bounds = oneOf(g, long, long, span(0, capped), span(-0.5, 1), solver.Range{}, solver.Range{Max: new(1.0)})
	if hedge && g.chance(0.6) {
		p.Bounds = solver.Range{}
	}
	if implied := p.Bounds.Min != nil && p.Budget.Max != nil; bounded && !implied {
		if g.chance(0.3) {
			p.MaxGross = new(2.5)
		} else {
			p.Bounds = span(-2, 2)
		}
	}
	if g.chance(0.25) {
		p.PositionBounds = map[string]solver.Range{}
		for _, j := range g.some(traded) {
			p.PositionBounds[g.Names[j]] = g.around(g.anchor[j], 0.5)
			if lower, upper := sides(g.bounds(g.Names[j])); lower > upper {
				delete(p.PositionBounds, g.Names[j]) // crossed bounds are bad input, not a conflict
			}
		}
	}
}

func (g *generator) drawTrading() {
	p, traded := &g.Problem, g.traded()
	if g.chance(0.35) {
		p.Current = g.named(traded, -0.1, 0.5)
	}
	if g.chance(0.25) {
		p.CostRate = oneOf(g, 0.001, 0.02, 0.2)
	}
	if g.chance(0.12) {
		p.CostRates = g.named(traded, 0, 0.1)
	}
	if g.chance(0.2) {
		p.ExpectedReturns = g.named(g.Perm(len(g.Names)), -0.1, 0.3)
	}
}

func (g *generator) drawRisk() solver.Risk {
	level := func() float64 { return oneOf(g, 0.5, 0.6, 0.75, 0.9, 0.9, 0.95, 0.975, 0.99, 0.999) }
	risk := oneOf(g,
		solver.Risk{Measure: solver.Expectile, Level: level()},
		solver.Risk{Measure: solver.Expectile, Level: level()},
		solver.Risk{Measure: solver.Expectile, Level: g.between(0.5, 1)},
		solver.Risk{Measure: solver.CVaR, Level: level()},
		solver.Risk{Measure: solver.CVaR, Level: level()},
		solver.Risk{Measure: solver.CVaR, Level: g.between(0.01, 1)},
		solver.Risk{Measure: solver.MixedCVaR, Levels: []float64{0.8, level(), 0.3}, Weights: []float64{0.25, 0.625, 0.125}},
		solver.Risk{Measure: solver.WorstCase},
	)
	if g.everyMeasure {
		for _, name := range slices.Sorted(maps.Keys(measures)) {
			if draw := measures[name].draw; draw != nil && g.chance(1.0/6) {
				risk = draw(g)
			}
		}
	}
	if g.further {
		risk = g.drawFurther(risk)
	}
	risk.Deviation = g.chance(0.25) && !measureOf(risk).deviation
	if g.chance(0.15) {
		risk.Benchmark = g.named(g.Perm(len(g.Names)), 0, 0.5)
		maps.DeleteFunc(risk.Benchmark, func(name string, _ float64) bool {
			return risk.Instruments != nil && !slices.Contains(risk.Instruments, name)
		})
	}
	return risk
}

// drawLimits draws limits near the anchor's values, so that they often bind.
func (g *generator) drawLimits() {
	p := &g.Problem
	for k := range oneOf(g, 0, 0, 1, 2, 3) {
		terms := g.named(g.Perm(len(g.Names)), -1, 2)
		if g.chance(0.6) {
			for name := range terms {
				terms[name] = 1
			}
		}
		limit := solver.LinearLimit{Terms: terms, Range: g.around(floats.Dot(g.vector(terms), g.anchor), 0.3)}
		limit.Name = keepIf(g.chance(0.7), fmt.Sprintf("group %d", k))
		p.Linear = append(p.Linear, limit)
	}
	limits := oneOf(g, 0, 0, 0, 1, 2)
	if p.Objective == solver.MaxReturn {
		limits = oneOf(g, 0, 1, 1, 2, 3)
	}
	for k := range limits {
		limit := solver.RiskLimit{Name: keepIf(g.chance(0.7), fmt.Sprintf("cap %d", k)), Risk: g.drawRisk()}
		at := g.plainRisk(limit.Risk, g.anchor)
		limit.Max = at + g.slack(0.05+0.3*math.Abs(at))
		p.RiskLimits = append(p.RiskLimits, limit)
	}
	if g.chance(0.25) {
		p.MinReturn = new(floats.Dot(g.expectedReturns(), g.anchor) - g.Cost(g.anchor) - g.slack(0.05))
	}
	var gross, turnover float64
	for _, j := range g.traded() {
		gross, turnover = gross+g.anchor[j], turnover+math.Abs(g.anchor[j]-p.Current[g.Names[j]])
	}
	if g.chance(0.2) {
		p.MaxGross = new(max(0, gross+g.slack(0.8)))
	}
	if g.chance(0.2) {
		p.MaxTurnover = new(max(0, turnover+g.slack(0.4)))
	}
}

func (g *generator) drawDiscrete() {
	p, traded := &g.Problem, g.traded()
	for !g.Discrete() {
		if g.chance(0.5) {
			p.MaxPositions = new(1 + g.IntN(len(traded)))
		}
		if g.chance(0.4) {
			p.MinPosition = oneOf(g, 0.05, 0.2, 0.35)
		}
		if g.chance(0.4) {
			p.LotSizes = map[string]float64{}
			for _, j := range g.some(traded) {
				p.LotSizes[g.Names[j]] = oneOf(g, 0.05, 0.1, 0.25, 0.3)
			}
		}
	}
}

// slack is room for the anchor under a limit: mostly some, now and then none or less.
func (g *generator) slack(size float64) float64 {
	if g.roomy {
		return size * g.between(0.01, 1)
	}
	return size * oneOf(g, g.Float64(), g.Float64(), g.Float64(), g.Float64(), g.Float64(), 0.01, 0, -2*g.Float64())
}

// around draws a range, with one side or two, that mostly holds a value.
func (g *generator) around(value, size float64) solver.Range {
	lower, upper := value-g.slack(size), value+g.slack(size)
	both, only := span(min(lower, upper), max(lower, upper)), lower
	if g.roomy {
		only = value
	}
	return oneOf(g, solver.Range{Min: &lower}, solver.Range{Max: &upper}, both, both, span(only, only))
}

// some draws at least one of the columns.
func (g *generator) some(columns []int) []int {
	return pick(columns, g.Perm(len(columns))[:1+g.IntN(len(columns))])
}

// named draws values for some of the columns.
func (g *generator) named(columns []int, low, high float64) map[string]float64 {
	values := map[string]float64{}
	for _, j := range g.some(columns) {
		values[g.Names[j]] = g.between(low, high)
	}
	return values
}

func span(lower, upper float64) solver.Range { return solver.Range{Min: &lower, Max: &upper} }
