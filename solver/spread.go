package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
)

// spread is the part of a risk that depends on the scenarios: its deviation,
// the risk less the mean loss. It is a mix of hinges, or the variance.
type spread struct {
	hinges   []*hinge
	variance bool
	// benchmark holds positions that are taken off the portfolio's, or is nil.
	benchmark []float64
}

// hinge is one deviation of the form E[(loss − c)⁺], with its weight in a mix.
// Writing l for the loss less its mean, and s(c) for E[(l − c)⁺]:
//
//	CVaR at α:       min over c of c + s(c)/(1−α)
//	expectile at τ:  the least c with s(c)/K ≤ c, where K = (1−τ)/(2τ−1)
//	worst case:      min over c of c + Σ 2 (l − c)⁺, over cells of any probability
type hinge struct {
	measure       Measure
	level, weight float64
}

func newSpread(risk Risk, benchmark []float64) *spread {
	s := &spread{benchmark: benchmark, variance: risk.Measure == Variance}
	total := 0.0
	for _, weight := range risk.Weights {
		total += weight
	}
	for k, level := range risk.Levels {
		if risk.Weights[k] > 0 {
			s.hinges = append(s.hinges, &hinge{CVaR, level, risk.Weights[k] / total})
		}
	}
	// The expectile at one half is the mean, which has no deviation.
	if risk.Measure == CVaR || risk.Measure == WorstCase || risk.Measure == Expectile && risk.Level > 0.5 {
		s.hinges = append(s.hinges, &hinge{risk.Measure, risk.Level, 1})
	}
	return s
}

// tail returns what s(c) is divided by: 1 − α or K.
func (h *hinge) tail() float64 {
	if h.measure == Expectile {
		return (1 - h.level) / (2*h.level - 1)
	}
	return 1 - h.level
}

// cellWeight returns the weight in the master of a cell of the given probability.
func (h *hinge) cellWeight(probability float64) float64 {
	if h.measure == WorstCase {
		return 2
	}
	return probability / h.tail()
}

// risk returns the hinge's measure of a loss distribution, and the threshold c
// at which it is attained.
func (h *hinge) risk(losses, weights []float64) (value, threshold float64) {
	switch h.measure {
	case CVaR:
		threshold = riskcore.LowerQuantile(h.level, losses, weights)
		return threshold + meanExcess(losses, weights, threshold)/h.tail(), threshold
	case Expectile:
		value = riskcore.Expectile(h.level, losses, weights)
	default:
		value = riskcore.WorstCase(losses, weights)
	}
	return value, value
}

// meanExcess returns E[(loss − threshold)⁺], for weights that are nil or sum to one.
func meanExcess(losses, weights []float64, threshold float64) float64 {
	sums := make([]float64, kernel.BlockCount(len(losses), blockRows))
	kernel.Blocks(len(losses), blockRows, func(block, from, to int) {
		sum := 0.0 // of r + |r|, which is 2 (r)⁺ without a branch
		for i := from; i < to; i++ {
			r := losses[i] - threshold
			if r += math.Abs(r); weights != nil {
				r *= weights[i]
			}
			sum += r
		}
		sums[block] = sum / 2
	})
	if weights == nil {
		return floats.Sum(sums) / float64(len(losses))
	}
	return floats.Sum(sums)
}

// exposure returns the positions less unit times the benchmark.
func (s *spread) exposure(positions []float64, unit float64) []float64 {
	if s.benchmark == nil {
		return positions
	}
	out := make([]float64, len(positions))
	for j, position := range positions {
		out[j] = position - unit*s.benchmark[j]
	}
	return out
}
