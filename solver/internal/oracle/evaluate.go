package oracle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// moments is what the evaluator would otherwise work out again for each portfolio.
type moments struct {
	p []float64
	// mean is each instrument's mean gain, and size the mean of its magnitude.
	mean []extended
	size []float64
}

// measured returns the case with its moments.
func (c Case) measured() Case {
	if c.moments != nil {
		return c
	}
	p := c.weights()
	c.moments = &moments{p: p, mean: c.average(p), size: make([]float64, len(c.Names))}
	for i, row := range c.Rows {
		for j, gain := range row {
			c.moments.size[j] += p[i] * math.Abs(gain)
		}
	}
	return c
}

// weightedSums returns Σ weight × gain for each instrument.
func (c Case) weightedSums(weights []float64) []extended {
	sums := make([]extended, len(c.Names))
	for i, weight := range weights {
		if weight != 0 {
			for j, gain := range c.Rows[i] {
				sums[j] = sums[j].plusProduct(weight, gain)
			}
		}
	}
	return sums
}

// average returns each instrument's mean gain under weights of any positive total.
func (c Case) average(weights []float64) []extended {
	means, mass := c.weightedSums(weights), total(weights)
	for j := range means {
		means[j] = means[j].over(mass)
	}
	return means
}

// Cost is what it costs to trade to positions x, which cover every column.
func (c Case) Cost(x []float64) (cost float64) {
	for _, j := range c.traded() {
		cost += c.costRate(c.Names[j]) * math.Abs(x[j]-c.Problem.Current[c.Names[j]])
	}
	return cost
}

// Return is the expected gain of x, net of costs.
func (c Case) Return(x []float64) float64 {
	return dotExtended(c.measured().returns(), x).float() - c.Cost(x)
}

func (c Case) returns() []extended {
	returns := make([]extended, len(c.Names))
	for j, name := range c.Names {
		returns[j] = c.moments.mean[j]
		if own, found := c.Problem.ExpectedReturns[name]; found {
			returns[j] = extended{high: own}
		}
	}
	return returns
}

// losses returns the mean loss of x less a benchmark, before costs, and each
// scenario's loss less that mean. Only the results are rounded.
func (c Case) losses(x []float64, benchmark map[string]float64) (mean float64, centred []float64) {
	var held []float64
	gain := dotExtended(c.moments.mean, x)
	if len(benchmark) > 0 {
		held = c.vector(benchmark)
		gain = gain.plus(-1, dotExtended(c.moments.mean, held))
	}
	centred = make([]float64, len(c.Rows))
	for i, row := range c.Rows {
		loss := gain.plus(-1, dot(row, x))
		if held != nil {
			loss = loss.plus(1, dot(row, held))
		}
		centred[i] = loss.float()
	}
	return -gain.float(), centred
}

// rawLosses returns the losses of x as a raw measure reads them.
func (c Case) rawLosses(risk solver.Risk, x []float64) []float64 {
	mean, losses := c.losses(x, risk.Benchmark)
	floats.AddConst(risk.Target+keepIf(!risk.Deviation, mean+c.Cost(x)), losses)
	return losses
}

// Risk is a risk of x.
func (c Case) Risk(risk solver.Risk, x []float64) float64 {
	if risk.Measure == solver.Semivariance {
		return math.Pow(c.Risk(rootOf(risk), x), 2)
	}
	c = c.within(risk)
	if measureOf(risk).raw {
		losses := c.rawLosses(risk, x)
		return dot(measureOf(risk).worst(risk, losses, c.moments.p), losses).float()
	}
	mean, centred := c.losses(x, risk.Benchmark)
	if risk.Measure == solver.Variance {
		return dot(c.moments.p, floats.MulTo(centred, centred, centred)).float()
	}
	q := measureOf(risk).worst(risk, centred, c.moments.p)
	return dot(q, centred).over(total(q)).float() + keepIf(!isDeviation(risk), mean+c.Cost(x))
}

// Objective is the objective at x, in its own sign.
func (c Case) Objective(x []float64) float64 {
	c = c.measured()
	switch p := c.Problem; p.Objective {
	case solver.MaxReturn:
		return c.Return(x)
	case solver.MaxUtility:
		return c.Return(x) - p.RiskAversion*c.Risk(p.Risk, x)
	case solver.MaxRatio:
		return (c.Return(x) - p.RiskFree) / c.Risk(p.Risk, x)
	case solver.MinRisk, solver.RiskBudget: // risk budgets have a check of their own
	}
	return c.Risk(c.Problem.Risk, x)
}

// mostLeverage is how far the terms of a sum may exceed its natural size and still
// widen its tolerance. Without such a cap, huge positions would excuse any error.
const mostLeverage = 100

// grossGain is the size of the terms that add up to the gain of x.
func (c Case) grossGain(x []float64) (gross float64) {
	for j, size := range c.moments.size {
		gross += size * math.Abs(x[j])
	}
	return gross
}

// naturalGain is the size of a gain that the problem itself suggests.
func (c Case) naturalGain() float64 {
	return max(c.Unit*c.Size, c.grossGain(c.vector(c.Problem.Fixed)), c.grossGain(c.vector(c.Problem.Current)))
}

