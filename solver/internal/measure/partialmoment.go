package measure

import (
	"math"

	"github.com/tailopt/tailopt/riskcore"
)

// LowerPartialMoment is E[(L + target)⁺]: the mean shortfall of the gain from a target.
type LowerPartialMoment struct{}

// Traits implements [Measure].
func (LowerPartialMoment) Traits() Traits {
	return Traits{Key: "lower_partial_moment", Title: "lower partial moment", HasTarget: true}
}

// Parts implements [Measure].
func (LowerPartialMoment) Parts(Parameters) []Part { return []Part{{1, Excess{}}} }

// Excess is E[L⁺]. Its envelope is the weights between zero and the probabilities.
type Excess struct{}

// Read implements [Form].
func (Excess) Read(d Distribution) Reading {
	first, _ := riskcore.PartialMoments(-d.shift(), d.Losses, d.Probabilities)
	return Reading{Deviation: first, Threshold: math.NaN()}
}

// Tilt implements [Form].
func (e Excess) Tilt(d Distribution, r Reading) Tilt { return tiltOf(0, e.Cut(d, r, 0).Weights) }

// Cut implements [Curve]. Its kinks are a band of scenarios.
func (Excess) Cut(d Distribution, _ Reading, kinks int) Cut {
	c := Cut{Weights: d.weigh(func(loss float64) float64 {
		if loss > 0 {
			return 1
		}
		return 0
	})}
	if kinks == 0 {
		return c
	}
	band, _ := nearest(d.gaps(-d.shift()), kinks)
	for _, row := range band {
		c.Weights[row], c.Kinks = 0, append(c.Kinks, Kink{Weight: d.Probability(row), Plus: only(row)})
	}
	return c
}

// Curvature implements [Curve]. It is that of the kinks, smoothed over an eighth of the scenarios.
func (Excess) Curvature(d Distribution, _ Reading) Curvature {
	band, radius := nearest(d.gaps(-d.shift()), len(d.Losses)/8)
	if radius == 0 {
		return Curvature{}
	}
	c := Curvature{Weights: make([]float64, len(d.Losses)), Losses: d.Losses}
	for _, row := range band {
		c.Weights[row] = d.Probability(row) / (2 * radius)
	}
	return c
}
