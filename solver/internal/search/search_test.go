package search_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/search"
)

func closed(t *testing.T, m *model.Model, method search.Method, policy recovery.Policy) (*bound.Bounds, *progress.Meter, error) {
	t.Helper()
	b, meter := bound.New(m, bound.DefaultGap(m)), new(progress.Meter)
	return b, meter, search.Solver{Method: method, Policy: policy, Meter: meter}.Close(t.Context(), b)
}

func TestEveryMethodEnclosesTheOptimumOfTheFullProgram(t *testing.T) {
	m := modeltest.LeastRisk(modeltest.Data(modeltest.Normal(5, 2000, 5)...), measure.Expectile{}, 0.9, modeltest.Hedge)
	full, _, err := closed(t, m, search.Full, recovery.ForDense(0))
	if err != nil {
		t.Fatal(err)
	}
	for _, method := range []search.Method{search.Band, search.Aggregation} {
		b, meter, err := closed(t, m, method, recovery.ForDense(0))
		if err != nil || !b.Closed() || b.Lower > full.Upper || b.Upper < full.Lower || meter.Cells > 500 {
			t.Errorf("method %d: [%v, %v] on %d cells, %v; want %v", method, b.Lower, b.Upper, meter.Cells, err, full.Upper)
		}
	}
}

type failing struct{}

func (failing) Solve(context.Context, *lp.Program) (*lp.Solution, error) { return nil, lp.ErrUnsolved }

func TestAFailedMasterTakesTheNextStepUntilNoneIsLeft(t *testing.T) {
	m := modeltest.LeastRisk(modeltest.Data(modeltest.Normal(5, 50, 3)...), measure.CVaR{}, 0.9, modeltest.LongOnly)
	broken := recovery.Policy{{Engine: recovery.Barrier, Solver: failing{}}}
	if b, _, err := closed(t, m, search.Full, broken); !errors.Is(err, bound.ErrImprecise) || b.Best == nil || !math.IsInf(b.Lower, -1) {
		t.Errorf("without a reserve: got [%v, %v], %v", b.Lower, b.Upper, err)
	}
	if b, meter, err := closed(t, m, search.Full, append(broken, recovery.ForDense(0)...)); err != nil || !b.Closed() || meter.Engine != recovery.Dense || meter.Handovers == 0 {
		t.Errorf("with one: got [%v, %v], %v, %+v", b.Lower, b.Upper, err, meter)
	}
}

func TestARayIsCheckedOnAllScenarios(t *testing.T) {
	// The second instrument gains in every scenario.
	m := modeltest.LeastRisk(modeltest.Data([]float64{1, 1}, []float64{-1, 2}, []float64{0, 0.1}), measure.WorstCase{}, 0, modeltest.Hedge)
	if _, _, err := closed(t, m, search.Aggregation, recovery.ForDense(0)); bound.AsRay(err) == nil || bound.AsRay(err).Direction[1] <= 0 {
		t.Errorf("got %v", err)
	}
}
