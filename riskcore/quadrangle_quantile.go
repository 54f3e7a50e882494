package riskcore

import "math"

// QuantileQuadrangle returns the quadrangle of quantile regression at a level in
// (0, 1). Its statistic is the lower quantile, its risk is the superquantile, and
// its error is the normalised Koenker–Bassett error,
//
//	E[L⁺] × level/(1 − level) + E[L⁻].
func QuantileQuadrangle(level float64) Quadrangle { return atLevel(level, pinball{level}) }

// SuperquantileQuadrangle returns the quadrangle of superquantile regression at a
// level in (0, 1), integrated exactly. Its statistic is the superquantile q̄, and
//
//	risk   = ∫ q̄(u) du/(1 − level) over [level, 1]
//	regret = ∫ q̄(u)⁺ du/(1 − level) over [0, 1]
//
// (Rockafellar, Royset and Miranda 2013, section 2.3).
func SuperquantileQuadrangle(level float64) Quadrangle { return atLevel(level, integral{level}) }

// QuadratureQuadrangle returns [SuperquantileQuadrangle] with its integrals taken
// by a rule on so many intervals (their section 5.2). The regret applies the rule
// to [0, level] and [level, 1] apart, which keeps every identity of a quadrangle
// exact. The left rule bounds the exact risk from below, the right from above.
func QuadratureQuadrangle(level float64, rule Rule, intervals int) Quadrangle {
	if !rule.accepts(intervals) {
		return Quadrangle{}
	}
	return atLevel(level, quadrature{level, rule, intervals})
}

type pinball struct{ level float64 }

func (f pinball) statistic(losses, weights []float64) float64 {
	return LowerQuantile(f.level, losses, weights)
}

func (f pinball) deviation(losses, weights []float64) float64 {
	return Superquantile(f.level, losses, weights) - Mean(losses, weights)
}

func (f pinball) errorOf(losses, weights []float64) float64 {
	s := splitAt(0, losses, weights)
	return s.above.first*f.level/(1-f.level) + s.below.first
}

func (f pinball) density(losses, weights []float64) func(float64) float64 {
	q, _ := quantile(f.level, either, losses, weights)
	s := splitAt(q, losses, weights)
	full := 1 / (1 - f.level)
	share := min(max(1-full*s.above.chance, 0)/s.at, full)
	return func(loss float64) float64 {
		switch {
		case loss > q:
			return full
		case loss == q:
			return share
		}
		return 0
	}
}

type integral struct{ level float64 }

// secondOrder is the distortion of the mean superquantile over a tail.
func secondOrder(tail float64) distortion {
	return func(chance float64) float64 {
		if chance >= tail {
			return 1
		}
		return chance / tail * (1 + math.Log(tail) - math.Log(chance))
	}
}

func (f integral) statistic(losses, weights []float64) float64 {
	return Superquantile(f.level, losses, weights)
}

func (f integral) deviation(losses, weights []float64) float64 {
	return rankTail(f.level, losses, weights).mean(secondOrder(1-f.level)) - Mean(losses, weights)
}

// errorOf uses that the superquantile is positive on just the tail whose size is
// the buffered failure probability.
func (f integral) errorOf(losses, weights []float64) float64 {
	var area float64
	if tail := BufferedFailureProbability(0, losses, weights); tail != 0 {
		area = tail * rankTail(1-tail, losses, weights).mean(secondOrder(tail))
	}
	return area/(1-f.level) - Mean(losses, weights)
}

func (f integral) density(losses, weights []float64) func(float64) float64 {
	return rankTail(f.level, losses, weights).density(secondOrder(1 - f.level))
}

type quadrature struct {
	level     float64
	rule      Rule
	intervals int
}

func (f quadrature) statistic(losses, weights []float64) float64 {
	return Superquantile(f.level, losses, weights)
}

func (f quadrature) deviation(losses, weights []float64) float64 {
	return rankTail(f.level, losses, weights).mean(mixture(f.rule.Nodes(f.level, f.intervals))) - Mean(losses, weights)
}

func (f quadrature) errorOf(losses, weights []float64) float64 {
	sorted := Sort(losses, weights)
	var area float64
	for _, span := range [][2]float64{{0, f.level}, {f.level, 1}} {
		levels, shares := f.rule.nodes(span[0], span[1], f.intervals)
		for k, level := range levels {
			area += (span[1] - span[0]) * shares[k] * max(sorted.Superquantile(level), 0)
		}
	}
	return area/(1-f.level) - Mean(losses, weights)
}

func (f quadrature) density(losses, weights []float64) func(float64) float64 {
	return rankTail(f.level, losses, weights).density(mixture(f.rule.Nodes(f.level, f.intervals)))
}