// netGain is the size of the gain of x once its terms have cancelled.
func (c Case) netGain(x []float64) float64 {
	mean, centred := c.losses(x, nil)
	net := c.Cost(x)
	for i, loss := range centred {
		net += c.moments.p[i] * math.Abs(mean+loss)
	}
	return max(net, c.naturalGain())
}

// spread is the same without the mean gain.
func (c Case) spread(x []float64) float64 {
	_, centred := c.losses(x, nil)
	return max(c.Cost(x)+meanMagnitude(solver.Risk{}, centred, c.moments.p), c.naturalGain())
}

// gainScale is the size to which the tolerance of a return or a risk is proportional.
func (c Case) gainScale(x []float64) float64 {
	gross := max(c.grossGain(x), c.Unit*c.Size)
	if gross <= mostLeverage*c.naturalGain() {
		return gross
	}
	return min(gross, mostLeverage*c.netGain(x))
}

func (c Case) riskScale(risk solver.Risk, x []float64) float64 {
	scale := max(c.gainScale(x), c.grossGain(c.vector(risk.Benchmark)), math.Abs(risk.Target))
	if _, length := paths(risk, len(c.Rows)); measureOf(risk).ordered {
		scale *= math.Sqrt(float64(length))
	}
	if isSquared(risk) {
		return scale * scale
	}
	return scale
}

// ObjectiveScale is the size of the terms that add up to the objective at x.
func (c Case) ObjectiveScale(x []float64) float64 {
	c = c.measured()
	switch p := c.Problem; p.Objective {
	case solver.MaxReturn:
		return c.gainScale(x)
	case solver.MaxUtility:
		return c.gainScale(x) + p.RiskAversion*c.riskScale(p.Risk, x)
	case solver.MaxRatio:
		return c.riskScale(p.Risk, x) * (1 + math.Abs(c.Objective(x))) / math.Abs(c.Risk(p.Risk, x))
	case solver.MinRisk, solver.RiskBudget:
	}
	return c.riskScale(c.Problem.Risk, x)
}

// limit is the state of one limit at some positions.
type limit struct {
	name                string
	value, lower, upper float64
	scale               float64
}

// limits evaluates every limit at x. A position's bounds are named "bounds.NAME",
// whichever key set them. A limit's scale is the size of its own terms.
func (c Case) limits(x []float64) (limits []limit) {
	add := func(name string, value float64, r solver.Range, scale float64) {
		if r.Min != nil || r.Max != nil {
			lower, upper := sides(r)
			limits = append(limits, limit{name, value, lower, upper, max(scale, math.Abs(value))})
		}
	}
	c = c.measured()
	p := c.clone().Problem
	var net extended
	var gross, turnover float64
	for j, name := range c.Names {
		if fixed, found := p.Fixed[name]; found {
			add("fixed."+name, x[j], solver.Range{Min: &fixed, Max: &fixed}, c.Size)
			continue
		}
		net, gross, turnover = net.plusProduct(x[j], 1), gross+math.Abs(x[j]), turnover+math.Abs(x[j]-p.Current[name])
		add("bounds."+name, x[j], c.bounds(name), c.Size)
		for _, g := range c.gaps(name) {
			if x[j] != g.centre {
				add(g.key+"."+name, math.Abs(x[j]-g.centre), solver.Range{Min: &g.least}, c.Size)
			}
		}
		if lot := p.LotSizes[name]; lot > 0 {
			add("lot_sizes."+name, math.Abs(math.Remainder(x[j], lot)), solver.Range{Max: new(0.0)}, max(c.Size, math.Abs(x[j])))
		}
	}
	add("budget", net.float(), p.Budget, min(max(c.Size, gross), mostLeverage*c.Size))
	add("max_gross", gross, solver.Range{Max: p.MaxGross}, c.Size)
	add("max_turnover", turnover, solver.Range{Max: p.MaxTurnover}, c.Size)
	if p.MinReturn != nil {
		add("min_return", c.Return(x), solver.Range{Min: p.MinReturn}, c.gainScale(x))
	}
	for _, count := range c.counts() {
		add(count.name, float64(count.at(x)), solver.Range{Max: new(float64(count.most))}, 1)
	}
	for _, linear := range p.Linear {
		terms := c.vector(linear.Terms)
		size, natural := floats.Norm(floats.MulTo(make([]float64, len(x)), terms, x), 1), c.Size*floats.Norm(terms, inf)
		add(linear.Name, dot(terms, x).float(), linear.Range, min(max(size, natural), mostLeverage*natural))
	}
	for _, risk := range p.RiskLimits {
		add(risk.Name, c.Risk(risk.Risk, x), solver.Range{Max: &risk.Max}, c.riskScale(risk.Risk, x))
	}
	return limits
}

// Violation returns the limit that x breaks most, and by what share of its scale.
func (c Case) Violation(x []float64) (name string, share float64) { return worstBreach(c.limits(x)) }

func worstBreach(limits []limit) (name string, share float64) {
	for _, l := range limits {
		if excess := max(l.lower-l.value, l.value-l.upper); !(excess <= share*l.scale) {
			name, share = l.name, excess/l.scale
		}
	}
	return name, share
}
