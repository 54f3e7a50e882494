package riskcore

import (
	"iter"
	"math"
	"sort"
)

// Sorted is a loss distribution in order. It costs one sort and then gives each
// statistic in logarithmic time, which suits tables and plots over many levels.
// Its methods mirror the functions of the same names.
type Sorted struct {
	ranks ranking
	// excess[k] is E[(L − ranks[k].loss)⁺].
	excess []float64
}

// Sort returns the distribution of the losses. It keeps neither slice.
func Sort(losses, weights []float64) *Sorted {
	ranks := rankTail(0, losses, weights)
	excess := make([]float64, len(ranks))
	for k := 1; k < len(ranks); k++ {
		excess[k] = excess[k-1] + (ranks[k-1].loss-ranks[k].loss)*ranks[k-1].reached
	}
	return &Sorted{ranks, excess}
}

// Steps yields each distinct loss of positive weight with P(L ≥ loss), from the
// worst down.
func (s *Sorted) Steps() iter.Seq2[float64, float64] {
	return func(yield func(loss, reached float64) bool) {
		for _, step := range s.ranks {
			if !yield(step.loss, step.reached) {
				return
			}
		}
	}
}

// LowerQuantile returns the value at risk.
func (s *Sorted) LowerQuantile(level float64) float64 {
	if !(0 <= level && level <= 1) {
		return math.NaN()
	}
	tail := 1 - level
	if tail > 0 {
		tail += slack(level, tail)
	}
	return s.ranks[s.first(func(k int) bool { return s.ranks[k].reached > tail })].loss
}

// Superquantile returns the conditional value at risk.
func (s *Sorted) Superquantile(level float64) float64 {
	if !(0 <= level && level <= 1) {
		return math.NaN()
	}
	k := s.first(func(k int) bool { return s.ranks[k].reached >= 1-level })
	if k == 0 {
		return s.ranks[0].loss
	}
	return s.ranks[k].loss + s.excess[k]/(1-level)
}

// Expectile returns the expectile.
func (s *Sorted) Expectile(level float64) float64 {
	if !(0 < level && level < 1) {
		return s.LowerQuantile(level)
	}
	last := len(s.ranks) - 1
	// The first-order condition is linear between neighbouring losses.
	imbalance := func(k int) float64 {
		shortfall := s.excess[k] - s.excess[last] + (s.ranks[k].loss - s.ranks[last].loss)
		return level*s.excess[k] - (1-level)*shortfall
	}
	k := s.first(func(k int) bool { return imbalance(k) >= 0 })
	if k == 0 {
		return s.ranks[0].loss
	}
	above := s.ranks[k-1].reached
	return min(s.ranks[k].loss+imbalance(k)/(level*above+(1-level)*(1-above)), s.ranks[k-1].loss)
}

// TailMeanOfExpectiles returns the plain average of the expectiles at level,
// level + 0.01, …, 1, the last of which is the largest loss. A level that is not
// a whole per cent takes the fewest equal steps of at most 0.01.
func (s *Sorted) TailMeanOfExpectiles(level float64) float64 { return tailMean(s.Expectile, level) }

// TailMeanOfQuantiles is [Sorted.TailMeanOfExpectiles] for lower quantiles: a
// coarse form of the superquantile that some studies report in its place.
func (s *Sorted) TailMeanOfQuantiles(level float64) float64 { return tailMean(s.LowerQuantile, level) }

// first returns the first rank that meets a condition, or else the last.
func (s *Sorted) first(condition func(k int) bool) int { return sort.Search(len(s.ranks)-1, condition) }

func tailMean(statistic func(level float64) float64, level float64) float64 {
	if !(0 <= level && level <= 1) {
		return math.NaN()
	}
	steps := math.Ceil((1 - level) * 100 * (1 - 1e-9))
	sum := statistic(1)
	for k := 0.0; k < steps; k++ {
		sum += statistic(level + (1-level)*k/steps)
	}
	return sum / (steps + 1)
}
