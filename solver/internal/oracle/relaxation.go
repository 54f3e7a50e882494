package oracle

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver"
)

// piecewise is a sum of functions of one position each:
//
//	constant + Σ linear × x + gross × Σ|x| + Σ (turnover + cost × rate) × |x − current|
//
// The sums of magnitudes run over the traded positions.
type piecewise struct {
	constant              extended
	linear                []extended
	gross, turnover, cost float64
	// desks adds to the cost for each position, or is nil.
	desks []float64
}

// plus returns f + k × g.
func (f piecewise) plus(k float64, g piecewise) piecewise {
	linear := make([]extended, max(len(f.linear), len(g.linear)))
	copy(linear, f.linear)
	for j, coefficient := range g.linear {
		linear[j] = linear[j].plus(k, coefficient)
	}
	desks := make([]float64, max(len(f.desks), len(g.desks)))
	copy(desks, f.desks)
	floats.AddScaled(desks[:len(g.desks)], k, g.desks)
	return piecewise{f.constant.plus(k, g.constant), linear, f.gross + k*g.gross, f.turnover + k*g.turnover, f.cost + k*g.cost, desks}
}

func linearOf(coefficients []float64) (f piecewise) {
	for _, coefficient := range coefficients {
		f.linear = append(f.linear, extended{high: coefficient})
	}
	return f
}

// lossOf is the loss of positions less a benchmark at the given gains.
func (c Case) lossOf(gains []extended, benchmark map[string]float64) piecewise {
	return piecewise{constant: dotExtended(gains, c.vector(benchmark))}.plus(-1, piecewise{linear: gains})
}

// expectedLoss is what weights q from its envelope make of a risk.
func (c Case) expectedLoss(risk solver.Risk, q []float64) piecewise {
	c = c.within(risk)
	gains, mass := c.average(q), extended{high: 1}
	if measureOf(risk).raw {
		gains, mass = c.weightedSums(q), total(q)
	}
	loss := c.lossOf(gains, risk.Benchmark)
	loss.constant = loss.constant.plus(risk.Target, mass)
	switch mean := c.lossOf(c.moments.mean, risk.Benchmark); {
	case isDeviation(risk):
		return loss.plus(-mass.high, mean).plus(-mass.low, mean)
	case len(risk.Instruments) == 0:
		loss.cost = mass.float()
	default:
		for _, name := range c.Names {
			loss.desks = append(loss.desks, keepIf(slices.Contains(risk.Instruments, name), mass.float()))
		}
	}
	return loss
}

// varianceTangent is 2 E[z l] − E[z²], which is at most the variance of a centred loss
// l whatever z is. Here z is the centred loss of x.
func (c Case) varianceTangent(risk solver.Risk, x []float64) piecewise {
	if c = c.within(risk); risk.Measure == solver.Semivariance {
		weights := floats.MulTo(make([]float64, len(c.Rows)), c.moments.p, positiveParts(c.rawLosses(risk, x)))
		return piecewise{constant: extended{high: -c.Risk(risk, x)}}.plus(2, c.expectedLoss(risk, weights))
	}
	_, z := c.losses(x, risk.Benchmark)
	weights := floats.MulTo(make([]float64, len(z)), c.moments.p, z)
	return piecewise{}.plus(-1, piecewise{constant: dot(weights, z)}).
		plus(2, c.lossOf(c.weightedSums(weights), risk.Benchmark)).
		plus(-2*total(weights).float(), c.lossOf(c.moments.mean, risk.Benchmark))
}

// relaxation is a case with each risk replaced by a function that is nowhere above
// it. It is minimised, and its size does not depend on the number of scenarios.
type relaxation struct {
	Case
	objective piecewise
	// gains is how many times the objective counts the gains.
	gains   float64
	rows    []row
	columns []column
}

type row struct {
	piecewise
	name         string
	lower, upper float64
}

type column struct {
	lower, upper, current, rate float64
	fixed                       bool
}

