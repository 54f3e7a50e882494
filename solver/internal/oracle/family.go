package oracle

import (
	"fmt"
	"hash/fnv"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// Family is a kind of case.
type Family struct {
	Name string
	// Share is how many of every 100 seeds in a row fall to the family.
	Share int
	// Large cases are too large for the textbook program. Each is built to be feasible
	// or infeasible, so that its status can be checked without one.
	Large bool
	// Draw draws the case of a seed.
	Draw func(seed uint64) Case
}

// Families lists them.
var Families = []Family{
	{Name: "random", Share: 20, Draw: Random},
	small("stocks", 14, (*generator).stocks),
	small("options", 18, (*generator).options),
	small("curve", 12, (*generator).curve),
	small("counts", 9, (*generator).counts),
	small("claims", 9, (*generator).claims),
	{Name: "names", Share: 2, Draw: fewNames},
	{Name: "measures", Share: 12, Draw: furtherCase},
	large("tall", (*generator).tall),
	large("wide", (*generator).wide),
	large("short", (*generator).short),
	TallCurves,
}

// FamilyOf returns the family that a soak gives a seed to.
func FamilyOf(seed uint64) Family {
	left := int(seed % 100 * 37 % 100) // 37 spreads each family over the hundred
	for _, family := range Families {
		if left -= family.Share; left < 0 {
			return family
		}
	}
	panic("the families' shares do not add up to 100")
}

func familyGenerator(name string, seed uint64) *generator {
	stream := fnv.New64a()
	stream.Write([]byte(name))
	g := newGenerator(seed, stream.Sum64())
	g.everyMeasure, g.mostDiscreteRows = true, 50
	return g
}

// small is a family of one market. Half its problems are plain hedges, whose free
// positions find whatever the rounding has left.
func small(name string, share int, fill market) Family {
	return Family{Name: name, Share: share, Draw: func(seed uint64) Case {
		g := familyGenerator(name, seed)
		n, d := g.logUniform(20, 500, 1), 4+g.IntN(9)
		if g.trait(0.15, "thousands of rows") {
			n = g.logUniform(700, 5000, 1)
		}
		fill(g, n, d)
		return g.finish(func() {
			if g.trait(0.5, "plain hedge") {
				g.drawHedge()
			} else {
				g.drawProblem()
			}
		})
	}}
}

func large(name string, shape func(*generator) (n, d int)) Family {
	return Family{Name: name, Share: 1, Large: true, Draw: func(seed uint64) Case {
		g := familyGenerator(name, seed)
		g.roomy = true
		n, d := shape(g)
		switch {
		case g.trait(0.15, "options"):
			g.options(n, d)
		case g.trait(0.12, "curve"):
			g.curve(n, d)
		case g.trait(0.12, "counts"):
			g.counts(n, d)
		case g.trait(0.15, "claims"):
			g.claims(n, d)
		default:
			g.stocks(n, d)
		}
		return g.finish(g.drawDesk)
	}}
}

// logUniform draws a size. A skew above one makes large sizes rarer.
func (g *generator) logUniform(least, most int, skew float64) int {
	return int(math.Round(float64(least) * math.Pow(float64(most)/float64(least), math.Pow(g.Float64(), skew))))
}

// tall has up to 300,000 rows; more than half have over 16,384, which are summed in
// several blocks.
func (g *generator) tall() (n, d int) {
	n = g.logUniform(8000, 300_000, 2)
	return n, g.logUniform(4, min(100, 3_000_000/n), 2)
}

// wide has enough columns for single-precision Gram matrices, and some have enough for
// the wide mode.
func (g *generator) wide() (n, d int) {
	d = g.logUniform(66, 400, 3)
	return g.logUniform(8*d, max(8*d, 1_500_000/d), 2), d
}

// short has more columns than rows, and rarely up to 1,500.
func (g *generator) short() (n, d int) {
	if g.trait(0.4, "many columns for each row") {
		d = g.logUniform(257, 600, 2)
		return g.logUniform(12, d/4, 1), d
	}
	if d = g.logUniform(40, 300, 3); g.trait(0.02, "very wide") {
		if d = g.logUniform(300, 1500, 1); d > 1100 {
			return g.logUniform(1000, d-1, 1), d // a master of all scenarios is dear
		}
	}
	return g.logUniform(20, min(d-1, 300), 1), d
}

// finish saves the scenarios, and draws a problem as if a typical gain were one.
func (g *generator) finish(drawProblem func()) Case {
	g.save()
	if g.chance(0.5) {
		g.drawProbabilities()
	}
	saved, unit := g.Rows, g.typicalGain()
	g.Case = g.Scaled(1 / unit)
	g.Unit = 1
	drawProblem()
	g.Portfolio, g.Rows = g.anchor, nil
	c := g.Scaled(unit)
	c.Rows = saved
	if g.trait(0.15, "resized") {
		c = c.Resized(oneOf(g, 100, 1e6))
	}
	c.Traits = g.Traits
	return c
}

// drawHedge asks for the least risk of the book, mostly with no limit at all.
func (g *generator) drawHedge() {
	p := &g.Problem
	p.Fixed, p.Risk = map[string]float64{g.Names[0]: 1}, g.drawRisk()
	g.anchor = g.vector(p.Fixed)
	switch {
	case g.trait(0.1, "wide bounds"):
		most := oneOf(g, 10, 1e3, 1e6)
		p.Bounds = span(-most, most)
	case g.trait(0.1, "small costs"):
		p.CostRate = oneOf(g, 1e-6, 1e-4, 0.01)
	case g.trait(0.1, "variance"):
		p.Risk = solver.Risk{Measure: solver.Variance}
	}
}

// drawDesk draws a problem of any size that the anchor meets, and now and then adds a
// limit that nothing can.
func (g *generator) drawDesk() {
	p, d := &g.Problem, len(g.Names)
	each := 1 / float64(d)
	g.anchor, p.Risk = slices.Repeat([]float64{each}, d), g.drawRisk()
	for name := range p.Risk.Benchmark {
		p.Risk.Benchmark[name] *= 4 * each
	}
	switch {
	case g.trait(0.3, "hedge"):
		g.drawHedge()
		if p.Risk.Measure == solver.Variance && d > 30 {
			p.Risk = g.drawRisk()
		}
	case g.trait(0.45, "long and short"):
		p.Budget, p.Bounds = span(1, 1), oneOf(g, span(-5*each, 6*each), span(-1, 1), solver.Range{})
		if p.Bounds.Min == nil || g.trait(0.4, "gross") {
			p.MaxGross = new(g.between(1.3, 4))
		}
	default:
		p.Budget, p.Bounds = span(1, 1), oneOf(g, solver.Range{Min: new(0.0)}, span(0, min(1, g.between(1.5, 10)*each)))
	}
	if p.Risk.Measure == solver.Variance {
		return
	}
	if g.trait(0.35+keepIf(d > len(g.Rows), 0.5), "trading") {
		g.drawRebalance()
	}
	for k := range oneOf(g, 0, 0, 2, 8) {
		terms := map[string]float64{}
		for j := k % d; j < d; j += 8 {
			terms[g.Names[j]] = 1
		}
		within := g.around(floats.Dot(g.vector(terms), g.anchor), 0.1)
		p.Linear = append(p.Linear, solver.LinearLimit{Name: fmt.Sprintf("sector %d", k), Terms: terms, Range: within})
	}
	if p.Fixed == nil {
		g.drawDeskObjective()
	}
}

func (g *generator) drawRebalance() {
	p, turnover := &g.Problem, 0.0
	p.Current = map[string]float64{}
	for _, j := range g.traded() {
		p.Current[g.Names[j]] = keepIf(g.chance(0.7), g.between(0, 2.5)/float64(len(g.Names)))
		turnover += math.Abs(g.anchor[j] - p.Current[g.Names[j]])
	}
	if p.CostRate = oneOf(g, 0, 0.001, 0.02, 0.1); p.CostRate == 0 || g.chance(0.4) {
		p.MaxTurnover = new(turnover + g.slack(1))
	}
}

// drawDeskObjective draws the objective and the limits on risk and return of a
// portfolio whose positions are bounded.
func (g *generator) drawDeskObjective() {
	p, c := &g.Problem, g.measured()
	p.Objective = oneOf(g, solver.MinRisk, solver.MinRisk, solver.MinRisk, solver.MaxReturn, solver.MaxUtility, solver.MaxRatio)
	p.RiskAversion = keepIf(p.Objective == solver.MaxUtility, oneOf(g, 0.1, 1, 10))
	p.RiskFree = keepIf(p.Objective == solver.MaxRatio, c.Return(g.anchor)-g.slack(0.1))
	if g.chance(0.2) {
		p.MinReturn = new(c.Return(g.anchor) - g.slack(0.02))
	}
	if p.Objective == solver.MaxReturn || g.chance(0.2) {
		risk := g.drawRisk()
		risk.Benchmark = nil
		at := c.Risk(risk, g.anchor)
		p.RiskLimits = []solver.RiskLimit{{Name: "cap", Risk: risk, Max: at + g.slack(0.01+0.1*math.Abs(at))}}
	}
	// Explaining a conflict takes a solve for each bound in it.
	if len(g.Names) <= 48 && g.trait(0.1, "impossible") {
		g.capBelowFloor(c)
	}
}

// capBelowFloor adds a limit on a risk below its least value. The anchor's worst
// weights are in the envelope, so the least expected loss under them is a floor.
func (g *generator) capBelowFloor(c Case) {
	risk := g.drawRisk()
	risk.Benchmark = nil
	_, losses := c.losses(g.anchor, nil)
	c.Problem.Objective = solver.MinRisk
	program := c.relax(map[string]piecewise{"": c.expectedLoss(risk, measureOf(risk).worst(risk, losses, c.moments.p))}, 0)
	// The budget is the first row. Its multiplier is tried at each instrument's slope.
	floor := -inf
	for j := range min(len(g.Names), 20) {
		least, _ := program.minimum(program.lagrangian([]float64{-program.objective.linear[j].float()}), g.anchor)
		floor = max(floor, least)
	}
	g.impossible = true
	g.Problem.RiskLimits = append(g.Problem.RiskLimits, solver.RiskLimit{Name: "out of reach", Risk: risk, Max: floor - 0.01})
}
