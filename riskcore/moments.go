package riskcore

import "math"

// Mean returns the expected loss, E[L].
func Mean(losses, weights []float64) float64 {
	if !usable(losses, weights) {
		return math.NaN()
	}
	// Summing about one of the losses keeps the digits of a nearly constant vector.
	centre := smallestOfFew(losses, weights)
	first, _ := moments(centre, losses, weights)
	return centre + first
}

// Variance returns the population variance, E[(L − E[L])²].
func Variance(losses, weights []float64) float64 {
	mean := Mean(losses, weights)
	if math.IsNaN(mean) {
		return mean
	}
	first, second := moments(mean, losses, weights)
	return max(second-first*first, 0)
}

// WorstCase returns the largest loss that has positive weight.
func WorstCase(losses, weights []float64) float64 {
	if !usable(losses, weights) {
		return math.NaN()
	}
	worst := math.Inf(-1)
	for _, w := range inBlocks(losses, weights, largest) {
		worst = max(worst, w)
	}
	if math.IsInf(worst, -1) {
		return math.NaN()
	}
	return worst
}

func largest(losses, weights []float64) float64 {
	worst := math.Inf(-1)
	for i, loss := range losses {
		if !(loss <= worst) && weightAt(weights, i) > 0 {
			worst = max(worst, loss)
		}
	}
	return worst
}

// smallestOfFew returns the loss nearest zero among the first few that have
// weight, or zero if none has.
func smallestOfFew(losses, weights []float64) float64 {
	smallest, found := 0.0, false
	for i, loss := range losses[:min(len(losses), 64)] {
		if weightAt(weights, i) > 0 && (!found || math.Abs(loss) < math.Abs(smallest)) {
			smallest, found = loss, true
		}
	}
	return smallest
}

// moments returns E[L − centre] and E[(L − centre)²].
func moments(centre float64, losses, weights []float64) (first, second float64) {
	type sums struct{ mass, first, second float64 }
	block := func(losses, weights []float64) (s sums) {
		if weights == nil {
			for _, loss := range losses {
				d := loss - centre
				s.first += d
				s.second += d * d
			}
			s.mass = float64(len(losses))
			return s
		}
		for i, w := range weights[:len(losses)] {
			d := losses[i] - centre
			s.mass += w
			s.first += w * d
			s.second += w * d * d
		}
		return s
	}
	var mass float64
	for _, s := range inBlocks(losses, weights, block) {
		mass += s.mass
		first += s.first
		second += s.second
	}
	return first / mass, second / mass
}