// relax takes the minorant of each risk, by the name of its envelope, and for a ratio
// the value that is to be proved.
func (c Case) relax(minorants map[string]piecewise, ratio float64) *relaxation {
	p, r := c.clone().Problem, &relaxation{Case: c, columns: c.columns(), gains: 1}
	zero := linearOf(make([]float64, len(c.Names)))
	netReturn := piecewise{linear: c.returns(), cost: -1}
	switch p.Objective {
	case solver.MinRisk, solver.RiskBudget:
		r.objective = minorants[""]
	case solver.MaxReturn:
		r.objective = zero.plus(-1, netReturn)
	case solver.MaxUtility:
		r.objective = zero.plus(-1, netReturn).plus(p.RiskAversion, minorants[""])
		r.gains += p.RiskAversion
	case solver.MaxRatio:
		r.objective = piecewise{constant: extended{high: p.RiskFree}}.plus(-1, netReturn).plus(max(ratio, 0), minorants[""])
		r.gains += max(ratio, 0)
	}
	add := func(name string, f piecewise, within solver.Range) {
		if within.Min != nil || within.Max != nil {
			lower, upper := sides(within)
			r.rows = append(r.rows, row{zero.plus(1, f), name, lower, upper})
		}
	}
	traded := make([]float64, len(c.Names))
	for _, j := range c.traded() {
		traded[j] = 1
	}
	add("budget", linearOf(traded), p.Budget)
	add("max_gross", piecewise{gross: 1}, solver.Range{Max: p.MaxGross})
	add("max_turnover", piecewise{turnover: 1}, solver.Range{Max: p.MaxTurnover})
	add("min_return", netReturn, solver.Range{Min: p.MinReturn})
	if p.Objective == solver.MaxRatio {
		// A ratio is defined only there. A bound that is a trace loose need not hold where a minorant is negative.
		add("min_return", netReturn, solver.Range{Min: &p.RiskFree})
	}
	for _, limit := range p.Linear {
		add(limit.Name, linearOf(c.vector(limit.Terms)), limit.Range)
	}
	for _, limit := range p.RiskLimits {
		add(limit.Name, minorants[limit.Name], solver.Range{Max: &limit.Max})
	}
	return r
}

// columns returns each position's range. An infinite side is replaced by what the
// budget, the gross exposure or the turnover implies, if any does.
func (c Case) columns() []column {
	p, columns := c.Problem, make([]column, len(c.Names))
	var lowest, highest float64
	for j, name := range c.Names {
		if value, fixed := p.Fixed[name]; fixed {
			columns[j] = column{lower: value, upper: value, fixed: true}
			continue
		}
		lower, upper := sides(c.bounds(name))
		columns[j] = column{lower: lower, upper: upper, current: p.Current[name], rate: c.costRate(name)}
		lowest, highest = lowest+lower, highest+upper
	}
	least, most := sides(p.Budget)
	_, gross := sides(solver.Range{Max: p.MaxGross})
	_, turnover := sides(solver.Range{Max: p.MaxTurnover})
	for j, own := range columns {
		if own.upper == inf {
			columns[j].upper = max(own.lower, min(gross, own.current+turnover, most-lowest+keepIf(lowest > -inf, own.lower)))
		}
		if own.lower == -inf {
			columns[j].lower = min(own.upper, max(-gross, own.current-turnover, least-highest+keepIf(highest < inf, own.upper)))
		}
	}
	return columns
}

// withoutFarBounds drops the bounds that are so many sizes from x. A bound of a million turns
// the rounding in a slope into a large charge, where no bound at all would not. So do hundreds of bounds of one.
func (r *relaxation) withoutFarBounds(x []float64, far float64) *relaxation {
	open := *r
	open.columns = slices.Clone(r.columns)
	for j, c := range r.columns {
		if x[j]-c.lower > far*r.Size {
			open.columns[j].lower = -inf
		}
		if c.upper-x[j] > far*r.Size {
			open.columns[j].upper = inf
		}
	}
	return &open
}

// kinks returns the coefficients of |x| and of |x − current| in position j's term.
func (r *relaxation) kinks(f piecewise, j int) (atZero, atCurrent float64) {
	if r.columns[j].fixed {
		return 0, 0
	}
	if j < len(f.desks) {
		f.cost += f.desks[j]
	}
	return f.gross, f.turnover + f.cost*r.columns[j].rate
}

// term is position j's term of f at x, with each magnitude read as it is at the point
// along. At along = x that is the term itself, and elsewhere a tangent to it.
func (r *relaxation) term(f piecewise, j int, x, along float64) extended {
	atZero, atCurrent := r.kinks(f, j)
	current := r.columns[j].current
	return extended{}.plus(x, f.linear[j]).plusProduct(math.Copysign(1, along)*atZero, x).
		plus(math.Copysign(1, along-current)*atCurrent, twoSum(x, -current))
}

func (r *relaxation) valueAt(f piecewise, x []float64) float64 {
	value := f.constant
	for j := range x {
		value = value.plus(1, r.term(f, j, x[j], x[j]))
	}
	return value.float()
}

// slope is that of position j's term of f at x.
func (r *relaxation) slope(f piecewise, j int, x float64) float64 {
	atZero, atCurrent := r.kinks(f, j)
	return f.linear[j].plusProduct(math.Copysign(1, x), atZero).plusProduct(math.Copysign(1, x-r.columns[j].current), atCurrent).float()
}

// lagrangian adds each row's excess over a side, times its multiplier: a positive one
// prices the upper side. Whatever the multipliers, the result is at most the objective
// wherever the limits are met.
func (r *relaxation) lagrangian(multipliers []float64) piecewise {
	f := r.objective
	for k, y := range multipliers {
		side := r.rows[k].lower
		if y > 0 {
			side = r.rows[k].upper
		}
		if y != 0 && !math.IsInf(side, 0) {
			f = f.plus(y, r.rows[k].piecewise)
			f.constant = f.constant.plusProduct(-y, side)
		}
	}
	return f
}

