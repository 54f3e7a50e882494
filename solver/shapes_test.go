package solver_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// shaped returns a case without a problem, whose gains a function draws row by row.
func shaped(rows, columns int, gain func(random *rand.Rand, column int) float64) oracle.Case {
	random, c := rand.New(rand.NewPCG(uint64(rows), uint64(columns))), oracle.Case{Unit: 1, Size: 1}
	for j := range columns {
		c.Names = append(c.Names, fmt.Sprint("x", j))
	}
	for range rows {
		row := make([]float64, columns)
		for j := range row {
			row[j] = gain(random, j)
		}
		c.Rows = append(c.Rows, row)
	}
	return c
}

func plainGain(random *rand.Rand, column int) float64 {
	return random.NormFloat64() + 0.02*float64(1+column%5)
}

func seldomClaim(random *rand.Rand, column int) float64 {
	premium := 0.012 + 0.001*float64(column%7)
	if random.IntN(50) == 0 {
		return premium - random.Float64()
	}
	return premium
}

func underLimit(least, most, risk float64) solver.Problem {
	return solver.Problem{
		Objective: solver.MaxReturn, Bounds: solver.Range{Min: &least, Max: &most},
		RiskLimits: []solver.RiskLimit{{Name: "tail", Risk: solver.Risk{Measure: solver.CVaR, Level: 0.95}, Max: risk}},
	}
}

func TestShapesTakeTheirOwnPathsToAProvenOptimum(t *testing.T) {
	claims, wide := shaped(20_000, 60, seldomClaim), shaped(800, 1800, plainGain)
	claims.Problem, wide.Problem = underLimit(0, 1, 0.5), underLimit(-0.002, 0.002, 0)
	wide.Problem.CostRate = 0.03
	boxed := shaped(2000, 800, func(random *rand.Rand, j int) float64 { return random.NormFloat64() + 0.1 + float64(j)/8000 })
	boxed.Problem = underLimit(0, 1, -20)
	square := shaped(100, 200, plainGain)
	square.Problem = underLimit(-0.01, 0.01, 0)
	counts := shaped(5000, 4, func(random *rand.Rand, _ int) float64 { return float64(random.IntN(3) - 1) })
	counts.Problem = solver.Problem{Risk: solver.Risk{Measure: solver.CVaR, Level: 0.5}, Fixed: map[string]float64{"x0": 1}}

	for name, test := range map[string]struct {
		oracle.Case
		paths []trace.Path
		cells int
	}{
		"sparse claims":     {claims, []trace.Path{trace.SparseLosses, trace.CoarseBound}, 2000},
		"wide with costs":   {wide, []trace.Path{trace.Kinks, trace.Pivots, trace.Doubling}, 800},
		"twice as wide":     {square, []trace.Path{trace.ByRows}, 100},
		"bound to bound":    {boxed, []trace.Path{trace.NoCurvature}, 2000},
		"few distinct rows": {counts, []trace.Path{trace.Twins}, 3 * 3 * 3 * 3},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, paths := trace.With(t.Context())
			run, err := record(ctx, test.Case, solver.Options{})
			if err != nil {
				t.Fatal(err)
			}
			if findings := oracle.Certify(t.Context(), test.Case, run); run.Result.Status != solver.Optimal || findings != nil {
				t.Errorf("status %d, findings %v", run.Result.Status, findings)
			}
			if run.Result.PartitionSize > test.cells {
				t.Errorf("%d cells, want at most %d", run.Result.PartitionSize, test.cells)
			}
			for _, path := range test.paths {
				if !slices.Contains(paths.Reached(), path) {
					t.Errorf("the solve did not reach %q", path)
				}
			}
		})
	}
}

// Today's holdings are too risky, and selling all is too much turnover.
func TestASolveStoppedAtItsFirstReportHasABlendAndABound(t *testing.T) {
	c := shaped(4000, 300, plainGain)
	c.Problem = underLimit(-1, 1, 0.5)
	c.Problem.Current, c.Problem.MaxTurnover = map[string]float64{"x0": 1}, new(0.9)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	scenarios, err := matrixOf(c)
	if err != nil {
		t.Fatal(err)
	}
	r, err := solver.Solve(ctx, scenarios, c.Problem, solver.Options{Progress: func(solver.Progress) { stop() }})
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != solver.Feasible || math.IsInf(r.LowerBound, 0) || math.IsInf(r.UpperBound, 0) {
		t.Errorf("status %d with bounds [%v, %v]: %s", r.Status, r.LowerBound, r.UpperBound, r.Message)
	}
}
