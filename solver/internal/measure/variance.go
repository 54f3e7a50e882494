package measure

import (
	"math"

	"github.com/tailopt/tailopt/riskcore"
)

// Variance is the population variance of the loss.
type Variance struct{}

// Traits implements [Measure].
func (Variance) Traits() Traits { return Traits{Key: "variance", Title: "variance", Squared: true} }

// Parts implements [Measure].
func (Variance) Parts(Parameters) []Part { return []Part{{1, Square{}}} }

// Square is E[l²], where l is the loss less its mean. A master holds it exactly, as
// the covariance of the instruments, so it needs no partition.
type Square struct{}

// Root implements [Quadratic].
func (Square) Root() Form { return Norm{} }

// Read implements [Form].
func (Square) Read(d Distribution) Reading {
	return Reading{Deviation: riskcore.Variance(d.Losses, d.Probabilities), Threshold: math.NaN()}
}

// Tilt implements [Form]. Its weights are half the gradient, so that the
// positions' shares add up to the variance.
func (Square) Tilt(d Distribution, _ Reading) Tilt {
	t := Tilt{Base: 1, Rows: make([]int32, len(d.Losses)), Weights: make([]float64, len(d.Losses))}
	for row, loss := range d.Losses {
		t.Rows[row], t.Weights[row] = int32(row), d.Probability(int32(row))*(loss-d.Mean)
	}
	return t
}

// CutSquare is a Square as a [Curve], for a master that is too rough to be worth a covariance.
type CutSquare struct{ Square }

// Cut implements [Curve].
func (CutSquare) Cut(d Distribution, r Reading, _ int) Cut {
	d.Mean = riskcore.Mean(d.Losses, d.Probabilities) // as the reading had it
	return Cut{Constant: -r.Deviation, Weights: Norm{}.weights(d, 2)}
}

// Curvature implements [Curve].
func (CutSquare) Curvature(d Distribution, _ Reading) Curvature { return Norm{}.curvature(d, 2) }
