package riskcore

import "math"

// MeanQuadrangle returns the quadrangle of the mean whose error is √E[L²] and
// whose deviation is the standard deviation.
func MeanQuadrangle() Quadrangle { return Quadrangle{squares{0.5, true}, math.Sqrt2} }

// VarianceQuadrangle returns the quadrangle of the mean whose error is E[L²] and
// whose deviation is the variance: that of least squares.
func VarianceQuadrangle() Quadrangle { return Quadrangle{squares{0.5, false}, 2} }

// ExpectileQuadrangle returns the piecewise-linear quadrangle of the expectile at
// a level in (0, 1). Above one half the expectile is both its statistic and its
// risk, and its error is
//
//	max(−E[L], E[L⁺]/K), with K = [LevelToK](level)
//
// (Kuzmenko, Malandii and Uryasev 2023, diagram 2). Below one half it is the
// mirror image: the error and the deviation are those of −L at 1 − level, so the
// deviation is E[L] less the expectile. At one half the deviation is zero.
func ExpectileQuadrangle(level float64) Quadrangle { return atLevel(level, linearExpectile{level}) }

// ExpectileVarianceQuadrangle returns the quadrangle of the expectile at a level
// in (0, 1) whose error is that of asymmetric least squares (their diagram 3),
//
//	level × E[(L⁺)²] + (1 − level) × E[(L⁻)²].
func ExpectileVarianceQuadrangle(level float64) Quadrangle {
	return atLevel(level, squares{level, false})
}

// ExpectileNormQuadrangle returns the L² version of [ExpectileVarianceQuadrangle],
// whose error is the square root of that one's (their diagram 4).
func ExpectileNormQuadrangle(level float64) Quadrangle { return atLevel(level, squares{level, true}) }

// LevelToK returns the parameter K = (1 − level)/(2 level − 1), with which an
// expectile e solves e = E[L] + E[(L − e)⁺]/K. It is positive above one half,
// infinite at one half and less than −1 below it.
func LevelToK(level float64) float64 {
	if !(0 < level && level < 1) {
		return math.NaN()
	}
	return (1 - level) / (2*level - 1)
}

// KToLevel inverts [LevelToK]. It returns NaN for k in [−1, 0].
func KToLevel(k float64) float64 {
	if !(k > 0 || k < -1) {
		return math.NaN()
	}
	return 0.5 + 0.5/(1+2*k)
}

type linearExpectile struct{ level float64 }

func (f linearExpectile) statistic(losses, weights []float64) float64 {
	return Expectile(f.level, losses, weights)
}

func (f linearExpectile) deviation(losses, weights []float64) float64 {
	return math.Abs(f.statistic(losses, weights) - Mean(losses, weights))
}

func (f linearExpectile) errorOf(losses, weights []float64) float64 {
	s := splitAt(0, losses, weights)
	mean := s.above.first - s.below.first
	if f.level < 0.5 {
		return max(mean, s.below.first*(1-2*f.level)/f.level)
	}
	return max(-mean, s.above.first/LevelToK(f.level))
}

// density is equation 2.6 of Jakobsons (2016).
func (f linearExpectile) density(losses, weights []float64) func(float64) float64 {
	e := f.statistic(losses, weights)
	s := splitAt(e, losses, weights)
	norm := f.level*s.above.chance + (1-f.level)*(s.below.chance+s.at)
	return func(loss float64) float64 {
		ratio := asymmetry(f.level, loss > e) / norm
		if f.level < 0.5 {
			return 2 - ratio // the risk is 2 E[L] − e
		}
		return ratio
	}
}

// squares is asymmetric least squares, or its square root.
type squares struct {
	level float64
	root  bool
}

func (f squares) statistic(losses, weights []float64) float64 {
	return Expectile(f.level, losses, weights)
}

func (f squares) deviation(losses, weights []float64) float64 {
	return f.about(f.statistic(losses, weights), losses, weights)
}

func (f squares) errorOf(losses, weights []float64) float64 { return f.about(0, losses, weights) }

func (f squares) about(centre float64, losses, weights []float64) float64 {
	s := splitAt(centre, losses, weights)
	sum := f.level*s.above.second + (1-f.level)*s.below.second
	if f.root {
		return math.Sqrt(sum)
	}
	return sum
}

func (f squares) density(losses, weights []float64) func(float64) float64 {
	e := f.statistic(losses, weights)
	// Removing what rounding left of the first-order condition keeps the sum of
	// the weights at one when the losses hardly differ.
	s := splitAt(e, losses, weights)
	residue := f.level*s.above.first - (1-f.level)*s.below.first
	norm := 1.0
	if deviation := f.about(e, losses, weights); f.root && deviation > 0 {
		norm = deviation
	}
	return func(loss float64) float64 { return 1 + (asymmetry(f.level, loss > e)*(loss-e)-residue)/norm }
}
