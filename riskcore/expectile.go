package riskcore

import "math"

// Expectile returns the e that solves
//
//	level × E[(L − e)⁺] = (1 − level) × E[(e − L)⁺].
//
// The level is in [0, 1]: one half gives the mean, and the ends give the least
// and the largest loss. From one half up it is a coherent risk measure.
func Expectile(level float64, losses, weights []float64) float64 {
	switch {
	case level == 0.5:
		return Mean(losses, weights)
	case !(0 < level && level < 1):
		return LowerQuantile(level, losses, weights)
	}
	guess := func(s sample) bracket { return s.aroundExpectile(level) }
	return recycled(locate(losses, weights, guess, func(atoms []atom) float64 { return irls(level, atoms) }))
}

// irls finds an expectile by iteratively reweighted least squares (Jakobsons
// 2016, section 2.1). Losses above the trial value take the weight level and the
// others 1 − level; the paper prints these the other way round.
//
// A step is Newton's on a convex piecewise-linear function. From the mean the
// trials move one way only, and stop exactly when no loss changes side.
func irls(level float64, atoms []atom) float64 {
	trial, _ := reweightedStep(0.5, atoms[0].loss, atoms)
	for previous := -1; ; {
		next, above := reweightedStep(level, trial, atoms)
		if above == previous || !((next-trial)*math.Copysign(1, level-0.5) > 0) {
			return next
		}
		trial, previous = next, above
	}
}

// reweightedStep returns the mean under the weights that a trial value gives,
// and how many atoms lie above the trial.
func reweightedStep(level, trial float64, atoms []atom) (next float64, above int) {
	asymmetric := [2]float64{1 - level, level}
	var pull, total float64
	for _, a := range atoms {
		isAbove := one(a.loss > trial)
		w := a.weight * asymmetric[isAbove&1]
		pull += w * (a.loss - trial)
		total += w
		above += isAbove
	}
	return trial + pull/total, above
}

// asymmetry is the weight of a loss in the expectile's least squares.
func asymmetry(level float64, above bool) float64 {
	if above {
		return level
	}
	return 1 - level
}
