package regression_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression"
)

// compare runs a yardstick and a regression by turns, and reports the ratio of their
// least times in the given unit.
func compare(b *testing.B, data *scenario.Matrix, problem regression.Problem, unit string, yardstick func() time.Duration) {
	var yardsticks, fits []time.Duration
	for b.Loop() {
		b.StopTimer()
		yardsticks = append(yardsticks, yardstick())
		b.StartTimer()
		result, err := regression.Regress(b.Context(), data, problem, regression.Options{})
		if err != nil || result.Status != solver.Optimal {
			b.Fatalf("%+v, %v", result, err)
		}
		fits = append(fits, result.Elapsed)
		b.ReportMetric(float64(result.Fits[0].Iterations), "steps")
	}
	b.ReportMetric(slices.Min(fits).Seconds()*1e3, "best-ms")
	b.ReportMetric(float64(slices.Min(fits))/float64(slices.Min(yardsticks)), unit)
}

// BenchmarkAgainstHedge regresses one of 101 Student-t(5) factor returns on the
// others. The yardstick is the free hedge of the same column at the expectile 0.99.
func BenchmarkAgainstHedge(b *testing.B) {
	simulator, err := scenario.FactorModel{Instruments: 101, Factors: 5, DegreesOfFreedom: 5, Seed: 1}.Simulator()
	if err != nil {
		b.Fatal(err)
	}
	data, err := simulator.Matrix(1_000_000)
	if err != nil {
		b.Fatal(err)
	}
	book := data.Names()[0]
	hedge := func() time.Duration {
		problem := solver.Problem{Risk: solver.Risk{Measure: solver.Expectile, Level: 0.99}, Fixed: map[string]float64{book: 1}}
		result, err := solver.Solve(b.Context(), data, problem, solver.Options{})
		if err != nil || result.Status != solver.Optimal {
			b.Fatalf("%+v, %v", result, err)
		}
		return result.Elapsed
	}
	for _, c := range []struct {
		name  string
		kind  regression.Kind
		level float64
	}{
		{"quantile-0.5", regression.Quantile, 0.5},
		{"quantile-0.9", regression.Quantile, 0.9},
		{"quantile-0.99", regression.Quantile, 0.99},
		{"expectile-0.75", regression.Expectile, 0.75},
		{"expectile-0.9", regression.Expectile, 0.9},
		{"expectile-0.99", regression.Expectile, 0.99},
		{"expectile-linear-0.9", regression.ExpectileLinear, 0.9},
	} {
		b.Run(c.name, func(b *testing.B) {
			compare(b, data, regression.Problem{Response: book, Kind: c.kind, Levels: []float64{c.level}}, "hedges", hedge)
		})
	}
}

// BenchmarkSuperquantile fits 1,000,000 rows of 10 predictors exactly at level 0.9.
// The yardstick is a full sort of the response.
func BenchmarkSuperquantile(b *testing.B) {
	heavyTailed := func(random *rand.Rand, i int, x []float64) float64 {
		return heteroscedastic(random, i, x) + random.NormFloat64()*random.ExpFloat64()
	}
	data := generate(b, 1_000_000, 10, 1, heavyTailed)
	response := make([]float64, data.Rows())
	compare(b, data, ofY(regression.Superquantile, 0.9), "sorts", func() time.Duration {
		for i := range response {
			response[i] = data.Row(i)[10]
		}
		started := time.Now()
		slices.Sort(response)
		return time.Since(started)
	})
}
