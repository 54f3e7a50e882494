package lp

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

// Kink is Weight × (z[Variable] − Centre)⁺: a hinge in one variable, as a cost or a
// limit on turnover has for each position. It takes no row of slopes, and a variable
// can rest on it as on a bound.
type Kink struct {
	// Row is the row that the kink adds to, or InObjective.
	Row, Variable int
	// Weight is positive.
	Centre, Weight float64
}

// At returns the value of the kink at a point.
func (k Kink) At(point []float64) float64 { return k.Weight * max(point[k.Variable]-k.Centre, 0) }

// SortKinks puts kinks in the order that a program needs.
func SortKinks(kinks []Kink) {
	slices.SortStableFunc(kinks, func(a, b Kink) int {
		return cmp.Or(cmp.Compare(a.Variable, b.Variable), cmp.Compare(a.Centre, b.Centre))
	})
}

// variables yields each variable with its kinks.
func (p *Program) variables() iter.Seq2[int, []Kink] {
	return func(yield func(int, []Kink) bool) {
		left := p.Kinks
		for j := range p.Cost {
			count := 0
			for count < len(left) && left[count].Variable == j {
				count++
			}
			if !yield(j, left[:count]) {
				return
			}
			left = left[count:]
		}
	}
}

// kinksIn returns the kinks of some variables, which are in order, numbered by their
// places among those.
func (p *Program) kinksIn(columns []int) (kinks []Kink) {
	for _, kink := range p.Kinks {
		if place, found := slices.BinarySearch(columns, kink.Variable); found {
			kink.Variable = place
			kinks = append(kinks, kink)
		}
	}
	return kinks
}

// WithKinksAsCells returns p with a hinge of dense cells for the kinks of each row.
func (p *Program) WithKinksAsCells() *Program {
	out, n := *p, len(p.Cost)
	out.Kinks, out.Hinges = nil, slices.Clone(p.Hinges)
	places := make(map[int]int)
	for _, kink := range p.Kinks {
		if _, begun := places[kink.Row]; !begun {
			places[kink.Row], out.Hinges = len(out.Hinges), append(out.Hinges, Hinge{Row: kink.Row})
		}
		h := &out.Hinges[places[kink.Row]]
		h.Slopes = append(h.Slopes, make([]float64, n)...)
		h.Slopes[len(h.Weights)*n+kink.Variable] = 1
		h.Intercepts, h.Weights = append(h.Intercepts, -kink.Centre), append(h.Weights, kink.Weight)
	}
	return &out
}

// Prices say how a Lagrangian changes with each variable alone. It is convex and
// piecewise linear in that variable, and bends at its kinks.
type Prices struct {
	// Slopes has the slope below all of a variable's kinks.
	Slopes []float64
	// Duals has the rows' multipliers. It is nil if they are not known.
	Duals []float64
}

// bend returns the rise in the slope at a kink.
func (c *Prices) bend(kink Kink) float64 {
	switch {
	case kink.Row == InObjective:
		return kink.Weight
	case kink.Row < len(c.Duals):
		return kink.Weight * max(c.Duals[kink.Row], 0)
	}
	return 0
}

// reduce returns the reduced costs, and the slope of (·)⁺ at each kink that gives
// them: that at which the Lagrangian is least within the variable's bounds. So the
// bound that is proved is as good as if the kinks were kept whole.
func (p *Program) reduce(c *Prices) (reduced, shares []float64) {
	reduced, shares = slices.Clone(c.Slopes), make([]float64, len(p.Kinks))
	for k, kink := range p.Kinks {
		j, bend := kink.Variable, c.bend(kink)
		switch {
		case kink.Centre >= p.Upper[j]:
		case kink.Centre <= p.Lower[j] || reduced[j] <= -bend:
			shares[k], reduced[j] = 1, reduced[j]+bend
		case reduced[j] < 0:
			shares[k], reduced[j] = -reduced[j]/bend, 0
		}
	}
	return reduced, shares
}

// rest is how a variable stands at some value.
type rest struct {
	// up and down are the rates at which the Lagrangian rises as the variable moves
	// each way. A way that a bound bars has an infinite rate.
	up, down float64
}

// holds reports that the value is on a bound or a kink.
func (r rest) holds() bool { return r.up > -r.down }

// firmness is negative if the variable would rather move.
func (r rest) firmness() float64 { return min(r.up, r.down) }

// rests returns how each variable stands at a point.
func (p *Program) rests(c *Prices, point []float64) []rest {
	rests := make([]rest, len(p.Cost))
	for j, kinks := range p.variables() {
		r := rest{c.Slopes[j], -c.Slopes[j]}
		for _, kink := range kinks {
			if kink.Centre <= point[j] {
				r.up += c.bend(kink)
			}
			if kink.Centre < point[j] {
				r.down -= c.bend(kink)
			}
		}
		if point[j] >= p.Upper[j] {
			r.up = math.Inf(1)
		}
		if point[j] <= p.Lower[j] {
			r.down = math.Inf(1)
		}
		rests[j] = r
	}
	return rests
}

// flattest returns, for each variable, the least magnitude of the Lagrangian's slope
// between its bounds.
func (p *Program) flattest(c *Prices) []float64 {
	least := make([]float64, len(p.Cost))
	for j, kinks := range p.variables() {
		slope, from := c.Slopes[j], p.Lower[j]
		least[j] = math.Inf(1)
		for _, kink := range kinks {
			if min(kink.Centre, p.Upper[j]) > from {
				least[j] = min(least[j], math.Abs(slope))
			}
			slope, from = slope+c.bend(kink), max(from, kink.Centre)
		}
		if p.Upper[j] > from {
			least[j] = min(least[j], math.Abs(slope))
		}
	}
	return least
}

// snap returns a point with each variable that is within some share of its scale of a
// bound or a kink put on it.
func (p *Program) snap(point, scale []float64, within float64) []float64 {
	out := p.clamp(point)
	try := func(j int, mark float64) {
		if math.Abs(out[j]-mark) <= within*scale[j] && p.Lower[j] <= mark && mark <= p.Upper[j] {
			out[j] = mark
		}
	}
	for j, kinks := range p.variables() {
		for _, kink := range kinks {
			try(j, kink.Centre)
		}
		try(j, p.Lower[j])
		try(j, p.Upper[j])
	}
	return out
}