// minimum returns the least value of a convex f within the positions' own ranges.
//
// Rounding leaves an unbounded position a trace of slope, which would make that −∞.
// Such a position is held at x instead, and its slope is returned as a residual. So
// are those whose slope is favourable but as small, since only together do the
// residuals cancel along a trade that pays nothing.
func (r *relaxation) minimum(f piecewise, x []float64) (least float64, residuals map[int]float64) {
	// outward is the least slope toward an infinite side, for each unit of gain.
	outward, toward := slices.Repeat([]float64{inf}, len(x)), make([]float64, len(x))
	for j, c := range r.columns {
		for _, side := range []float64{math.Copysign(inf, x[j]-c.current), -math.Copysign(inf, x[j]-c.current)} {
			slope := math.Copysign(1, side) * r.slope(f, j, side) / r.unitOf(j)
			if (side == c.lower || side == c.upper) && slope < outward[j] {
				outward[j], toward[j] = slope, side
			}
		}
	}
	sum, trace := f.constant, -10*slices.Min(outward)
	residuals = map[int]float64{}
	for j, c := range r.columns {
		if trace > 0 && outward[j] < trace {
			residuals[j] = r.slope(f, j, toward[j])
			sum = sum.plus(1, r.term(f, j, x[j], toward[j]))
			continue
		}
		best := extended{high: inf}
		for _, at := range []float64{c.lower, c.upper, 0, c.current} {
			if at = min(max(at, c.lower), c.upper); !math.IsInf(at, 0) {
				if value := r.term(f, j, at, at); value.float() < best.float() {
					best = value
				}
			}
		}
		sum = sum.plus(1, best)
	}
	return sum.float(), residuals
}

func (r *relaxation) unitOf(j int) float64 {
	if size := r.moments.size[j]; size > 0 {
		return size
	}
	return r.Unit
}

// multipliersOf reads multipliers from shadow prices, which are in so many units of
// the relaxation's objective.
func (r *relaxation) multipliersOf(reports []solver.LimitReport, unit float64) []float64 {
	multipliers := make([]float64, len(r.rows))
	for _, report := range reports {
		k := slices.IndexFunc(r.rows, func(row row) bool { return row.name == report.Name })
		if k >= 0 && report.ShadowPrice != nil {
			multipliers[k] = -r.Sign() * *report.ShadowPrice * unit
		}
	}
	return multipliers
}

// bestMultipliers solves the relaxation for a move away from x, with unbounded
// positions boxed. HiGHS is not trusted: poor multipliers only weaken the bound.
func (r *relaxation) bestMultipliers(ctx context.Context, x []float64) []float64 {
	multipliers, scales := make([]float64, len(r.rows)), make([]float64, len(r.rows))
	model := libhighs.NewModel(libhighs.ByColumn)
	for k, row := range r.rows {
		value := r.valueAt(row.piecewise, x)
		scales[k] = r.steepest(row.piecewise)
		// The slopes of a risk that does not bind are rounding, so its side is further off than HiGHS accepts.
		const furthest = 1e15
		room := func(distance float64) float64 { return min(max(distance/scales[k]/r.Size, 0), furthest) }
		model.AddRow(-room(value-row.lower), room(row.upper-value))
	}
	const magnified = 1e4 // to stand clear of HiGHS's absolute tolerances
	scale := r.steepest(r.objective) / magnified
	for j, c := range r.columns {
		lower, upper := c.lower, c.upper
		if lower == -inf {
			lower = x[j] - r.Size
		}
		if upper == inf {
			upper = x[j] + r.Size
		}
		ends := []float64{lower, upper}
		for _, at := range []float64{0, c.current, x[j]} {
			ends = append(ends, min(max(at, lower), upper))
		}
		slices.Sort(ends)
		for ends = slices.Compact(ends); len(ends) > 1; ends = ends[1:] {
			middle, length := (ends[0]+ends[1])/2, (ends[1]-ends[0])/r.Size
			model.AddColumn(r.slope(r.objective, j, middle)/scale, keepIf(ends[0] < x[j], -length), keepIf(ends[0] >= x[j], length))
			for k, row := range r.rows {
				model.Put(k, r.slope(row.piecewise, j, middle)/scales[k])
			}
		}
	}
	session, err := libhighs.Open(model)
	if err != nil {
		return multipliers
	}
	defer session.Close()
	session.Set("presolve", "off")
	session.Set("primal_feasibility_tolerance", 1e-10)
	session.Set("dual_feasibility_tolerance", 1e-10)
	if found, err := persist(ctx, session); err == nil {
		for k, dual := range found.RowDuals {
			multipliers[k] = -dual * scale / scales[k]
		}
	}
	return multipliers
}

// steepest is the greatest slope of f in a traded position, or 1 if it has none.
func (r *relaxation) steepest(f piecewise) (most float64) {
	for j, c := range r.columns {
		if !c.fixed {
			most = max(most, math.Abs(r.slope(f, j, inf)), math.Abs(r.slope(f, j, -inf)))
		}
	}
	return most + keepIf(most == 0, 1.0)
}
