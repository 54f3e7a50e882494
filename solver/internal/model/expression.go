package model

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Expression is a function of the positions x, as an objective or a limit uses it:
//
//	Constant + Linear·x + Cost × trading cost(x) + Weight × Deviation(x) + Distance(x)
//
// A nil deviation or distance is zero.
type Expression struct {
	Constant float64
	Linear   []float64
	// lost, if not nil, is what rounding has taken from Linear.
	lost []float64
	// Mean is how many times Linear includes the mean loss. The means of the
	// columns are rounded, which matters where positions nearly cancel.
	Mean float64
	// Stated is how many of those times it has the model's stated returns in place of
	// the means of their columns.
	Stated    float64
	Cost      float64
	Weight    float64
	Deviation *Deviation
	Distance  *Distance
	// Geometric is how many times the mean under some Budgets is added, in the
	// denominator of a ratio.
	Geometric float64
	Budgets   Budgets
}

// Plus returns e + factor × other. A deviation or a distance of the other, whose
// factor is then positive, takes the place of e's.
func (e Expression) Plus(factor float64, other Expression) Expression {
	linear, lost := slices.Clone(e.Linear), make([]float64, len(e.Linear))
	copy(lost, e.lost)
	kernel.Axpy(lost[:len(other.lost)], factor, other.lost)
	for j, slope := range other.Linear {
		var sum vector.Sum
		sum.Add(1, linear[j])
		sum.Add(factor, slope)
		linear[j] = sum.Value()
		sum.Add(-1, linear[j])
		lost[j] += sum.Value()
	}
	e.Linear, e.lost = linear, lost
	e.Constant += factor * other.Constant
	e.Mean += factor * other.Mean
	e.Stated += factor * other.Stated
	e.Cost += factor * other.Cost
	if other.Deviation != nil {
		e.Deviation, e.Weight = other.Deviation, factor*other.Weight
	}
	if d := other.Distance; d != nil {
		e.Distance = &Distance{vector.Scaled(d.Rates, factor), d.Centre, d.Basis}
	}
	return e
}

// PaysCosts reports whether the trading cost is a term of e, or of its deviation's centre.
func (e Expression) PaysCosts() bool {
	return e.Cost != 0 || e.Deviation != nil && e.Deviation.Centre != nil && e.Deviation.Centre.Cost != 0
}

// Times returns factor × e.
func (e Expression) Times(factor float64) Expression {
	return Expression{Linear: make([]float64, len(e.Linear))}.Plus(factor, e)
}

// At returns the value of e at a portfolio, and the sum of the magnitudes of its
// terms, to which rounding is proportional.
func (e Expression) At(p *Portfolio) (value, terms float64) {
	var sum vector.Sum
	sum.Add(p.unit, e.Constant)
	e.addLinear(&sum, p.Positions, p.meanError)
	sum.Add(e.Cost, p.Cost)
	sum.Add(1, e.Distance.at(p.Positions, p.unit))
	sum.Add(e.Weight, p.Deviation(e.Deviation))
	sum.Add(e.Weight, p.beside(e.Deviation))
	sum.Add(e.Geometric, e.Budgets.Mean(p.Positions))
	return sum.Value(), sum.Terms
}

func (e Expression) addLinear(sum *vector.Sum, positions []float64, meanError MeanError) {
	sum.AddDot(e.Linear, positions)
	sum.AddDot(e.lost, positions)
	sum.Add(e.Mean, meanError.all)
	sum.Add(-e.Stated, meanError.stated)
}

// Slope returns that of the linear part along a trade, given the trade's MeanError,
// and the sum of the magnitudes of its terms.
func (e Expression) Slope(trade []float64, meanError MeanError) (slope, terms float64) {
	var sum vector.Sum
	e.addLinear(&sum, trade, meanError)
	return sum.Value(), sum.Terms
}

// WithLinear returns e with another linear part.
func (e Expression) WithLinear(linear []float64) Expression {
	e.Linear, e.lost = linear, nil
	return e
}

// Distance is Σ Rates[j] × |x[j] − Centre[j]|, over the user's own positions x.
type Distance struct {
	Rates, Centre []float64
	// Basis gives those positions where the model's variables are others.
	Basis Basis
}

// At returns the distance of positions from the centre.
func (d *Distance) At(positions []float64) float64 { return d.at(positions, 1) }

func (d *Distance) at(positions []float64, unit float64) (total float64) {
	if d == nil {
		return 0
	}
	for j, position := range d.Basis.Positions(positions) {
		total += d.Rates[j] * math.Abs(position-unit*d.Centre[j])
	}
	return total
}

// Slopes returns a subgradient of the distance at some positions.
func (d *Distance) Slopes(positions []float64) []float64 {
	slopes := make([]float64, len(positions))
	for j, position := range d.Basis.Positions(positions) {
		if position != d.Centre[j] {
			slopes[j] = math.Copysign(d.Rates[j], position-d.Centre[j])
		}
	}
	out := slices.Clone(slopes)
	for _, c := range d.Basis {
		out[c.Column] = kernel.Dot(slopes, c.Weights)
	}
	return out
}
