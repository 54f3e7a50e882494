package benchmarks

import (
	"testing"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

// inCVaRSolves reports the least risk, long only, as a multiple of the least CVaR of the same scenarios.
func inCVaRSolves(b *testing.B, scenarios *scenario.Matrix, risks ...solver.Risk) {
	b.Helper()
	yardstick := fastest(5, func() { solve(b, scenarios, longOnly(cvar), solver.Options{}) })
	for _, risk := range risks {
		b.Run(risk.Measure.Traits().Key, func(b *testing.B) {
			var result *solver.Result
			for b.Loop() {
				result = solve(b, scenarios, longOnly(risk), solver.Options{})
			}
			b.ReportMetric(perOperation(b)/yardstick, "cvar-solves")
			b.ReportMetric(float64(result.Iterations), "masters")
		})
	}
}

// BenchmarkMeasures takes each measure that is no drawdown, on 101 stocks.
func BenchmarkMeasures(b *testing.B) {
	inCVaRSolves(b, market(b),
		solver.Risk{Measure: solver.MAD},
		solver.Risk{Measure: solver.StandardDeviation},
		solver.Risk{Measure: solver.LowerPartialMoment},
		solver.Risk{Measure: solver.Semideviation},
		solver.Risk{Measure: solver.Semivariance},
		solver.Risk{Measure: solver.EVaR, Level: 0.99},
		solver.Risk{Measure: solver.Gini},
	)
}

// BenchmarkPaths takes CDaR over paths of 250 days of 20 stocks, on a quarter of the rows.
func BenchmarkPaths(b *testing.B) {
	const days = 250
	simulator, err := scenario.FactorModel{Instruments: 20, DegreesOfFreedom: 5, Seed: 1}.Simulator()
	if err != nil {
		b.Fatal(err)
	}
	scenarios, err := simulator.Matrix(max(*rows/4/days, 1) * days)
	if err != nil {
		b.Fatal(err)
	}
	inCVaRSolves(b, scenarios, solver.Risk{Measure: solver.CDaR, Level: 0.95, PathLength: days})
}
