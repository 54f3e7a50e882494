package oracle

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// Cost is what it costs to trade to positions x, which cover every column.
func (c Case) Cost(x []float64) (cost float64) {
	for _, j := range c.traded() {
		cost += c.costRate(c.Names[j]) * math.Abs(x[j]-c.Problem.Current[c.Names[j]])
	}
	return cost
}

// Return is the expected gain of x, net of costs.
func (c Case) Return(x []float64) float64 {
	return floats.Dot(c.expectedReturns(), x) - c.Cost(x)
}

func (c Case) expectedReturns() []float64 {
	returns := c.means()
	for j, name := range c.Names {
		if own, found := c.Problem.ExpectedReturns[name]; found {
			returns[j] = own
		}
	}
	return returns
}

// losses is the loss of x less a benchmark in each scenario, costs included.
func (c Case) losses(x []float64, benchmark map[string]float64) []float64 {
	active, cost := floats.SubTo(make([]float64, len(x)), x, c.vector(benchmark)), c.Cost(x)
	losses := make([]float64, len(c.Rows))
	for i, row := range c.Rows {
		losses[i] = cost - floats.Dot(row, active)
	}
	return losses
}

// Risk is a risk of x.
func (c Case) Risk(risk solver.Risk, x []float64) float64 {
	losses, p := c.losses(x, risk.Benchmark), c.weights()
	if risk.Deviation || risk.Measure == solver.Variance {
		floats.AddConst(-floats.Dot(p, losses), losses)
	}
	total := 0.0
	switch risk.Measure {
	case solver.Expectile:
		total = expectile(losses, p, risk.Level)
	case solver.CVaR:
		total = tailMean(losses, p, risk.Level)
	case solver.MixedCVaR:
		for k, level := range risk.Levels {
			total += risk.Weights[k] * tailMean(losses, p, level)
		}
	case solver.WorstCase:
		total = math.Inf(-1)
		for i, loss := range losses {
			if p[i] > 0 {
				total = max(total, loss)
			}
		}
	case solver.Variance:
		for i, loss := range losses {
			total += p[i] * loss * loss
		}
	}
	return total
}

// tailMean averages the worst 1 − level of the distribution.
func tailMean(losses, p []float64, level float64) float64 {
	sum, left := 0.0, 1-level
	for _, i := range descending(losses) {
		taken := min(p[i], left)
		sum += taken * losses[i]
		left -= taken
	}
	return sum / (1 - level)
}

// expectile solves τ E[(l − e)⁺] = (1 − τ) E[(e − l)⁺] by bisection.
func expectile(losses, p []float64, level float64) float64 {
	low, high := slices.Min(losses), slices.Max(losses)
	for range 64 {
		middle, balance := (low+high)/2, 0.0
		for i, loss := range losses {
			if loss > middle {
				balance += p[i] * level * (loss - middle)
			} else {
				balance -= p[i] * (1 - level) * (middle - loss)
			}
		}
		if balance > 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// descending lists the indices of values from the largest to the smallest.
func descending(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	return order
}

// Objective is the objective at x, in its own sign.
func (c Case) Objective(x []float64) float64 {
	switch p := c.Problem; p.Objective {
	case solver.MaxReturn:
		return c.Return(x)
	case solver.MaxUtility:
		return c.Return(x) - p.RiskAversion*c.Risk(p.Risk, x)
	case solver.MaxRatio:
		return (c.Return(x) - p.RiskFree) / c.Risk(p.Risk, x)
	default:
		return c.Risk(p.Risk, x)
	}
}

// gainScale is the size of the terms that add up to the gain of x, to which the
// rounding of a return or a risk is proportional.
func (c Case) gainScale(x []float64) float64 {
	total := 0.0
	for i, weight := range c.weights() {
		for j, gain := range c.Rows[i] {
			total += weight * math.Abs(gain*x[j])
		}
	}
	return max(total, c.Unit*c.Size)
}

func (c Case) riskScale(risk solver.Risk, x []float64) float64 {
	scale := max(c.gainScale(x), c.gainScale(c.vector(risk.Benchmark)))
	if risk.Measure == solver.Variance {
		return scale * scale
	}
	return scale
}

// ObjectiveScale is the size of the terms that add up to the objective at x.
func (c Case) ObjectiveScale(x []float64) float64 {
	switch p := c.Problem; p.Objective {
	case solver.MaxReturn:
		return c.gainScale(x)
	case solver.MaxUtility:
		return c.gainScale(x) + p.RiskAversion*c.riskScale(p.Risk, x)
	case solver.MaxRatio:
		return c.riskScale(p.Risk, x) * (1 + math.Abs(c.Objective(x))) / math.Abs(c.Risk(p.Risk, x))
	default:
		return c.riskScale(p.Risk, x)
	}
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
	p := c.clone().Problem
	var net, gross, turnover, held float64
	for j, name := range c.Names {
		if fixed, found := p.Fixed[name]; found {
			add("fixed."+name, x[j], solver.Range{Min: &fixed, Max: &fixed}, c.Size)
			continue
		}
		net, gross, turnover = net+x[j], gross+math.Abs(x[j]), turnover+math.Abs(x[j]-p.Current[name])
		add("bounds."+name, x[j], c.bounds(name), c.Size)
		if x[j] != 0 {
			held++
			add("min_position."+name, math.Abs(x[j]), solver.Range{Min: &p.MinPosition}, c.Size)
		}
		if lot := p.LotSizes[name]; lot > 0 {
			add("lot_sizes."+name, math.Abs(math.Remainder(x[j], lot)), solver.Range{Max: new(0.0)}, max(c.Size, math.Abs(x[j])))
		}
	}
	add("budget", net, p.Budget, max(c.Size, gross))
	add("max_gross", gross, solver.Range{Max: p.MaxGross}, c.Size)
	add("max_turnover", turnover, solver.Range{Max: p.MaxTurnover}, c.Size)
	add("min_return", c.Return(x), solver.Range{Min: p.MinReturn}, c.gainScale(x))
	if p.MaxPositions != nil {
		add("max_positions", held, solver.Range{Max: new(float64(*p.MaxPositions))}, 1)
	}
	for _, linear := range p.Linear {
		terms := c.vector(linear.Terms)
		parts := floats.MulTo(make([]float64, len(x)), terms, x)
		add(linear.Name, floats.Sum(parts), linear.Range, max(floats.Norm(parts, 1), c.Size*floats.Norm(terms, math.Inf(1))))
	}
	for _, risk := range p.RiskLimits {
		add(risk.Name, c.Risk(risk.Risk, x), solver.Range{Max: &risk.Max}, c.riskScale(risk.Risk, x))
	}
	return limits
}

// Violation returns the limit that x breaks most, and by what share of its scale.
func (c Case) Violation(x []float64) (name string, share float64) {
	for _, l := range c.limits(x) {
		if excess := max(l.lower-l.value, l.value-l.upper); !(excess <= share*l.scale) {
			name, share = l.name, excess/l.scale
		}
	}
	return name, share
}
