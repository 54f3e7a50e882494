package solver_test

import (
	"cmp"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
)

// TAILOPT_BUDGETS sets the count of seeds.
func TestRiskBudgetsAreProvedByTheirEnvelopes(t *testing.T) {
	count, _ := strconv.ParseUint(os.Getenv("TAILOPT_BUDGETS"), 10, 64)
	for _, seed := range seeds(t, 0, cmp.Or(count, 24)) {
		c := oracle.Budgeted(seed)
		run, err := record(t.Context(), c, solver.Options{})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		switch result := run.Result; result.Status { //nolint:exhaustive // any other is a failure
		case solver.Optimal:
			if err := c.CheckBudgets(result); err != nil {
				t.Errorf("seed %d: %v", seed, err)
			}
		case solver.Unbounded:
			c.Problem.Objective, c.Problem.RiskBudgets, c.Problem.Bounds.Min = solver.MinRisk, nil, new(0.0)
			c.Problem.Budget = solver.Range{Min: &c.Size, Max: &c.Size}
			if run, _ = record(t.Context(), c, solver.Options{}); c.Risk(c.Problem.Risk, oracle.Positions(run.Result)) > 1e-8*c.Unit*c.Size {
				t.Errorf("seed %d: the least risk is %v, yet: %s", seed, *run.Result.Objective, result.Message)
			}
		default:
			t.Errorf("seed %d: status %d in [%v, %v] for %v", seed, result.Status, result.LowerBound, result.UpperBound, c.Problem.Risk)
		}
	}
}

// uncorrelated has deviations of 1, 2 and 4, no correlation and no means.
func uncorrelated(t *testing.T) *scenario.Matrix {
	m, err := scenario.New([]string{"a", "b", "c"}, []float64{1, 2, 4, 1, -2, -4, -1, 2, -4, -1, -2, 4}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestRiskBudgetsHaveTheirClosedForms(t *testing.T) {
	deviation := solver.Risk{Measure: solver.StandardDeviation}
	for name, c := range map[string]struct {
		problem solver.Problem
		want    []float64
	}{
		"parity is in inverse proportion to the deviation": {solver.Problem{Risk: deviation}, []float64{4.0 / 7, 2.0 / 7, 1.0 / 7}},
		"a variance has the same parity":                   {solver.Problem{Risk: solver.Risk{Measure: solver.Variance}}, []float64{4.0 / 7, 2.0 / 7, 1.0 / 7}},
		"a position grows with the root of its share": {
			solver.Problem{Risk: deviation, RiskBudgets: map[string]float64{"b": 4, "c": 16}, Budget: solver.Range{Min: new(3.0), Max: new(3.0)}}, []float64{1, 1, 1},
		},
		"a share of zero is not held":      {solver.Problem{Risk: deviation, RiskBudgets: map[string]float64{"c": 0}, PositionBounds: map[string]solver.Range{"c": {Max: new(0.0)}}}, []float64{2.0 / 3, 1.0 / 3, 0}},
		"bounds hold the scaled positions": {solver.Problem{Risk: deviation, Bounds: solver.Range{Max: new(0.35)}}, []float64{0.35, 0.35, 0.3}},
	} {
		c.problem.Objective = solver.RiskBudget
		result, err := solver.Solve(t.Context(), uncorrelated(t), c.problem, solver.Options{})
		if err != nil || result.Status != solver.Optimal {
			t.Fatalf("%s: %+v, %v", name, result, err)
		}
		for j, want := range c.want {
			if got := result.Positions[j].Value; math.Abs(got-want) > 1e-6 {
				t.Errorf("%s: position %d is %v, want %v", name, j, got, want)
			}
		}
	}
}

func TestRiskBudgetsThatCannotBeMetAreExplained(t *testing.T) {
	problem := solver.Problem{Objective: solver.RiskBudget, Risk: solver.Risk{Measure: solver.StandardDeviation}}
	withCash, _ := scenario.New([]string{"a", "cash"}, []float64{1, 0.1, -1, 0.1}, nil)
	result, err := solver.Solve(t.Context(), withCash, problem, solver.Options{})
	if err != nil || result.Status != solver.Unbounded || !strings.Contains(result.Message, `"cash"`) {
		t.Errorf("with cash: %+v, %v", result, err)
	}
	problem.Linear = []solver.LinearLimit{{Terms: map[string]float64{"a": 1, "b": 1}, Range: solver.Range{Min: new(1.0)}}}
	result, err = solver.Solve(t.Context(), uncorrelated(t), problem, solver.Options{})
	if err != nil || result.Status != solver.Infeasible || !strings.Contains(result.Message, "be held") {
		t.Errorf("with no room for one: %+v, %v", result, err)
	}
}
