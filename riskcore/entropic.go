package riskcore

import "math"

// EntropicValueAtRisk returns the tightest bound on the value at risk that Chernoff's
// inequality gives (Ahmadi-Javid 2012), with the z that attains it:
//
//	inf over z > 0 of z ln(E exp(L/z) / (1 − level)).
//
// The level is in (0, 1]. Where the largest loss has a probability of 1 − level or
// more, it is the value, and z is zero.
func EntropicValueAtRisk(level float64, losses, weights []float64) (value, z float64) {
	worst := WorstCase(losses, weights)
	if !(0 < level && level <= 1) || math.IsNaN(worst) {
		return math.NaN(), math.NaN()
	}
	if tail := 1 - level; splitAt(worst, losses, weights).at >= tail-slack(level, tail) {
		return worst, 0
	}
	entropy, deviation := -math.Log1p(-level), math.Sqrt(Variance(losses, weights))
	if deviation == 0 {
		return worst, 0 // the squares have underflowed
	}
	rate := math.Sqrt(2*entropy) / deviation // exact for a normal loss
	if len(losses) > 4*histogramBins {
		means, masses := histogram(worst, worst-Mean(losses, weights)+4*deviation, losses, weights)
		if _, z := EntropicValueAtRisk(level, means, masses); z > 0 {
			rate = 1 / z
		}
	}
	return solveEntropic(entropy, rate, worst, losses, weights)
}

// solveEntropic finds the rate θ = 1/z at which the distribution tilted by exp(θL) has
// a given relative entropy, by Newton's method on the logarithms of both, in a bracket.
func solveEntropic(entropy, rate, worst float64, losses, weights []float64) (value, z float64) {
	// A step this short leaves its square in the rate, and its cube in the value.
	const lastStep, longestStep, mostSteps = 1e-6, 3, 200
	low, high := 0.0, math.Inf(1)
	for range mostSteps {
		logMass, mean, variance := tilted(rate, worst, losses, weights)
		reached := rate*mean - logMass
		value = worst + (logMass+entropy)/rate
		step := math.Log(entropy/reached) * reached / (rate * rate * variance)
		if math.Abs(step) < lastStep {
			return value + (reached-entropy)/rate*step/2, 1 / (rate * math.Exp(step))
		}
		if reached < entropy {
			low = rate
		} else {
			high = rate
		}
		if !(math.Abs(step) < longestStep) {
			step = math.Copysign(longestStep, entropy-reached)
		}
		if rate *= math.Exp(step); !(low < rate && rate < high) {
			rate = math.Sqrt(low) * math.Sqrt(high)
		}
		if high-low < lastStep*lastStep*low {
			break
		}
	}
	return value, 1 / rate
}

// tilted returns ln E exp(rate × u) for u = L − worst, and the mean and the variance of
// u under the weights of that sum.
func tilted(rate, worst float64, losses, weights []float64) (logMass, mean, variance float64) {
	type sums struct{ total, mass, first, second float64 }
	var all sums
	for _, s := range inBlocks(losses, weights, func(losses, weights []float64) (s sums) {
		for i, loss := range losses {
			if w, u := weightAt(weights, i), loss-worst; w > 0 {
				e := w * math.Exp(rate*u)
				s.total, s.mass, s.first, s.second = s.total+w, s.mass+e, s.first+e*u, s.second+e*u*u
			}
		}
		return s
	}) {
		all = sums{all.total + s.total, all.mass + s.mass, all.first + s.first, all.second + s.second}
	}
	mean = all.first / all.mass
	return math.Log(all.mass / all.total), mean, max(all.second/all.mass-mean*mean, 0)
}

const histogramBins = 2048

// histogram returns the mean and the weight of the losses in equal bins over some width
// below the worst. The last bin takes all that are lower.
func histogram(worst, width float64, losses, weights []float64) (means, masses []float64) {
	means, masses = make([]float64, histogramBins), make([]float64, histogramBins)
	perLoss := histogramBins / width
	for i, loss := range losses {
		if w := weightAt(weights, i); w > 0 {
			bin := histogramBins - 1
			if depth := (worst - loss) * perLoss; depth < histogramBins {
				bin = int(depth)
			}
			means[bin] += w * loss
			masses[bin] += w
		}
	}
	for bin, mass := range masses {
		if mass > 0 {
			means[bin] /= mass
		}
	}
	return means, masses
}
