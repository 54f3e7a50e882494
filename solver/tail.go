package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// tailScenarios is how many scenarios a result lists.
const tailScenarios = 20

// tail is how a spread arises from the scenarios at one portfolio.
type tail struct {
	// gradient is a subgradient of the spread, so that by Euler's theorem its
	// product with the exposure is the spread.
	gradient []float64
	worst    []TailScenario
	// count is the effective number of scenarios in the thinnest tail, or zero.
	count int
}

// tilt is a hinge's envelope: base times the probabilities, plus extra weight on
// some scenarios.
type tilt struct {
	base float64
	sample
}

// tiltAt returns the envelope at which a hinge's risk of a portfolio is
// attained. Scenarios on the threshold, as many are at an optimum, share alike.
func (d *passes) tiltAt(p *portfolio, s *spread, h *hinge) tilt {
	losses, threshold := d.lossesOf(p, s), p.thresholds[h]
	tie := 1e-10*math.Abs(p.spreads[s]) + 1e-15*math.Abs(threshold)
	var t tilt
	t.rows = d.selectRows(func(dst []int32, from, to int) []int32 {
		least := threshold - tie
		for i, loss := range losses[from:to] {
			if loss >= least && d.probability(int32(from+i)) > 0 {
				dst = append(dst, int32(from+i))
			}
		}
		return dst
	})
	t.weights, _ = d.probabilitiesOf(t.rows)
	var above, tied float64
	for k, row := range t.rows {
		if losses[row] > threshold+tie {
			above += t.weights[k]
		} else {
			tied += t.weights[k]
		}
	}
	share, divisor := 1.0, above+tied
	switch h.measure {
	case CVaR:
		share, divisor = min(max(h.tail()-above, 0)/tied, 1), h.tail()
	case Expectile:
		share, divisor = 0.5, h.tail()+above+tied/2
		t.base = h.tail() / divisor
	default:
	}
	for k, row := range t.rows {
		if t.weights[k] /= divisor; losses[row] <= threshold+tie {
			t.weights[k] *= share
		}
	}
	return t
}

// tailOf analyses a spread that the portfolio has measured.
func (d *passes) tailOf(p *portfolio, s *spread) tail {
	out := tail{gradient: make([]float64, d.Columns())}
	if s.variance {
		kernel.MulVec(out.gradient, d.covariances(), d.Columns(), s.exposure(p.positions, 1))
	}
	var tilts []tilt
	for _, h := range s.hinges {
		t := d.tiltAt(p, s, h)
		tilts = append(tilts, t)
		kernel.Axpy(out.gradient, -h.weight, d.sum(t.rows, t.weights))
		total := 0.0
		for _, weight := range t.weights {
			total += weight
		}
		if count := int(math.Round(total * total / kernel.Dot(t.weights, t.weights))); h.measure != WorstCase && (out.count == 0 || count < out.count) {
			out.count = count
		}
	}
	if len(tilts) > 0 {
		out.worst = d.worstOf(tilts, s.hinges, d.lossesOf(p, s), d.meanLoss(p, s))
	}
	return out
}

// worstOf returns the scenarios that add most to a mix of hinges.
func (d *passes) worstOf(tilts []tilt, hinges []*hinge, losses []float64, mean float64) []TailScenario {
	// Tails are nested, so the widest holds every scenario of the others.
	widest := slices.MaxFunc(tilts, func(a, b tilt) int { return cmp.Compare(len(a.rows), len(b.rows)) })
	added := func(s TailScenario) float64 { return s.Weight * (s.Loss - mean) }
	next := make([]int, len(tilts))
	var worst []TailScenario
	var least float64
	for _, row := range widest.rows {
		s := TailScenario{Row: int(row), Loss: losses[row]}
		for k, t := range tilts {
			s.Weight += hinges[k].weight * t.base * d.probability(row)
			if next[k] < len(t.rows) && t.rows[next[k]] == row {
				s.Weight += hinges[k].weight * t.weights[next[k]]
				next[k]++
			}
		}
		at := len(worst)
		if at == tailScenarios && added(s) <= least {
			continue
		}
		for at > 0 && added(worst[at-1]) < added(s) {
			at--
		}
		if at < tailScenarios && s.Weight > 0 {
			worst = slices.Insert(worst, at, s)
			worst = worst[:min(len(worst), tailScenarios)]
			least = added(worst[len(worst)-1])
		}
	}
	return worst
}
