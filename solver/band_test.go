package solver_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
)

// largeCase returns Student-t scenarios, enough of them for every stage of the
// band method, altered as the seed says.
func largeCase(t *testing.T, seed uint64, rows, columns int) oracle.Case {
	t.Helper()
	simulator, err := scenario.FactorModel{Instruments: columns, DegreesOfFreedom: 4, Seed: seed}.Simulator()
	if err != nil {
		t.Fatal(err)
	}
	matrix, err := simulator.Matrix(rows)
	if err != nil {
		t.Fatal(err)
	}
	c := oracle.Case{Names: matrix.Names(), Rows: slices.Collect(slices.Chunk(matrix.Values(), columns)), Unit: 0.02, Size: 1}
	random := rand.New(rand.NewPCG(seed, 0))
	switch seed % 4 {
	case 1:
		c.Traits = []string{"uneven probabilities"}
		for range rows {
			c.Probabilities = append(c.Probabilities, math.Exp(2*random.NormFloat64())*float64(random.IntN(5)))
		}
	case 2:
		c.Traits = []string{"coarse values"}
		for _, row := range c.Rows {
			for j := range row {
				row[j] = math.Round(row[j]*40) / 40
			}
		}
	case 3:
		c.Traits = []string{"a near repeat"}
		for _, row := range c.Rows {
			row[2] = row[1] + 1e-6*random.NormFloat64()
		}
	}
	return c
}

// largeProblems returns one problem of each kind that the band method treats differently.
func largeProblems(c oracle.Case) map[string]solver.Problem {
	cvar, expectile := solver.Risk{Measure: solver.CVaR, Level: 0.95}, solver.Risk{Measure: solver.Expectile, Level: 0.99}
	equal, evenly := map[string]float64{}, slices.Repeat([]float64{1 / float64(len(c.Names))}, len(c.Names))
	for j, name := range c.Names {
		equal[name] = evenly[j]
	}
	long := func(change func(*solver.Problem)) solver.Problem {
		p := longOnly
		change(&p)
		return p
	}
	return map[string]solver.Problem{
		"long only":  long(func(p *solver.Problem) { p.Risk = expectile }),
		"thin tail":  long(func(p *solver.Problem) { p.Risk = solver.Risk{Measure: solver.Expectile, Level: 0.99999} }),
		"worst case": long(func(p *solver.Problem) { p.Risk = solver.Risk{Measure: solver.WorstCase} }),
		"ratio":      long(func(p *solver.Problem) { p.Objective, p.Risk, p.RiskFree = solver.MaxRatio, cvar, -0.001 }),
		"mandate": long(func(p *solver.Problem) {
			p.Objective, p.Current, p.CostRate, p.MaxTurnover = solver.MaxReturn, equal, 1e-5, new(0.5)
			p.RiskLimits = []solver.RiskLimit{{Risk: cvar, Max: c.Risk(cvar, evenly)}, {Risk: expectile, Max: c.Risk(expectile, evenly)}}
		}),
		"tracking": long(func(p *solver.Problem) {
			p.Risk = solver.Risk{Measure: solver.MixedCVaR, Levels: []float64{0.5, 0.99}, Weights: []float64{0.5, 0.5}, Benchmark: equal}
			p.PositionBounds = map[string]solver.Range{c.Names[0]: {Min: new(0.3)}}
		}),
		"hedge": {Risk: solver.Risk{Measure: solver.CVaR, Level: 0.9, Deviation: true}, Fixed: map[string]float64{c.Names[0]: 1}},
	}
}

// checkAgainstAggregation compares the band method with the paper's on HiGHS,
// which shares neither its partitions nor its engine.
func checkAgainstAggregation(t *testing.T, c oracle.Case) {
	t.Helper()
	band := mustRecord(t, c, solver.Options{Engine: solver.Dense}).Result
	paper := mustRecord(t, c, solver.Options{Method: solver.Aggregation, Engine: solver.Simplex}).Result
	if band.Status != solver.Optimal || paper.Status != solver.Optimal {
		t.Fatalf("%v: statuses %d and %d: %s %s", c.Traits, band.Status, paper.Status, band.Message, paper.Message)
	}
	x := oracle.Positions(band)
	if name, share := c.Violation(x); share > 1e-8 {
		t.Errorf("%v: %s is broken by %g", c.Traits, name, share)
	}
	if got, want := c.Objective(x), *paper.Objective; math.Abs(got-want) > 2e-7*math.Abs(want) {
		t.Errorf("%v: the band's positions give %v, and aggregation %v", c.Traits, got, want)
	}
}

func TestBandAgreesWithAggregationOnManyScenarios(t *testing.T) {
	for _, seed := range seeds(t, 0, 4) {
		c := largeCase(t, seed, 30_000, 8)
		for name, problem := range largeProblems(c) {
			t.Run(fmt.Sprint(name, " ", seed), func(t *testing.T) {
				t.Parallel()
				c := c
				c.Problem = problem
				checkAgainstAggregation(t, c)
			})
		}
	}
}

func TestBandAgreesWithAggregationOnManyInstruments(t *testing.T) {
	for _, seed := range seeds(t, 0, 2) {
		c := largeCase(t, seed, 4000, 300)
		for _, name := range []string{"long only", "worst case", "ratio"} {
			c.Problem = largeProblems(c)[name]
			checkAgainstAggregation(t, c)
		}
	}
}

