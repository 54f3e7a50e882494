package riskcore

import (
	"math"
	"sort"
)

// A ranking lists the distinct losses of a tail from the worst down.
type ranking []rank

// A rank is a loss with P(L = loss) and P(L ≥ loss).
type rank struct{ loss, chance, reached float64 }

// rankTail sorts just the losses at and above the quantile at a level.
func rankTail(level float64, losses, weights []float64) ranking {
	cut := LowerQuantile(level, losses, weights)
	if math.IsNaN(cut) {
		return ranking{{cut, 1, 1}}
	}
	atoms := make([]atom, 0, int((1-level)*float64(len(losses))))
	for i, loss := range losses {
		if w := weightAt(weights, i); loss > cut && w > 0 {
			atoms = append(atoms, atom{loss, w})
		}
	}
	sortDescending(atoms)
	total := totalWeight(losses, weights)
	ranks := make(ranking, 0, len(atoms)+1)
	var reached, lost float64
	for len(atoms) > 0 {
		ties := 1
		for ties < len(atoms) && atoms[ties].loss == atoms[0].loss {
			ties++
		}
		weight := mass(atoms[:ties])
		// Kahan's summation, so that a level is recognised however many losses precede it.
		sum := reached + (weight - lost)
		reached, lost = sum, (sum-reached)-(weight-lost)
		ranks = append(ranks, rank{atoms[0].loss, weight / total, reached / total})
		atoms = atoms[ties:]
	}
	// The quantile itself completes the tail, whatever rounding did to the sums.
	return append(ranks, rank{cut, splitAt(cut, losses, weights).at, 1})
}

// A distortion gives the share of a spectral risk that rests on the worst
// outcomes of a given positive total chance. It is concave and rises to one.
type distortion func(chance float64) float64

// mixture is the distortion Σ weights[k] × min(1, chance/(1 − levels[k])) of a
// weighted sum of superquantiles at rising levels.
func mixture(levels, weights []float64) distortion {
	// The nodes before k are still rising, at slopes[k]; the rest are full.
	slopes, full := make([]float64, len(levels)+1), make([]float64, len(levels)+1)
	for k, level := range levels {
		slopes[k+1] = slopes[k] + weights[k]/(1-level)
		back := len(levels) - 1 - k
		full[back] = full[back+1] + weights[back]
	}
	return func(chance float64) float64 {
		k := sort.Search(len(levels), func(k int) bool { return 1-levels[k] <= chance })
		return min((chance*slopes[k]+full[k])/full[0], 1)
	}
}

// mean returns the mean loss under a distortion that is full within the tail. It
// sums the steps between losses, so every term is positive.
func (r ranking) mean(h distortion) float64 {
	var excess float64
	for k, step := range r[:len(r)-1] {
		excess += (step.loss - r[k+1].loss) * h(step.reached)
	}
	return r[len(r)-1].loss + excess
}

// density returns the ratio of the distorted probability of a loss to its own.
func (r ranking) density(h distortion) func(loss float64) float64 {
	ratios := make([]float64, len(r))
	var before float64
	for k, step := range r {
		after := max(h(step.reached), before)
		ratios[k] = (after - before) / step.chance
		before = after
	}
	return func(loss float64) float64 {
		if loss < r[len(r)-1].loss {
			return 0
		}
		return ratios[sort.Search(len(r)-1, func(k int) bool { return r[k].loss <= loss })]
	}
}
