package measure

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/riskcore"
)

// cutAt returns a cut's least value over its threshold, which lies at one of its kinks.
func cutAt(c Cut, d Distribution) float64 {
	losses := make([]float64, len(d.Losses))
	for row, loss := range d.Losses {
		losses[row] = loss + d.shift()
	}
	spans := make([]float64, len(c.Kinks))
	for k, kink := range c.Kinks {
		spans[k] = floats.Sum(losses[kink.Plus.From:kink.Plus.To]) - floats.Sum(losses[kink.Minus.From:kink.Minus.To])
	}
	least := math.Inf(1)
	for _, threshold := range append(spans[:len(spans):len(spans)], c.At) {
		value := c.Constant + floats.Dot(c.Weights, losses) + c.Slope*threshold
		for k, kink := range c.Kinks {
			value += kink.Weight * max(spans[k]+kink.Slope*threshold, 0)
		}
		least = min(least, value)
	}
	return least
}

func TestACutIsExactWhereItIsMadeAndNowhereAboveItsCurve(t *testing.T) {
	const n = 240
	random := rand.New(rand.NewPCG(3, 4))
	for _, m := range []Measure{
		StandardDeviation{}, LowerPartialMoment{}, Semideviation{}, Semivariance{}, Gini{}, EVaR{},
		MaxDrawdown{}, AverageDrawdown{}, UlcerIndex{}, CDaR{}, EDaR{},
	} {
		for trial := range 24 {
			curve := m.Parts(Parameters{Level: []float64{0.8, 0.999}[trial%2], Paths: Paths{Length: trial % 3 * 20}})[0].Form.(Curve)
			here := Distribution{Losses: make([]float64, n), Probabilities: make([]float64, n)}
			for row := range n {
				here.Losses[row], here.Probabilities[row] = random.NormFloat64(), random.Float64()
			}
			floats.Scale(1/floats.Sum(here.Probabilities), here.Probabilities)
			moved := func(by float64) Distribution {
				d := Distribution{Probabilities: here.Probabilities}
				for _, loss := range here.Losses {
					d.Losses = append(d.Losses, loss+by*random.NormFloat64())
				}
				if d.Mean = riskcore.Mean(d.Losses, d.Probabilities); m.Traits().HasTarget || m.Traits().HasPaths {
					d.Centre = d.Mean - 0.05
				}
				return d
			}
			reading := curve.Read(moved(0))
			cut := curve.Cut(moved(0), reading, trial%4*15)
			if got := cutAt(cut, moved(0)); math.Abs(got-reading.Deviation) > 1e-10 {
				t.Errorf("%s, trial %d: the cut gives %v where the curve is %v", m.Traits().Key, trial, got, reading.Deviation)
			}
			for _, by := range []float64{1e-3, 0.03, 1} {
				if d := moved(by); cutAt(cut, d) > curve.Read(d).Deviation+1e-10 {
					t.Errorf("%s, trial %d: %v away, the cut gives %v and the curve %v", m.Traits().Key, trial, by, cutAt(cut, d), curve.Read(d).Deviation)
				}
			}
		}
	}
}
