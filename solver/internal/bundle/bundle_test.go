package bundle_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/bundle"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
)

// least returns a cut's least value over its threshold, which is at one of its kinks.
func least(c *bundle.Cut, positions []float64) float64 {
	n := len(positions)
	at := func(threshold float64) float64 {
		point := append(positions[:n:n], threshold, 0, 1)
		value := kernel.Dot(c.Plane, point)
		for k, weight := range c.Weights {
			value += weight * max(kernel.Dot(point, c.Kinks[k*len(point):]), 0)
		}
		return value
	}
	lowest := at(0)
	for k := range c.Weights {
		if kink := c.Kinks[k*(n+bundle.Extra):]; kink[n+bundle.Threshold] != 0 {
			lowest = min(lowest, at(-(kernel.Dot(positions, kink)+kink[n+bundle.Constant])/kink[n+bundle.Threshold]))
		}
	}
	return lowest
}

func TestACutIsExactWhereItIsMadeAndNowhereAboveItsCurve(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	draw := func() []float64 {
		return []float64{1, random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
	}
	for _, of := range []measure.Measure{measure.StandardDeviation{}, measure.Semideviation{}, measure.Gini{}, measure.EVaR{}, measure.CDaR{}} {
		m := modeltest.LeastRisk(modeltest.Data(modeltest.Normal(2, 150, 4)...), of, 0.9, modeltest.Hedge)
		centre, part := m.Evaluate(draw()), m.Curves()[0].Part
		cut := bundle.New(t.Context(), m, centre, bundle.Trust{Damping: 1}).Bundles[0].Cuts[0]
		if got, want := least(cut, centre.Positions), centre.Reading(part).Deviation; math.Abs(got-want) > 1e-9*want {
			t.Errorf("%T: the cut is %v at its centre, and the curve %v", of, got, want)
		}
		for range 50 {
			p := m.Evaluate(draw())
			if got, most := least(cut, p.Positions), p.Reading(part).Deviation; got > most*(1+1e-9) {
				t.Fatalf("%T: the cut is %v at %v, above the curve's %v", of, got, p.Positions, most)
			}
		}
	}
}
