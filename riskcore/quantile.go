package riskcore

import "math"

// LowerQuantile returns the value at risk: the least q with P(L ≤ q) ≥ level.
//
// The level is in [0, 1]; the ends give the least and the largest loss. A level
// that equals a cumulative probability up to rounding is taken to equal it, so
// the 0.07-quantile of 1, 2, …, 100 is 7, although 0.07 × 100 rounds above 7.
func LowerQuantile(level float64, losses, weights []float64) float64 {
	return recycled(quantile(level, lower, losses, weights))
}

// UpperQuantile returns the largest q with P(L < q) ≤ level. It differs from
// [LowerQuantile] only where the distribution function is flat at the level.
func UpperQuantile(level float64, losses, weights []float64) float64 {
	return recycled(quantile(level, upper, losses, weights))
}

// Superquantile returns the conditional value at risk (CVaR, expected
// shortfall): the mean of the quantiles above the level,
//
//	min over c of c + E[(L − c)⁺]/(1 − level).
//
// The level is in [0, 1]; the ends give the mean and the largest loss.
func Superquantile(level float64, losses, weights []float64) float64 {
	q, atoms := quantile(level, either, losses, weights)
	defer recycle(atoms)
	if level == 1 || math.IsNaN(q) {
		return q
	}
	var excess float64
	worst := q
	for _, a := range atoms {
		if a.loss > q {
			excess += a.weight * (a.loss - q)
			worst = max(worst, a.loss)
		}
	}
	return min(q+excess/mass(atoms)/(1-level), worst)
}

// An end says which point of the interval of quantiles is wanted.
type end float64

const (
	lower  end = 1
	either end = 0
	upper  end = -1
)

const (
	// levelRounding bounds the error of a level written in decimal, relative to
	// the level; sumRounding, that of a sum of weights, relative to the sum.
	levelRounding = 0x1p-51
	sumRounding   = 0x1p-44
)

// slack is how far from a tail's probability a sum may be and still equal it.
func slack(level, tail float64) float64 { return sumRounding*tail + levelRounding*level }

func quantile(level float64, e end, losses, weights []float64) (float64, []atom) {
	if !(0 <= level && level <= 1) {
		return math.NaN(), nil
	}
	guess := func(s sample) bracket { return s.aroundQuantile(level) }
	return locate(losses, weights, guess, func(atoms []atom) float64 {
		// Counting from the nearer extreme keeps the digits of a small tail.
		tail, direction := 1-level, float64(e)
		if level < 0.5 {
			negate(atoms)
			defer negate(atoms)
			tail, direction = level, -direction
		}
		if tail > 0 {
			tail += direction * slack(level, tail)
		}
		q := threshold(atoms, max(tail, 0)*mass(atoms))
		if level < 0.5 {
			return -q
		}
		return q
	})
}
