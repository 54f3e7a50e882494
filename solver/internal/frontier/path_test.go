package frontier_test

import (
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/frontier"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/newton"
)

func TestTheFirstOptimumSetsTheFloorsAndTwoForecastTheNext(t *testing.T) {
	m := modeltest.LeastRisk(modeltest.Data([]float64{0, 0}, []float64{2, 10}), measure.WorstCase{}, 0, modeltest.LongOnly)
	path := frontier.Evenly(5, new(5.0))
	if path.Arrive(0, m, nil, 1); !path.LacksAnEnd() {
		t.Error("a path without a first optimum goes on")
	}
	path.Arrive(0, m, []float64{1, 0}, 1)
	for k, point := range path.Points[1:] {
		if *point.MinReturn != float64(k+2) {
			t.Errorf("floor %d is %v", k+1, *point.MinReturn)
		}
	}
	path.Arrive(1, m, []float64{0.75, 0.25}, 1)
	if got := path.Start(2, m, newton.Start{}, nil); path.LacksAnEnd() || got.Warmth != newton.Forecast || !slices.Equal(got.Positions, []float64{0.5, 0.5}) {
		t.Errorf("the third point starts from %+v", got)
	}
}
