package oracle

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// paths lists the first row of each path of a risk on n rows, and their length.
func paths(risk solver.Risk, n int) (firsts []int, length int) {
	count := cmp.Or(risk.Rows.Count, n)
	length = cmp.Or(risk.PathLength, count)
	for first := 0; first < count; first += length {
		firsts = append(firsts, risk.Rows.First+first)
	}
	return firsts, length
}

// underwater returns how far the wealth is below its highest so far after each row, and
// the first row since it was that high.
func underwater(risk solver.Risk, losses []float64) (depths []float64, since []int) {
	depths, since = make([]float64, len(losses)), make([]int, len(losses))
	firsts, length := paths(risk, len(losses))
	for _, first := range firsts {
		var wealth, highest extended
		from := first
		for t := first; t < first+length; t++ {
			if wealth = wealth.plusProduct(-1, losses[t]); wealth.plus(-1, highest).float() >= 0 {
				highest, from = wealth, t+1
			}
			depths[t], since[t] = highest.plus(-1, wealth).float(), from
		}
	}
	return depths, since
}

// ofDrawdowns applies a measure, as the given one of the solver's, to the drawdowns.
// Unless it is raw, its weights sum to one.
func ofDrawdowns(own, as solver.Measure, of measure) measure {
	outer := func(risk solver.Risk) solver.Risk { return solver.Risk{Measure: as, Level: risk.Level} }
	return measure{
		raw: true, ordered: true, smooth: of.smooth,
		value: func(risk solver.Risk, losses, p []float64) float64 {
			depths, _ := underwater(risk, losses)
			return of.value(outer(risk), depths, p)
		},
		worst: func(risk solver.Risk, losses, p []float64) []float64 {
			depths, since := underwater(risk, losses)
			q, w := of.worst(outer(risk), depths, p), make([]float64, len(p))
			var later extended
			for t := len(q) - 1; t >= 0; t-- {
				if later = later.plusProduct(q[t], 1); depths[t] > 0 {
					w[t] = later.float()
				}
				if depths[t] == 0 || since[t] == t {
					later = extended{}
				}
			}
			return w
		},
		// Weights on the losses are layers of spans, and as many of those end at a row as
		// the weight then falls. Each span's loss is at most the drawdown at its end.
		admits: func(risk solver.Risk, p, w []float64) bool {
			q, covered := make([]float64, len(p)), extended{}
			firsts, length := paths(risk, len(p))
			for _, first := range firsts {
				for t := first; t < first+length; t++ {
					if q[t] = w[t]; t+1 < first+length {
						q[t] = max(w[t]-w[t+1], 0)
					}
					covered = covered.plusProduct(w[t], 1)
				}
			}
			if !near(covered.float(), total(w).float(), envelopeTolerance) || !of.raw && floats.Sum(q) > 1+envelopeTolerance {
				return false
			}
			if !of.raw {
				q = toppedUp(q, p)
			}
			return of.admits(outer(risk), p, q)
		},
		further: func(g *generator) solver.Risk {
			return solver.Risk{Measure: own, Level: keepIf(as == solver.CVaR || as == solver.EVaR, g.furtherLevel())}
		},
	}
}

// toppedUp raises the lowest densities q/p to one level, until the weights sum to one.
func toppedUp(q, p []float64) []float64 {
	out, low, high := slices.Clone(q), 0.0, 1.0
	for range 60 {
		level := (low + high) / 2
		for i := range q {
			out[i] = max(q[i], level*p[i])
		}
		if floats.Sum(out) < 1 {
			low = level
		} else {
			high = level
		}
	}
	return out
}
