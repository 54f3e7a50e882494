package measure

import (
	"math"

	"github.com/tailopt/tailopt/riskcore"
)

// StandardDeviation is the root of the population variance of the loss.
type StandardDeviation struct{}

// Traits implements [Measure].
func (StandardDeviation) Traits() Traits {
	return Traits{Key: "standard_deviation", Title: "standard deviation"}
}

// Parts implements [Measure].
func (StandardDeviation) Parts(Parameters) []Part { return []Part{{1, Norm{}}} }

// Norm is √E[L²], or if Upper √E[(L⁺)²]. By the Cauchy–Schwarz inequality, its envelope
// is the weights p × u with E[u²] ≤ 1, and u ≥ 0 if Upper.
type Norm struct{ Upper bool }

// Read implements [Form].
func (n Norm) Read(d Distribution) Reading {
	var square float64
	if n.Upper {
		_, square = riskcore.PartialMoments(-d.shift(), d.Losses, d.Probabilities)
	} else {
		square = riskcore.Variance(d.Losses, d.Probabilities)
	}
	return Reading{Deviation: math.Sqrt(square), Threshold: math.NaN()}
}

// Tilt implements [Form].
func (n Norm) Tilt(d Distribution, r Reading) Tilt {
	if n.Upper {
		return tiltOf(0, n.Cut(d, r, 0).Weights)
	}
	return tiltOf(1, n.Cut(d, r, 0).Weights)
}

// Cut implements [Curve].
func (n Norm) Cut(d Distribution, r Reading, _ int) Cut {
	if r.Deviation == 0 {
		return Cut{Weights: make([]float64, len(d.Losses))}
	}
	if !n.Upper {
		// The reading was about the losses' own mean, which rounding can set apart from the columns'.
		d.Mean = riskcore.Mean(d.Losses, d.Probabilities)
	}
	return Cut{Weights: n.weights(d, 1/r.Deviation)}
}

// weights returns factor × p × the part of each loss that counts.
func (n Norm) weights(d Distribution, factor float64) []float64 {
	if n.Upper {
		return d.weigh(func(loss float64) float64 { return factor * (loss + math.Abs(loss)) / 2 })
	}
	return d.weigh(func(loss float64) float64 { return factor * loss })
}

// Curvature implements [Curve].
func (n Norm) Curvature(d Distribution, r Reading) Curvature {
	if r.Deviation == 0 {
		return Curvature{}
	}
	c := n.curvature(d, 1/r.Deviation)
	c.Scales = true
	return c
}

// curvature returns that of factor × E[L²] / 2, over the losses that count.
func (n Norm) curvature(d Distribution, factor float64) Curvature {
	c := Curvature{Losses: make([]float64, len(d.Losses)), Strict: true, Weights: d.weigh(func(loss float64) float64 {
		if n.Upper && loss <= 0 {
			return 0
		}
		return factor
	})}
	shift := d.shift()
	for row, loss := range d.Losses {
		c.Losses[row] = loss + shift
	}
	return c
}
