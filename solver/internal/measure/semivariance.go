package measure

import (
	"math"

	"github.com/tailopt/tailopt/riskcore"
)

// Semivariance is E[((L + target)⁺)²].
type Semivariance struct{}

// Traits implements [Measure].
func (Semivariance) Traits() Traits {
	return Traits{Key: "semivariance", Title: "semivariance", HasTarget: true, Squared: true}
}

// Parts implements [Measure].
func (Semivariance) Parts(Parameters) []Part { return []Part{{1, UpperSquare{}}} }

// UpperSquare is E[(L⁺)²]. Its cuts are its tangents.
type UpperSquare struct{}

// Root implements [Quadratic].
func (UpperSquare) Root() Form { return Norm{Upper: true} }

// Read implements [Form].
func (UpperSquare) Read(d Distribution) Reading {
	_, square := riskcore.PartialMoments(-d.shift(), d.Losses, d.Probabilities)
	return Reading{Deviation: square, Threshold: math.NaN()}
}

// Tilt implements [Form]. Its weights are half the gradient, as for a [Square].
func (UpperSquare) Tilt(d Distribution, _ Reading) Tilt {
	return tiltOf(0, Norm{Upper: true}.weights(d, 1))
}

// Cut implements [Curve].
func (UpperSquare) Cut(d Distribution, r Reading, _ int) Cut {
	return Cut{Constant: -r.Deviation, Weights: Norm{Upper: true}.weights(d, 2)}
}

// Curvature implements [Curve].
func (UpperSquare) Curvature(d Distribution, _ Reading) Curvature {
	return Norm{Upper: true}.curvature(d, 2)
}
