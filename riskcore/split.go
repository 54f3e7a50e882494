package riskcore

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A split holds the partial moments of a loss on the two sides of a point c.
type split struct {
	above, below partial
	// at is P(L = c).
	at float64
}

// A partial holds, for the distance D = (L − c)⁺ or (c − L)⁺, P(D > 0), E[D] and
// E[D²].
type partial struct{ chance, first, second float64 }

func (p *partial) add(weight, distance float64) {
	p.chance += weight
	p.first += weight * distance
	p.second += weight * distance * distance
}

func (p partial) plus(q partial) partial {
	return partial{p.chance + q.chance, p.first + q.first, p.second + q.second}
}

func (p partial) over(total float64) partial {
	return partial{p.chance / total, p.first / total, p.second / total}
}

// splitAt returns the partial moments about a point. All are NaN if it is, or if
// no loss has weight.
func splitAt(point float64, losses, weights []float64) split {
	block := func(losses, weights []float64) (s split) {
		for i, loss := range losses {
			switch w := weightAt(weights, i); {
			case loss > point:
				s.above.add(w, loss-point)
			case loss < point:
				s.below.add(w, point-loss)
			case loss == point:
				s.at += w
			default:
				s.at = math.NaN()
			}
		}
		return s
	}
	var sum split
	if usable(losses, weights) {
		for _, s := range inBlocks(losses, weights, block) {
			sum = split{sum.above.plus(s.above), sum.below.plus(s.below), sum.at + s.at}
		}
	}
	total := sum.above.chance + sum.below.chance + sum.at
	return split{sum.above.over(total), sum.below.over(total), sum.at / total}
}

func totalWeight(losses, weights []float64) float64 {
	if weights == nil {
		return float64(len(losses))
	}
	sum := func(_, weights []float64) float64 { return floats.Sum(weights) }
	return floats.Sum(inBlocks(losses, weights, sum))
}

// Semivariance returns E[((L − E[L])⁺)²], the part of the variance that comes
// from doing worse than the mean.
func Semivariance(losses, weights []float64) float64 {
	return splitAt(Mean(losses, weights), losses, weights).above.second
}

// MeanSemideviation returns the mean absolute semideviation, E[(L − E[L])⁺].
func MeanSemideviation(losses, weights []float64) float64 {
	return splitAt(Mean(losses, weights), losses, weights).above.first
}
