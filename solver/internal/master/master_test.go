package master_test

import (
	"errors"
	"math"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/recovery"
)

func masterOf(m *model.Model, cells func(*pass.Scenarios) *partition.Partition) *master.Master {
	partitions := make(partition.Set)
	for _, t := range m.Terms() {
		partitions[t.Part] = cells(m.Data)
	}
	return master.New(m, partitions)
}

func TestTheFinestMasterProvesTheValueOfItsOwnSolution(t *testing.T) {
	data := modeltest.Data(modeltest.Normal(3, 60, 4)...)
	for _, of := range []measure.Measure{measure.CVaR{}, measure.Expectile{}, measure.WorstCase{}, measure.MAD{}, measure.Variance{}} {
		models := []*model.Model{modeltest.LeastRisk(data, of, 0.8, modeltest.Hedge), modeltest.LeastRisk(data, of, 0.8, modeltest.LongOnly)}
		if !of.Traits().Squared {
			models = append(models, modeltest.LeastRisk(data, of, 0.8, modeltest.LongOnly, modeltest.BestRatio))
		}
		for k, m := range models {
			relaxed, err := masterOf(m, partition.Finest).Solve(t.Context(), recovery.ForDense(0).Within(0), master.Place{Positions: m.Guess()}, nil)
			if err != nil {
				t.Fatalf("%T, model %d: %v", of, k, err)
			}
			solution := relaxed.Evaluate()
			if lower, upper := relaxed.Bound(solution), m.Value(solution); !(lower < relaxed.Proved() && math.Abs(upper-lower) < 1e-8*upper) {
				t.Errorf("%T, model %d: got [%v, %v]", of, k, lower, upper)
			}
		}
	}
}

func TestDiagnosisTellsAConflictFromARay(t *testing.T) {
	data := modeltest.Data(modeltest.Normal(3, 60, 2)...)
	m := modeltest.LeastRisk(data, measure.CVaR{}, 0.8, modeltest.LongOnly, modeltest.Limit(model.Linear, "floor", 1.5, 2, 1, 0))
	if _, err := masterOf(m, partition.Coarsest).Diagnose(t.Context(), recovery.ForDense(0), master.Place{Positions: m.Guess()}); !errors.Is(err, bound.ErrInfeasible) {
		t.Errorf("a floor above the budget: got %v", err)
	}
	// One cell sees only the means, so it would trade the second instrument for ever.
	m = modeltest.LeastRisk(data, measure.CVaR{}, 0.8, modeltest.Hedge)
	relaxed, err := masterOf(m, partition.Coarsest).Diagnose(t.Context(), recovery.ForDense(0), master.Place{Positions: m.Guess()})
	if err != nil || !relaxed.IsRay || relaxed.Positions[1]*data.Means()[1] <= 0 || m.ImprovesAlong(relaxed.Evaluate()) {
		t.Errorf("a coarse hedge: got %+v, %v", relaxed, err)
	}
}