func TestAStiffLimitDoesNotDrownLightScenarios(t *testing.T) {
	c := largeCase(t, 85, 20_000, 90)
	c.Problem = largeProblems(c)["hedge"]
	c.Problem.MinReturn = new(9.0)
	if result := mustRecord(t, c, solver.Options{Engine: solver.Dense}).Result; result.Status != solver.Optimal || result.Iterations > 3 {
		t.Errorf("status %d after %d masters", result.Status, result.Iterations)
	}
}

func TestAFrontierRecoversFromABadForecast(t *testing.T) {
	c := largeCase(t, 0, 40_000, 20)
	matrix, err := matrixOf(c)
	if err != nil {
		t.Fatal(err)
	}
	sweep := solver.Sweep{Returns: []float64{9, 1e-4, 1.5e-4, 2e-4, 2.5e-4}}
	err = solver.Frontier(t.Context(), matrix, largeProblems(c)["hedge"], sweep, solver.Options{}, func(point solver.Point) error {
		if result := point.Result; result.Status != solver.Optimal || point.Index > 1 && result.Iterations > 2 {
			t.Errorf("point %d has status %d after %d masters", point.Index, result.Status, result.Iterations)
		}
		return nil
	})
	if err != nil {
		t.Error(err)
	}
}

func TestTheNumberOfCoresChangesNoBit(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	c := largeCase(t, 1, 150_000, 12)
	c.Problem = largeProblems(c)["mandate"]
	var results []*solver.Result
	for _, cores := range []int{1, 5} {
		runtime.GOMAXPROCS(cores)
		result := mustRecord(t, c, solver.Options{}).Result
		result.Elapsed = 0
		results = append(results, result)
	}
	if results[0].Status != solver.Optimal || !reflect.DeepEqual(results[0], results[1]) {
		t.Errorf("one core gave %v, and five %v", results[0].Positions, results[1].Positions)
	}
}

// Wide problems reach the single-precision Gram matrices and the extra correctors.
func TestWideHedgesAgreeWithHiGHS(t *testing.T) {
	for _, seed := range seeds(t, 0, 4) {
		for _, unit := range []float64{1, 1e-22, 1e14} {
			t.Run(fmt.Sprint(seed, " in units of ", unit), func(t *testing.T) {
				t.Parallel()
				c := largeCase(t, seed, 6000, 90)
				c.Problem = largeProblems(c)["hedge"]
				if seed%2 == 1 {
					c.Problem.Risk = solver.Risk{Measure: solver.Expectile, Level: 0.95}
				}
				want := *mustRecord(t, c, solver.Options{Engine: solver.Simplex}).Result.Objective * unit
				for _, row := range c.Rows {
					floats.Scale(unit, row)
				}
				got := mustRecord(t, c, solver.Options{Engine: solver.Dense}).Result
				if risk := c.Objective(oracle.Positions(got)); got.Status != solver.Optimal || math.Abs(risk/want-1) > 2e-7 || got.LowerBound > want*(1+1e-9) {
					t.Errorf("%v: status %d, risk %v and lower bound %v; want %v", c.Traits, got.Status, risk, got.LowerBound, want)
				}
			})
		}
	}
}

func TestFrontierOnManyScenariosEqualsSingleSolves(t *testing.T) {
	returns := []float64{0, 4e-4, 9, 5e-4, 5e-4, 1e-4} // out of order, repeated and out of reach
	for seed, test := range []struct {
		problem string
		sweep   solver.Sweep
		points  int
	}{
		{"tracking", solver.Sweep{Points: 8}, 8},
		{"long only", solver.Sweep{Points: 8}, 8},
		{"long only", solver.Sweep{Returns: returns}, len(returns)},
		{"hedge", solver.Sweep{Levels: []float64{0.5, 0.6, 0.9, 0.91, 0.999}}, 5},
	} {
		t.Run(fmt.Sprint(test.problem, " ", seed), func(t *testing.T) {
			t.Parallel()
			c := largeCase(t, uint64(seed), 40_000, 30)
			c.Problem = largeProblems(c)[test.problem]
			c.Problem.Current = map[string]float64{c.Names[3]: 0.5, c.Names[4]: 0.5}
			matrix, err := matrixOf(c)
			if err != nil {
				t.Fatal(err)
			}
			points := 0
			err = solver.Frontier(t.Context(), matrix, c.Problem, test.sweep, solver.Options{}, func(point solver.Point) error {
				points++
				checkAgainstSingleSolve(t, c, point)
				return nil
			})
			if err != nil || points != test.points {
				t.Errorf("%d points, error %v", points, err)
			}
		})
	}
}

func checkAgainstSingleSolve(t *testing.T, c oracle.Case, point solver.Point) {
	t.Helper()
	if c.Problem.MinReturn = point.MinReturn; point.Level != nil {
		c.Problem.Risk.Level = *point.Level
	}
	got, want := point.Result, mustRecord(t, c, solver.Options{}).Result
	if got.Status != want.Status || got.Status != solver.Optimal && got.Status != solver.Infeasible {
		t.Fatalf("point %d has status %d, and a single solve %d", point.Index, got.Status, want.Status)
	}
	if got.Status == solver.Infeasible {
		return
	}
	risk := c.Objective(oracle.Positions(got))
	if math.Abs(risk / *want.Objective - 1) > 2e-7 || math.Abs(*got.Objective/risk-1) > 1e-10 {
		t.Errorf("point %d reports risk %v and has %v, want %v", point.Index, *got.Objective, risk, *want.Objective)
	}
	if *got.RiskBefore != *want.RiskBefore {
		t.Errorf("point %d has risk before %v, want %v", point.Index, *got.RiskBefore, *want.RiskBefore)
	}
}
