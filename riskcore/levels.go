package riskcore

// FailureProbability returns P(L > threshold). One minus it is the level at
// which the quantile reaches the threshold.
func FailureProbability(threshold float64, losses, weights []float64) float64 {
	return splitAt(threshold, losses, weights).above.chance
}

// BufferedFailureProbability returns the size of the tail whose mean loss is the
// threshold, so one minus it is the level at which the superquantile equals
// the threshold (Rockafellar, Royset and Miranda 2013, equation 2). It is zero
// from the largest loss up, and otherwise one from the mean down. It is never
// less than [FailureProbability].
func BufferedFailureProbability(threshold float64, losses, weights []float64) float64 {
	s := splitAt(threshold, losses, weights)
	switch {
	case !(s.above.chance > 0):
		return s.above.chance
	case s.above.first >= s.below.first:
		return 1
	}
	// The tail reaches down until the shortfalls from the threshold use up the
	// excesses over it: a quantile under weights times shortfall.
	shortfalls := make([]float64, len(losses))
	for i, loss := range losses {
		shortfalls[i] = weightAt(weights, i) * max(threshold-loss, 0)
	}
	start, _ := quantile(1-s.above.first/s.below.first, either, losses, shortfalls)
	return min(splitAt(start, losses, weights).above.first/(threshold-start), 1)
}

// ExpectileLevel returns the level at which the expectile equals a value,
//
//	E[(value − L)⁺]/E[|L − value|].
//
// It is zero below the losses and one above them, and NaN for a constant loss
// that equals the value, since every level gives that.
func ExpectileLevel(value float64, losses, weights []float64) float64 {
	s := splitAt(value, losses, weights)
	return s.below.first / (s.below.first + s.above.first)
}
