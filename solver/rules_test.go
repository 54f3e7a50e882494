package solver_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

func stocksOf(t *testing.T, rows, columns int) *scenario.Matrix {
	simulator, err := scenario.FactorModel{Instruments: columns, DegreesOfFreedom: 5, Seed: 1}.Simulator()
	if err != nil {
		t.Fatal(err)
	}
	scenarios, err := simulator.Matrix(rows)
	if err != nil {
		t.Fatal(err)
	}
	return scenarios
}

func TestRulesThatCannotHoldAreNamedWithTheirRemedies(t *testing.T) {
	halves := map[string]float64{"x0": 0.5, "x1": 0.5}
	for limit, c := range map[string]struct {
		problem   solver.Problem
		reachable float64
	}{
		"max_trades":       {solver.Problem{Current: halves, MaxTrades: new(2)}, 3},
		"min_trade":        {solver.Problem{Current: map[string]float64{"x0": 0.4, "x1": 0.4}, MinTrade: 0.6}, 0.3},
		"min_position":     {solver.Problem{MinPosition: 0.35}, 0.333},
		"min_positions.x0": {solver.Problem{MinPositions: map[string]float64{"x0": 0.5}, PositionBounds: map[string]solver.Range{"x0": {Min: new(0.1)}}}, 0.4},
		"banks":            {solver.Problem{PositionCounts: []solver.PositionCount{{Name: "banks", Instruments: []string{"x0", "x1", "x2"}, Max: 1}}}, 2},
	} {
		p := c.problem
		p.Risk, p.Budget, p.Bounds = solver.Risk{Measure: solver.CVaR, Level: 0.9}, solver.Range{Min: new(1.0), Max: new(1.0)}, solver.Range{Min: new(0.0), Max: new(0.4)}
		r, err := solver.Solve(t.Context(), stocksOf(t, 50, 4), p, solver.Options{})
		if err != nil {
			t.Fatal(err)
		}
		at := slices.IndexFunc(r.Remedies, func(remedy solver.Remedy) bool { return remedy.Limit == limit })
		if !slices.Contains(r.Conflict, limit) || at < 0 || math.Abs(*r.Remedies[at].Reachable-c.reachable) > 1e-12 {
			t.Errorf("%s should reach %v: %s", limit, c.reachable, r.Message)
		}
	}
}

func sweepNames(t *testing.T, scenarios *scenario.Matrix, p solver.Problem, options solver.Options, names ...int) (points []solver.Point) {
	err := solver.Frontier(t.Context(), scenarios, p, solver.Sweep{MaxPositions: names}, options, func(point solver.Point) error {
		points = append(points, point)
		return nil
	})
	if err != nil || len(points) != len(names) {
		t.Fatalf("%d points, and %v", len(points), err)
	}
	return points
}

var fewHedges = solver.Problem{Risk: solver.Risk{Measure: solver.CVaR, Level: 0.9}, Fixed: map[string]float64{"x0": 1}}

func TestASweepOfNamesEqualsSingleSolves(t *testing.T) {
	scenarios, p := stocksOf(t, 300, 9), fewHedges
	for _, point := range sweepNames(t, scenarios, p, solver.Options{}, 0, 1, 3, 2) {
		p.MaxPositions = point.MaxPositions
		want, err := solver.Solve(t.Context(), scenarios, p, solver.Options{})
		if got := point.Result; err != nil || got.Status != solver.Optimal || math.Abs(*got.Risk / *want.Risk - 1) > 2e-7 {
			t.Errorf("%d names: %+v, want %+v, %v", *p.MaxPositions, got, want, err)
		}
	}
}

func TestASweepOfNamesGoesOnPastPointsThatItCannotProve(t *testing.T) {
	for _, options := range []solver.Options{{IterationLimit: 40}, {TimeLimit: 2 * time.Second}} {
		last := math.Inf(1)
		for _, point := range sweepNames(t, stocksOf(t, 500, 80), fewHedges, options, 10, 11) {
			if r := point.Result; r.Status != solver.Feasible || *r.Risk > last {
				t.Fatalf("%+v, %d names: %s", options, *point.MaxPositions, r.Message)
			}
			last = *point.Result.Risk
		}
	}
}
