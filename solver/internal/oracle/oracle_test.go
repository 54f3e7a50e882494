package oracle

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/solver"
)

// digits loses 0, 1, …, 9 on each unit held.
func digits(problem solver.Problem) Case {
	c := Case{Names: []string{"a"}, Problem: problem, Unit: 1, Size: 1}
	for loss := range 10 {
		c.Rows = append(c.Rows, []float64{-float64(loss)})
	}
	return c
}

func TestRisksOfTheDigits(t *testing.T) {
	testenv.NeedHiGHS(t)
	for _, test := range []struct {
		risk solver.Risk
		want float64
	}{
		{solver.Risk{Measure: solver.Expectile, Level: 0.9}, 237.0 / 34},
		{solver.Risk{Measure: solver.Expectile, Level: 0.5}, 4.5},
		{solver.Risk{Measure: solver.CVaR, Level: 0.75}, 8.2},
		{solver.Risk{Measure: solver.CVaR, Level: 0.75, Deviation: true}, 3.7},
		{solver.Risk{Measure: solver.MixedCVaR, Levels: []float64{0.5, 0.9}, Weights: []float64{0.25, 0.75}}, 8.5},
		{solver.Risk{Measure: solver.WorstCase, Benchmark: map[string]float64{"a": 0.5}}, 4.5},
		{solver.Risk{Measure: solver.Variance}, 8.25},
	} {
		c := digits(solver.Problem{Risk: test.risk, Budget: span(1, 1)})
		answer, err := c.Solve(t.Context())
		if evaluated := c.Objective([]float64{1}); err != nil || !near(answer.Objective, test.want, 1e-9) || !near(evaluated, test.want, 1e-12) {
			t.Errorf("%+v: the program gives %v (%v) and the evaluator %v, want %v", test.risk, answer.Objective, err, evaluated, test.want)
		}
	}
}

// The program and the evaluator read a problem apart from each other.
func TestProgramAndEvaluatorAgree(t *testing.T) {
	testenv.NeedHiGHS(t)
	const seeds = 60
	statuses := map[solver.Status]int{}
	for seed := range uint64(seeds) {
		c := Random(seed)
		if !reflect.DeepEqual(c, Random(seed)) {
			t.Fatalf("seed %d gives two different cases", seed)
		}
		answer, err := c.Solve(t.Context())
		if err == nil && answer.Status == solver.Optimal {
			err = c.confirm(answer)
		}
		if err != nil {
			t.Errorf("seed %d %q: %v", seed, c.Traits, err)
		}
		statuses[answer.Status]++
	}
	if statuses[solver.Optimal] < seeds/2 || statuses[solver.Infeasible] == 0 || statuses[solver.Unbounded] == 0 {
		t.Errorf("the statuses drawn are %v", statuses)
	}
}

// Repeating every row changes no distribution, but takes a case past mostRows.
func TestCuttingPlanesAgreeWithTheFullProgram(t *testing.T) {
	testenv.NeedHiGHS(t)
	for seed := range uint64(60) {
		c := Random(seed)
		if len(c.Rows) > mostRows || len(c.Names) > 8 || c.Discrete() {
			continue
		}
		long, times := c, 1+mostRows/len(c.Rows)
		long.Rows = slices.Repeat(c.Rows, times)
		long.Probabilities = slices.Repeat(c.weights(), times)
		want, wantErr := c.Solve(t.Context())
		got, err := long.Solve(t.Context())
		if err != nil || wantErr != nil || got.Status != want.Status ||
			want.Status == solver.Optimal && !near(got.Objective, want.Objective, oracleError*c.ObjectiveScale(want.Positions)) {
			t.Errorf("seed %d: got %v (%v), want %v (%v)", seed, got, err, want, wantErr)
		}
	}
}

func TestAuditFindsPlantedFaults(t *testing.T) {
	testenv.NeedHiGHS(t)
	c := digits(solver.Problem{Risk: solver.Risk{Measure: solver.CVaR, Level: 0.8}, Budget: span(1, 2)})
	tests := []struct {
		want  Kind
		plant func(*Run)
	}{
		{"", func(*Run) {}},
		{WrongStatus, func(r *Run) { r.Result.Status = solver.Unbounded }},
		{WrongStatus, func(r *Run) { r.Result.LowerBound = 8.4 }},
		{BadBound, func(r *Run) { r.Events[0].LowerBound = 8.500001 }},
		{BadBound, func(r *Run) { r.Result.LowerBound, r.Result.UpperBound = 8.500001, 8.500001 }},
		{BrokenLimit, func(r *Run) { r.Result.Positions[0].Value = 1 - 1e-7 }},
		{WrongFigure, func(r *Run) { r.Result.Positions[0].RiskContribution = 8.5001 }},
		{BadExplanation, func(r *Run) { r.Result.Limits[0].ShadowPrice = new(8.6) }},
		{BadExplanation, func(r *Run) { r.Result.Envelopes[0].Weights = []float64{9: 1} }},
		{UnprovenBound, func(r *Run) { r.Result.Envelopes[0].Weights = []float64{7: 0.5, 9: 0.5} }},
	}
	for k, test := range tests {
		run := Run{
			Events: []solver.Progress{{LowerBound: 4.5, UpperBound: math.Inf(1)}},
			Result: &solver.Result{
				Status: solver.Optimal, Objective: new(8.5), Risk: new(8.5), Return: -4.5, LowerBound: 8.5, UpperBound: 8.5,
				Positions: []solver.Position{{Name: "a", Value: 1, RiskContribution: 8.5}},
				Limits:    []solver.LimitReport{{Name: "budget", Value: 1, ShadowPrice: new(8.5)}},
				Envelopes: []solver.Envelope{{Weights: []float64{8: 0.5, 9: 0.5}}},
			},
		}
		test.plant(&run)
		findings := Audit(t.Context(), c, true, run)[0]
		if found := slices.ContainsFunc(findings, func(f Finding) bool { return f.Kind == test.want }); !found && (test.want != "" || findings != nil) {
			t.Errorf("fault %d: got %v, want %q", k, findings, test.want)
		}
	}
}
