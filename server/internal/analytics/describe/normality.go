package describe

import (
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
)

// Test is the outcome of a statistical test.
type Test struct{ Statistic, PValue float64 }

// EffectiveRows returns Kish's count, 1/Σp², of the equally likely scenarios that
// say as much as ones with these probabilities, which sum to one or are nil.
func EffectiveRows(rows int, probabilities []float64) float64 {
	if probabilities == nil {
		return float64(rows)
	}
	return 1 / kernel.Dot(probabilities, probabilities)
}

// lilliefors is the Kolmogorov–Smirnov test of n scenarios against the normal
// with their own mean and unbiased variance.
func lilliefors(sorted *riskcore.Sorted, mean, variance, n float64) *Test {
	if math.Round(n) < 5 || variance == 0 {
		return nil
	}
	normal := riskcore.Normal(mean, math.Sqrt(variance*n/(n-1)))
	var distance, above float64
	for loss, reached := range sorted.Steps() {
		fitted := normal.FailureProbability(loss)
		distance = max(distance, reached-fitted, fitted-above)
		above = reached
	}
	return &Test{distance, lillieforsPValue(distance, n)}
}

// lillieforsPValue is the approximation of Dallal and Wilkinson (1986) where that
// holds, below 0.1. Above, it is a probit fitted to simulated normal samples,
// good to about 0.01 from ten scenarios on. Past their largest sample, 100, a
// distance is first carried to its equal at that size.
func lillieforsPValue(distance, n float64) float64 {
	// The law of z hardly depends on n.
	shift := func(n float64) float64 { return 0.162/math.Sqrt(n) + 0.085/n }
	z := distance*math.Sqrt(n) + shift(n)
	if n > 100 {
		distance, n = (z-shift(100))/10, 100
	}
	x := distance * math.Sqrt(n+2.78019)
	if p := math.Exp(-7.01256*x*x + 2.99587*x - 0.122119 + 0.974598/math.Sqrt(n) + 1.67997/n); p < 0.1 {
		return p
	}
	logZ := math.Log(z)
	return max(riskcore.Normal(0, 1).FailureProbability(2.032+logZ*(4.007-0.456*logZ)), 0.1)
}
