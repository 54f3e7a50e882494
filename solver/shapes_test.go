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

func boxedHedge(most float64) solver.Problem {
	return solver.Problem{
		Risk: solver.Risk{Measure: solver.CVaR, Level: 0.95}, Fixed: map[string]float64{"x0": 1}, Bounds: solver.Range{Min: new(-most), Max: &most},
	}
}

func TestShapesTakeTheirOwnPathsToAProvenOptimum(t *testing.T) {
	claims, wide := shaped(20_000, 60, seldomClaim), shaped(800, 1800, plainGain)
	claims.Problem, wide.Problem = underLimit(0, 1, 0.5), underLimit(-0.002, 0.002, 0)
	wide.Problem.CostRate = 0.03
	boxed := shaped(2000, 800, func(random *rand.Rand, j int) float64 { return random.NormFloat64() + 0.1 + float64(j)/8000 })
	boxed.Problem = underLimit(0, 1, -20)
	square := shaped(100, 200, plainGain)
	square.Problem = boxedHedge(0.01)
	tallClaims, wideClaims := shaped(500, 100, seldomClaim), shaped(200, 400, seldomClaim)
	tallClaims.Problem, wideClaims.Problem = boxedHedge(0.02), boxedHedge(0.01)
	counts := shaped(5000, 4, func(random *rand.Rand, _ int) float64 { return float64(random.IntN(3) - 1) })
	counts.Problem = solver.Problem{Risk: solver.Risk{Measure: solver.CVaR, Level: 0.5}, Fixed: map[string]float64{"x0": 1}}

	for name, test := range map[string]struct {
		oracle.Case
		paths []trace.Path
		cells int
	}{
		"sparse claims":     {claims, []trace.Path{trace.SparseLosses, trace.CoarseBound}, 2000},
		"wide with costs":   {wide, []trace.Path{trace.Kinks, trace.Pivots, trace.Doubling}, 800},
		"sparse by columns": {tallClaims, []trace.Path{trace.SparseMaster}, 500},
		"sparse by rows":    {wideClaims, []trace.Path{trace.SparseMaster, trace.ByRows}, 200},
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

// marketGain has a factor that all instruments share, drawn with each row's first.
func marketGain() func(*rand.Rand, int) float64 {
	var market float64
	return func(random *rand.Rand, column int) float64 {
		if column == 0 {
			market = random.NormFloat64()
		}
		return market + plainGain(random, column) + 0.1
	}
}

func TestEveryObjectiveAndMeasureHasAValidBoundAtItsFirstReport(t *testing.T) {
	c := shaped(120, 1100, marketGain())
	scenarios, err := matrixOf(c)
	if err != nil {
		t.Fatal(err)
	}
	for name, p := range map[string]solver.Problem{
		"a ratio of CVaR":  {Objective: solver.MaxRatio, Risk: solver.Risk{Measure: solver.CVaR, Level: 0.7}},
		"the Sharpe ratio": {Objective: solver.MaxRatio, Risk: solver.Risk{Measure: solver.StandardDeviation}},
		"a variance":       {Objective: solver.MaxUtility, Risk: solver.Risk{Measure: solver.Variance}, RiskAversion: 0.1},
		"entropic VaR":     {Risk: solver.Risk{Measure: solver.EVaR, Level: 0.5}},
	} {
		t.Run(name, func(t *testing.T) {
			p.Budget, p.Bounds = solver.Range{Min: new(1.0), Max: new(1.0)}, solver.Range{Min: new(0.0)}
			var reports []solver.Progress
			r, err := solver.Solve(t.Context(), scenarios, p, solver.Options{Progress: func(p solver.Progress) { reports = append(reports, p) }})
			if err != nil || r.Status != solver.Optimal {
				t.Fatalf("result %v, error %v", r, err)
			}
			first := reports[0]
			if first.Iteration > 0 || math.IsInf(first.UpperBound-first.LowerBound, 0) || *r.Objective < first.LowerBound || *r.Objective > first.UpperBound {
				t.Errorf("after %d masters the bounds are [%v, %v], and the optimum is %v", first.Iteration, first.LowerBound, first.UpperBound, *r.Objective)
			}
		})
	}
}

// Twice each scenario is the same distribution, but enough rows for a covariance.
func TestAWideVarianceAgreesWithItsCovariance(t *testing.T) {
	wide := shaped(90, 300, marketGain())
	tall := wide
	tall.Rows = slices.Concat(wide.Rows, wide.Rows)
	variance, whole := solver.Risk{Measure: solver.Variance}, solver.Range{Min: new(1.0), Max: new(1.0)}
	tracking := variance
	tracking.Benchmark = map[string]float64{"x1": 0.5, "x2": 0.5}
	for name, p := range map[string]solver.Problem{
		"long only":  {Risk: variance, Budget: whole, Bounds: solver.Range{Min: new(0.0)}},
		"tracking":   {Risk: tracking, Budget: whole, Bounds: solver.Range{Min: new(-0.005), Max: new(0.01)}},
		"free":       {Risk: variance, Fixed: map[string]float64{"x0": 1}},
		"with costs": {Objective: solver.MaxUtility, Risk: variance, RiskAversion: 2, CostRate: 0.05, MaxGross: new(2.0), Budget: whole},
		"no end":     {Objective: solver.MaxUtility, Risk: variance, RiskAversion: 2},
		"limited": {
			Objective: solver.MaxUtility, Risk: variance, RiskAversion: 0.01, Budget: whole, Bounds: solver.Range{Min: new(-0.01), Max: new(0.02)},
			RiskLimits: []solver.RiskLimit{{Risk: solver.Risk{Measure: solver.CVaR, Level: 0.9}, Max: 1.2}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			var results [2]*solver.Result
			for k, c := range []oracle.Case{wide, tall} {
				c.Problem = p
				run, err := record(t.Context(), c, solver.Options{})
				if err != nil {
					t.Fatal(err)
				}
				results[k] = run.Result
			}
			got, want := results[0], results[1]
			if got.Status != want.Status || got.Status != solver.Unbounded && (got.Status != solver.Optimal || math.Abs(*got.Objective-*want.Objective) > 1e-7) {
				t.Errorf("status %d with [%v, %v], want %d with [%v, %v]", got.Status, got.LowerBound, got.UpperBound, want.Status, want.LowerBound, want.UpperBound)
			}
		})
	}
}
