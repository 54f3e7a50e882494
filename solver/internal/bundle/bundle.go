package bundle

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

const (
	// kinksEach is how many kinks a cut has for each active variable, and fewestKinks in all.
	kinksEach, fewestKinks = 10, 100
	// Where there is a curvature it has none, for as long as a step would pass so many times more.
	outnumbered = 20
	// A cut keeps its kinks while it is among the newest few, or in use and among the newest several.
	// If the search has stalled, many are as good as few.
	few, several, many = 1, 6, 20
	// leastPatience is how many masters, besides one for each active variable, may pass a cut over before it goes.
	leastPatience = 10
)

// The entries of an affine function of a cut, counted on from those of the positions.
const (
	Threshold = iota // the slope in the curve's threshold
	Paid             // the slope in the cost that is paid in every scenario
	Constant
	Extra // how many there are
)

// Cut is Plane + Σ Weights[k] × (kink k)⁺. Each of its affine functions has an entry
// for each position, and then [Extra] more.
type Cut struct {
	Plane, Kinks, Weights []float64

	// share is the cut's part in the last master's proof, and slopes are those of its
	// kinks there, or those at which they were folded into the plane.
	share  float64
	slopes []float64
	idle   int
	// at is where the cut was made, with the threshold there and the kinks asked for.
	at        *model.Portfolio
	threshold float64
	kinks     int
}

// function is a convex function of the positions.
type function interface {
	// value and cut are at a portfolio, and the cut is made with an eye on the centre.
	value(p *model.Portfolio) float64
	cut(p, centre *model.Portfolio, kinks int) *Cut
	// metric returns the terms of a matrix, which is too large to add up.
	metric(p *model.Portfolio, trust Trust) []Multiple
	// straight returns a matrix in whose null space all optima differ, or nil.
	straight(p *model.Portfolio) []float64
}

// Bundle is the cuts of one function.
type Bundle struct {
	// Limit is the index of the limit that the function is in, or model.InObjective.
	Limit int
	Cuts  []*Cut
	// Value and Threshold are the function's at the centre, and Metric sums to its metric there.
	Value, Threshold float64
	Metric           []Multiple
	// Price is the change in a master's objective for each unit of the function.
	Price float64

	function function
	// binding reports that the last master put a price on the function.
	binding bool
	// seen is the value that its cuts gave the function at that master's solution.
	seen float64
	// dropped is the progress at which the older cuts were last dropped, or zero. rugged reports
	// that a step then went far astray, so the function has kinks that only they had shown.
	dropped float64
	rugged  bool
}

// Set has a bundle for each curve of a model, in order, and then one for the negative of
// the geometric mean if the model has risk budgets.
type Set struct {
	Bundles []*Bundle
	// Centre is the portfolio near which masters are kept.
	Centre *model.Portfolio

	model *model.Model
	// whole is how many of the newest cuts keep their kinks, in use or not.
	whole int
}

// KeepKinks has more cuts keep their kinks. One that is folded before its turn has come
// can leave the masters going round in a circle.
func (s *Set) KeepKinks() { s.whole = many }

// New returns the bundles of a model, each with its cut at a first centre.
func New(ctx context.Context, m *model.Model, centre *model.Portfolio, trust Trust) *Set {
	s := empty(ctx, m, centre)
	for _, b := range s.Bundles {
		s.add(b, centre, trust)
	}
	s.MoveTo(centre, trust)
	return s
}

// Tangents is New for one rough master, at the cost of a pass: with few kinks and no metrics.
func Tangents(ctx context.Context, m *model.Model, centre *model.Portfolio) *Set {
	s := empty(ctx, m, centre)
	for _, b := range s.Bundles {
		b.Cuts = []*Cut{b.function.cut(centre, centre, fewestKinks)}
		b.Value, b.Threshold = b.function.value(centre), b.newest().threshold
	}
	return s
}

func empty(ctx context.Context, m *model.Model, centre *model.Portfolio) *Set {
	s := &Set{model: m, Centre: centre, whole: few}
	// A limit is priced as if it were worth the whole objective.
	unit := m.LossUnit(centre.Positions, m.LargestDeviation(centre))
	worth := m.Steepest(m.Objective.Minimised(), m.Units(centre.Positions, unit))
	if _, elastic := m.Objective.(model.Elastic); elastic {
		worth = unit / m.Size.Loss
	}
	for _, c := range m.Curves() {
		b := &Bundle{Limit: c.Limit, Price: c.Weight, function: &curve{Curve: c, model: m, data: m.DataOf(c.Deviation), ctx: ctx}}
		if c.Limit != model.InObjective {
			b.Price = worth / unit
		}
		s.Bundles = append(s.Bundles, b)
	}
	if budgets := m.Budgets(); budgets != nil {
		g := geometric{budgets, m.Spend()}
		s.Bundles = append(s.Bundles, &Bundle{Limit: model.InObjective, Price: unit / budgets.Mean(g.positive(centre, centre)), function: g})
	}
	return s
}

// Size counts the cuts and their kinks.
func (s *Set) Size() (cells int) {
	for _, b := range s.Bundles {
		for _, c := range b.Cuts {
			cells += 1 + len(c.Weights)
		}
	}
	return cells
}

