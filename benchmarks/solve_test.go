package benchmarks

import (
	"flag"
	"math"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

var rows = flag.Int("rows", 1_000_000, "scenarios in each benchmark")

// market returns Student-t(5) returns of 101 stocks.
func market(b *testing.B) *scenario.Matrix { return marketOf(b, 101) }

func marketOf(b *testing.B, stocks int) *scenario.Matrix {
	b.Helper()
	simulator, err := scenario.FactorModel{Instruments: stocks, DegreesOfFreedom: 5, Seed: 1}.Simulator()
	if err != nil {
		b.Fatal(err)
	}
	scenarios, err := simulator.Matrix(*rows)
	if err != nil {
		b.Fatal(err)
	}
	return scenarios
}

var (
	expectile = solver.Risk{Measure: solver.Expectile, Level: 0.99}
	cvar      = solver.Risk{Measure: solver.CVaR, Level: 0.99}
)

func longOnly(risk solver.Risk) solver.Problem {
	return solver.Problem{Risk: risk, Budget: solver.Range{Min: new(1.0), Max: new(1.0)}, Bounds: solver.Range{Min: new(0.0)}}
}

func hedge(risk solver.Risk) solver.Problem {
	return solver.Problem{Risk: risk, Fixed: map[string]float64{"x0": 1}}
}

func solve(b *testing.B, scenarios *scenario.Matrix, problem solver.Problem, options solver.Options) *solver.Result {
	b.Helper()
	result, err := solver.Solve(b.Context(), scenarios, problem, options)
	if err != nil {
		b.Fatal(err)
	}
	if result.Status != solver.Optimal {
		b.Fatalf("status %d: %s", result.Status, result.Message)
	}
	return result
}

// fastest times a yardstick. The best of several runs never flatters what is set against it.
func fastest(runs int, job func()) (seconds float64) {
	all := make([]float64, runs)
	for k := range all {
		start := time.Now()
		job()
		all[k] = time.Since(start).Seconds()
	}
	return slices.Min(all)
}

// perOperation is the mean time of the loop that has just ended.
func perOperation(b *testing.B) (seconds float64) { return b.Elapsed().Seconds() / float64(b.N) }

// BenchmarkSolve reports a solve in passes, a pass being one product Yx on all
// cores, and on Linux the process's peak memory as a share of 1.3 × the matrix + 150 MB.
func BenchmarkSolve(b *testing.B) {
	scenarios := market(b)
	losses, positions := make([]float64, scenarios.Rows()), slices.Repeat([]float64{0.01}, scenarios.Columns())
	bytes := float64(8 * len(scenarios.Values()))
	for _, bench := range []struct {
		name    string
		problem solver.Problem
	}{
		{"expectile/long", longOnly(expectile)},
		{"expectile/hedge", hedge(expectile)},
		{"cvar/long", longOnly(cvar)},
		{"cvar/hedge", hedge(cvar)},
	} {
		b.Run(bench.name, func(b *testing.B) {
			pass := fastest(9, func() { scenarios.Losses(losses, positions) })
			peak := watchMemory()
			var result *solver.Result
			for b.Loop() {
				result = solve(b, scenarios, bench.problem, solver.Options{})
			}
			b.ReportMetric(perOperation(b)/pass, "passes")
			b.ReportMetric(bytes/pass/1e9, "pass-GB/s")
			b.ReportMetric(float64(result.Iterations), "masters")
			if used, known := peak(); known {
				b.ReportMetric(used/(1.3*bytes+150e6), "of-memory-limit")
			}
		})
	}
}

// BenchmarkProduct reports the best time of one product Yx on all cores.
func BenchmarkProduct(b *testing.B) {
	for _, columns := range []int{101, 121} {
		b.Run(strconv.Itoa(columns), func(b *testing.B) {
			scenarios, best := marketOf(b, columns), math.Inf(1)
			losses, positions := make([]float64, scenarios.Rows()), slices.Repeat([]float64{0.01}, columns)
			for b.Loop() {
				best = min(best, fastest(1, func() { scenarios.Losses(losses, positions) }))
			}
			b.ReportMetric(best, "best-s")
		})
	}
}

// watchMemory restarts Linux's record of the process's peak resident bytes, and
// returns a function that reads it.
func watchMemory() func() (bytes float64, known bool) {
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // otherwise the peak is since the start, which only overstates it
	return func() (float64, bool) {
		status, _ := os.ReadFile("/proc/self/status")
		_, rest, _ := strings.Cut(string(status), "VmHWM:")
		figure, _, _ := strings.Cut(rest, "kB")
		kibibytes, err := strconv.ParseFloat(strings.TrimSpace(figure), 64)
		return 1024 * kibibytes, err == nil
	}
}

// BenchmarkAgainstAggregation reports how many times faster the default method
// hedges than the paper's aggregation on HiGHS.
func BenchmarkAgainstAggregation(b *testing.B) {
	testenv.NeedHiGHS(b)
	scenarios := market(b)
	aggregation := fastest(1, func() {
		solve(b, scenarios, hedge(expectile), solver.Options{Method: solver.Aggregation, Engine: solver.Simplex})
	})
	for b.Loop() {
		solve(b, scenarios, hedge(expectile), solver.Options{})
	}
	b.ReportMetric(aggregation/perOperation(b), "times-faster")
}

// inPlainSolves runs a job by turns with the long-only portfolio of least expectile,
// so that both meet the machine in the same state, and reports the ratio of their
// median times.
func inPlainSolves(b *testing.B, scenarios *scenario.Matrix, job func()) {
	var plain, own []float64
	for b.Loop() {
		b.StopTimer()
		for range 3 {
			plain = append(plain, fastest(1, func() { solve(b, scenarios, longOnly(expectile), solver.Options{}) }))
		}
		b.StartTimer()
		own = append(own, fastest(1, job))
	}
	median := func(seconds []float64) float64 { return slices.Sorted(slices.Values(seconds))[len(seconds)/2] }
	b.ReportMetric(median(own)/median(plain), "plain-solves")
	b.ReportMetric(1e3*median(plain), "plain-ms")
}

// BenchmarkMandate reports, in plain solves, the most return under two risk limits,
// ten groups, a turnover limit and costs, with how many of those limits bind.
func BenchmarkMandate(b *testing.B) {
	scenarios := market(b)
	names := scenarios.Names()
	problem := longOnly(expectile)
	problem.Current, problem.CostRate = map[string]float64{}, 0.00002
	for _, name := range names {
		problem.Current[name] = 1 / float64(len(names))
	}
	problem.MaxTurnover = new(1.2)
	for group := range 10 {
		limit := solver.LinearLimit{Terms: map[string]float64{}, Range: solver.Range{Min: new(0.04), Max: new(0.15)}}
		for j := group; j < len(names); j += 10 {
			limit.Terms[names[j]] = 1
		}
		problem.Linear = append(problem.Linear, limit)
	}
	// Each cap is a little below the risk of today's holdings, so that it matters.
	for _, risk := range []solver.Risk{expectile, {Measure: solver.CVaR, Level: 0.975}} {
		problem.Risk = risk
		today := solve(b, scenarios, problem, solver.Options{}).RiskBefore
		problem.RiskLimits = append(problem.RiskLimits, solver.RiskLimit{Risk: risk, Max: 0.95 * *today})
	}
	problem.Objective, problem.Risk = solver.MaxReturn, solver.Risk{}

	var result *solver.Result
	inPlainSolves(b, scenarios, func() { result = solve(b, scenarios, problem, solver.Options{}) })
	b.ReportMetric(float64(result.Iterations), "masters")
	for _, kind := range []string{"risk_limits", "linear", "max_turnover"} {
		binding := 0.0
		for _, limit := range result.Limits {
			if strings.HasPrefix(limit.Name, kind) && limit.Slack == 0 {
				binding++
			}
		}
		b.ReportMetric(binding, "binding-"+kind)
	}
}

// BenchmarkFrontier reports a frontier of 20 points in plain solves.
func BenchmarkFrontier(b *testing.B) {
	scenarios := market(b)
	inPlainSolves(b, scenarios, func() {
		err := solver.Frontier(b.Context(), scenarios, longOnly(expectile), solver.Sweep{Points: 20}, solver.Options{}, func(point solver.Point) error {
			if point.Result.Status != solver.Optimal {
				b.Errorf("point %d has status %d: %s", point.Index, point.Result.Status, point.Result.Message)
			}
			return nil
		})
		if err != nil {
			b.Fatal(err)
		}
	})
}
