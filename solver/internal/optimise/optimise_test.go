package optimise_test

import (
	"errors"
	"math"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/optimise"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/search"
)

func TestARayCountsOnlyIfSomePortfolioMeetsTheLimits(t *testing.T) {
	// The second instrument is an arbitrage, and the limit is on the first alone.
	data := modeltest.Data([]float64{1, 1}, []float64{-1, 2})
	for _, test := range []struct {
		most       float64
		infeasible bool
	}{{2, false}, {0.5, true}} {
		m := modeltest.LeastRisk(data, measure.WorstCase{}, 0, modeltest.Hedge, modeltest.Limit(model.Linear, "cap", math.Inf(-1), test.most, 1, 0))
		s := optimise.Solver{Solver: search.Solver{Policy: recovery.ForDense(0), Meter: new(progress.Meter)}}
		outcome := s.Optimise(t.Context(), bound.New(m, bound.DefaultGap(m)), newton.Start{})
		if errors.Is(outcome, bound.ErrInfeasible) != test.infeasible || (bound.AsRay(outcome) == nil) != test.infeasible {
			t.Errorf("under a cap of %v: got %v", test.most, outcome)
		}
	}
}