// MoveTo makes a portfolio the centre, and sets the metrics there.
func (s *Set) MoveTo(centre *model.Portfolio, trust Trust) {
	s.Centre = centre
	for _, b := range s.Bundles {
		if b.Value, b.Metric = b.function.value(centre), b.function.metric(centre, trust); b.newest().at == centre {
			b.Threshold = b.newest().threshold
		}
	}
}

func (b *Bundle) newest() *Cut { return b.Cuts[len(b.Cuts)-1] }

// Record takes a master's duals: the function's price, and each cut's multiplier with the
// slopes of its kinks. A limit that has ceased to bind loses its price only by degrees.
func (b *Bundle) Record(price float64, binding bool, duals []float64, slopes [][]float64) {
	b.Price, b.binding = max(price, b.Price/10), binding
	total := 0.0
	for _, dual := range duals {
		total += max(dual, 0)
	}
	for k, c := range b.Cuts {
		if c.share = 0; binding && duals[k] > 0 {
			c.share = duals[k] / max(total, price)
		}
		if c.idle++; c.share > tolerance.OnKink {
			c.idle = 0
		}
		if len(c.Weights) > 0 {
			c.slopes = slopes[k]
		}
	}
}

// See takes a master's solution. An engine that has stalled may leave a cut above the
// value, and another like it would only make the next master harder.
func (b *Bundle) See(positions []float64, value, threshold, paid float64) {
	point := append(slices.Clone(positions), threshold, paid, 1)
	b.seen = value
	for _, c := range b.Cuts {
		at := kernel.Dot(c.Plane, point)
		for k, weight := range c.Weights {
			at += weight * max(kernel.Dot(point, c.Kinks[k*len(point):]), 0)
		}
		b.seen = max(b.seen, at)
	}
}

// Cut adds the cuts at a master's solution, except to limits that it leaves well alone,
// and where the centre stays and the master saw the truth. After a Newton step it drops the
// older cuts, which are then too like the new one for an engine to tell which of them binds.
func (s *Set) Cut(candidate *model.Portfolio, stepped bool, trust Trust) {
	const ample, alone, undamped, astray = 0.01, 0.9, 0.005, 100
	m := s.model
	for _, b := range s.Bundles {
		if b.Limit != model.InObjective && m.Limits[b.Limit].Rigid() && !b.binding {
			if beyond, _ := m.Violation(m.Limits[b.Limit], candidate); beyond <= -ample*b.function.value(candidate) {
				continue
			}
		}
		if value := b.function.value(candidate); !stepped && !candidate.IsDirection() && value-b.seen <= tolerance.InteriorPoint*math.Abs(value) {
			continue
		}
		b.rugged = b.rugged || b.dropped > 0 && trust.Progress > max(astray*b.dropped, ample)
		if b.dropped = 0; stepped && trust.Damping < undamped && b.newest().share > alone && b.smooth() && !b.rugged {
			b.Cuts, b.dropped = nil, trust.Progress
		}
		s.add(b, candidate, trust)
	}
}

func (b *Bundle) smooth() bool {
	c, isCurve := b.function.(*curve)
	return !isCurve || c.hessian != nil
}

func (s *Set) add(b *Bundle, p *model.Portfolio, trust Trust) {
	active := s.model.Active(s.Centre.Positions)
	b.Cuts = slices.DeleteFunc(b.Cuts, func(c *Cut) bool { return c.idle > leastPatience+active })
	kinks := max(kinksEach*active, fewestKinks)
	if b.smooth() && float64(s.model.Data.Rows())*math.Sqrt(trust.Progress) > outnumbered*float64(kinks) {
		kinks = 0
	}
	b.Cuts = append(b.Cuts, b.function.cut(p, s.Centre, kinks))
	kinked := 0
	for age := range b.Cuts {
		c := b.Cuts[len(b.Cuts)-1-age]
		if len(c.Weights) > 0 && age >= s.whole && (c.idle > 0 || kinked >= several) {
			c.fold(b, s.Centre)
		}
		kinked += min(len(c.Weights), 1)
	}
}

// fold makes a cut flat: at the slopes that the last master chose if that used it, and
// otherwise at those of the centre.
func (c *Cut) fold(b *Bundle, centre *model.Portfolio) {
	width := len(c.Plane)
	if c.idle > 0 || c.slopes == nil {
		c.slopes = make([]float64, len(c.Weights))
		kernel.MulVec(c.slopes, c.Kinks, width, append(slices.Clone(centre.Positions), b.Threshold, centre.Cost, 1))
		for k, value := range c.slopes {
			c.slopes[k] = max(math.Copysign(1, value), 0)
		}
	}
	for k, weight := range c.Weights {
		kernel.Axpy(c.Plane, weight*c.slopes[k], c.Kinks[k*width:][:width])
	}
	c.Kinks, c.Weights = nil, nil
}

// Straight returns a matrix in whose null space all optima differ, or nil if the
// master's cuts say all that is known of that.
func (b *Bundle) Straight(centre *model.Portfolio) []float64 {
	if !b.binding {
		return nil
	}
	return b.function.straight(centre)
}

// OfLimits returns the set without the bundles of the objective, or nil for nil.
func (s *Set) OfLimits() *Set {
	if s == nil {
		return nil
	}
	out := *s
	out.Bundles = slices.DeleteFunc(slices.Clone(s.Bundles), func(b *Bundle) bool { return b.Limit == model.InObjective })
	return &out
}
