package measure

import (
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// EVaR at level α is the entropic value at risk: the least z ln(E exp(L/z) / (1 − α)).
type EVaR struct{}

// Traits implements [Measure].
func (EVaR) Traits() Traits {
	return Traits{Key: "evar", Title: "entropic VaR", HasLevel: true, Monetary: true}
}

// Parts implements [Measure].
func (EVaR) Parts(p Parameters) []Part { return []Part{{1, Entropic{p.Level}}} }

// Entropic is the entropic value at risk as a form. Its envelope is the distributions
// whose relative entropy is at most −ln(1 − Level) (Ahmadi-Javid 2012, theorem 3.3).
// It is smooth unless z is zero, where it is the largest loss, and so the CVaR.
type Entropic struct{ Level float64 }

// Read implements [Form]. Its auxiliary is z.
func (e Entropic) Read(d Distribution) Reading {
	value, z := riskcore.EntropicValueAtRisk(e.Level, d.Losses, d.Probabilities)
	return Reading{Deviation: value + d.shift(), Threshold: math.NaN(), auxiliary: z}
}

// Tilt implements [Form].
func (e Entropic) Tilt(d Distribution, r Reading) Tilt { return tiltOf(0, e.Cut(d, r, 0).Weights) }

// Cut implements [Curve].
func (e Entropic) Cut(d Distribution, r Reading, kinks int) Cut {
	if r.auxiliary == 0 {
		tail := Tail{CVaR{}.At(e.Level)}
		return tail.Cut(d, tail.Read(d), kinks)
	}
	weights, entropy := exponential(d, r.auxiliary)
	// Entropy is convex, so a step toward the probabilities takes off any that z has left over.
	if share := -math.Log1p(-e.Level) / entropy; 0 < share && share < 1 {
		for row := range weights {
			weights[row] = share*weights[row] + (1-share)*d.Probability(int32(row))
		}
	}
	return Cut{Weights: weights}
}

// exponential returns the distribution in proportion to p exp(L/z), and its relative entropy.
func exponential(d Distribution, z float64) (weights []float64, entropy float64) {
	worst := riskcore.WorstCase(d.Losses, d.Probabilities)
	d.Mean, d.Centre = worst, 0
	weights = d.weigh(func(loss float64) float64 { return math.Exp(loss / z) })
	sums := make([][2]float64, kernel.BlockCount(len(weights), vector.BlockRows))
	kernel.Blocks(len(weights), vector.BlockRows, func(block, from, to int) {
		var mass, first float64
		for row := from; row < to; row++ {
			mass, first = mass+weights[row], first+weights[row]*(d.Losses[row]-worst)
		}
		sums[block] = [2]float64{mass, first}
	})
	var mass, first float64
	for _, sum := range sums {
		mass, first = mass+sum[0], first+sum[1]
	}
	inverse := 1 / mass
	for row := range weights {
		weights[row] *= inverse
	}
	return weights, first/mass/z - math.Log(mass)
}

// Curvature implements [Curve].
func (Entropic) Curvature(d Distribution, r Reading) Curvature {
	if r.auxiliary == 0 {
		return Curvature{}
	}
	weights, _ := exponential(d, r.auxiliary)
	return Curvature{Weights: vector.Scaled(weights, 1/r.auxiliary), Losses: d.Losses, Shifts: true, Scales: true, Strict: true}
}
