package solver_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

func TestARiskWithoutAMeaningIsRefused(t *testing.T) {
	type risk = solver.Risk
	scenarios, _ := scenario.New([]string{"a", "b"}, []float64{1, 2, -1, 0, 3, -2, 0, 1}, []float64{1, 0, 1, 1})
	gini := risk{Measure: solver.Gini}
	for _, c := range []struct {
		field, says string
		problem     solver.Problem
	}{
		{"risk.target", "take a target", solver.Problem{Risk: risk{Measure: solver.Gini, Target: 1}}},
		{"risk.path_length", "take paths", solver.Problem{Risk: risk{Measure: solver.Gini, PathLength: 2}}},
		{"risk.path_length", "no whole number", solver.Problem{Risk: risk{Measure: solver.MaxDrawdown, PathLength: 3}}},
		{"risk.measure", "its path goes on", solver.Problem{Risk: risk{Measure: solver.MaxDrawdown}}},
		{"risk.rows", "positive count", solver.Problem{Risk: risk{Measure: solver.Gini, Rows: solver.Rows{First: 1}}}},
		{"risk.rows", "any probability", solver.Problem{Risk: risk{Measure: solver.Gini, Rows: solver.Rows{First: 1, Count: 1}}}},
		{"risk_limits[0].risk.rows", "beyond the 4", solver.Problem{Risk: gini, RiskLimits: []solver.RiskLimit{{Risk: risk{Measure: solver.MAD, Rows: solver.Rows{First: 2, Count: 3}}}}}},
		{"risk.instruments", "no instrument", solver.Problem{Risk: risk{Measure: solver.Gini, Instruments: []string{"c"}}}},
		{"risk.benchmark.b", "not among", solver.Problem{Risk: risk{Measure: solver.Gini, Instruments: []string{"a"}, Benchmark: map[string]float64{"b": 1}}}},
		{"risk.measure", "serves only", solver.Problem{Objective: solver.MaxRatio, Risk: risk{Measure: solver.Semivariance}}},
		{"risk_budgets", "risk_budget only", solver.Problem{Risk: gini, RiskBudgets: map[string]float64{"a": 1}}},
		{"risk_budgets", "positive share", solver.Problem{Objective: solver.RiskBudget, Risk: gini, RiskBudgets: map[string]float64{"a": 0, "b": 0}}},
		{"budget", "one positive sum", solver.Problem{Objective: solver.RiskBudget, Risk: gini, Budget: solver.Range{Max: new(1.0)}}},
		{"objective", "no rule", solver.Problem{Objective: solver.RiskBudget, Risk: gini, MaxPositions: new(1)}},
	} {
		_, err := solver.Solve(t.Context(), scenarios, c.problem, solver.Options{})
		if bad, ok := errors.AsType[*scenario.InputError](err); !ok || bad.Field != c.field || !strings.Contains(bad.Reason, c.says) {
			t.Errorf("got %v; want %s: … %s", err, c.field, c.says)
		}
	}
}

func TestEveryMeasureHasAFrontierOfItsOwnOptima(t *testing.T) {
	scenarios := stocksOf(t, 200, 5)
	for _, measure := range solver.Measures() {
		traits := measure.Traits()
		problem := solver.Problem{Risk: solver.Risk{Measure: measure}, Budget: solver.Range{Min: new(1.0), Max: new(1.0)}, Bounds: solver.Range{Min: new(0.0)}}
		sweeps := []solver.Sweep{{Points: 4}}
		if traits.HasMix {
			continue
		} else if traits.HasLevel {
			problem.Risk.Level, sweeps = 0.9, append(sweeps, solver.Sweep{Levels: []float64{0.8, 0.9}})
		}
		for _, sweep := range sweeps {
			err := solver.Frontier(t.Context(), scenarios, problem, sweep, solver.Options{}, func(point solver.Point) error {
				single := problem
				if single.MinReturn = point.MinReturn; point.Level != nil {
					single.Risk.Level = *point.Level
				}
				want, err := solver.Solve(t.Context(), scenarios, single, solver.Options{})
				if got := point.Result; err != nil || got.Status != solver.Optimal || math.Abs(*got.Objective / *want.Objective - 1) > 3e-7 {
					t.Errorf("%s, point %d: status %d in [%v, %v] at %v; alone %+v", traits.Key, point.Index, got.Status, got.LowerBound, got.UpperBound, oracle.Positions(got), want)
				}
				return err
			})
			if err != nil {
				t.Errorf("%s: %v", traits.Key, err)
			}
		}
	}
}

func TestACurveThatStartsFromASampleIsExact(t *testing.T) {
	t.Parallel()
	sampled := 0
	for _, seed := range seeds(t, 0, 60) {
		trial := soak(t.Context(), oracle.TallCurves, seed, false)
		if excused := trial.class == illConditioned && trial.only(oracle.Imprecise); trial.err != nil || trial.findings != nil && !excused {
			t.Error(trial)
		}
		if slices.Contains(trial.paths, trace.SampledCurve) {
			sampled++
		}
	}
	if sampled == 0 {
		t.Error("no problem started from a sample")
	}
}
