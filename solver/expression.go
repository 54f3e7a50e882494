package solver

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// expression is a function of the positions x, as an objective or a limit uses it:
//
//	constant + linear·x + cost × trading cost(x) + weight × spread(x) + distance(x)
//
// A nil spread or distance is zero.
type expression struct {
	constant float64
	linear   []float64
	cost     float64
	weight   float64
	spread   *spread
	distance *distance
}

// distance is Σ rates[j] × |x[j] − centre[j]|.
type distance struct {
	rates, centre []float64
}

// plus returns e + factor × other. Only e may have a spread or a distance.
func (e expression) plus(factor float64, other expression) expression {
	e.linear = slices.Clone(e.linear)
	kernel.Axpy(e.linear, factor, other.linear)
	e.constant += factor * other.constant
	e.cost += factor * other.cost
	return e
}

// times returns factor × e, for a positive factor and no distance.
func (e expression) times(factor float64) expression {
	scaled := expression{linear: make([]float64, len(e.linear)), spread: e.spread, weight: factor * e.weight}
	return scaled.plus(factor, e)
}

// at returns the value of e at a portfolio, and the sum of the magnitudes of
// its terms, to which rounding is proportional.
func (e expression) at(p *portfolio) (value, terms float64) {
	add := func(term float64) {
		value += term
		terms += math.Abs(term)
	}
	add(p.unit * e.constant)
	for j, coefficient := range e.linear {
		add(coefficient * p.positions[j])
	}
	add(e.cost * p.cost)
	add(e.distance.at(p.positions, p.unit))
	if e.spread != nil {
		add(e.weight * p.spreads[e.spread])
	}
	return value, terms
}

// at returns the distance of positions from unit times the centre.
func (d *distance) at(positions []float64, unit float64) (total float64) {
	if d == nil {
		return 0
	}
	for j, rate := range d.rates {
		total += rate * math.Abs(positions[j]-unit*d.centre[j])
	}
	return total
}
