package riskcore_test

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tailopt/tailopt/riskcore"
)

var statistics = map[string]func(level float64, losses, weights []float64) float64{
	"LowerQuantile": riskcore.LowerQuantile,
	"UpperQuantile": riskcore.UpperQuantile,
	"Superquantile": riskcore.Superquantile,
	"Expectile":     riskcore.Expectile,
	"Mean":          func(_ float64, l, w []float64) float64 { return riskcore.Mean(l, w) },
	"Variance":      func(_ float64, l, w []float64) float64 { return riskcore.Variance(l, w) },
	"WorstCase":     func(_ float64, l, w []float64) float64 { return riskcore.WorstCase(l, w) },
}

func agreesWithTextbook(t rapid.TB, level float64, v vector) {
	t.Helper()
	l, w := slices.Clone(v.losses), slices.Clone(v.weights)
	tolerance := 1e-11 * v.scale()
	lower, upper, super := v.quantilesBySorting(level)
	at := fmt.Sprintf("(%g)", level)
	near(t, "LowerQuantile"+at, riskcore.LowerQuantile(level, l, w), lower, 0)
	near(t, "UpperQuantile"+at, riskcore.UpperQuantile(level, l, w), upper, 0)
	near(t, "Superquantile"+at, riskcore.Superquantile(level, l, w), super, tolerance)
	near(t, "Expectile"+at, riskcore.Expectile(level, l, w), v.expectileByBisection(level), tolerance/100)

	ordered := riskcore.Sort(l, w)
	near(t, "sorted LowerQuantile"+at, ordered.LowerQuantile(level), lower, 0)
	near(t, "sorted Superquantile"+at, ordered.Superquantile(level), super, tolerance)
	near(t, "sorted Expectile"+at, ordered.Expectile(level), riskcore.Expectile(level, l, w), tolerance)

	mean := v.expectileByBisection(0.5)
	variance := v.expect(func(l float64) float64 { return (l - mean) * (l - mean) })
	sorted, _ := v.steps()
	near(t, "Mean", riskcore.Mean(l, w), mean, tolerance/100)
	near(t, "Variance", riskcore.Variance(l, w), variance, 1e-10*variance+1e-28)
	near(t, "WorstCase", riskcore.WorstCase(l, w), sorted[len(sorted)-1], 0)
	if !slices.Equal(l, v.losses) || !slices.Equal(w, v.weights) {
		t.Errorf("the input was modified")
	}
}

func TestShortVectorsAgreeWithTextbook(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) { agreesWithTextbook(t, drawLevel(t, 1), drawVector(t)) })
}

func TestLongVectorsAgreeWithTextbook(t *testing.T) {
	for lossShape := range lossShapes {
		for weightShape := range weightShapes {
			t.Run(lossShape+"/"+weightShape, func(t *testing.T) {
				v := generate(lossShape, weightShape, 10_000, 1)
				for _, level := range []float64{0.01, 0.45, 0.9, 0.99, 0.99999} {
					agreesWithTextbook(t, level, v)
				}
			})
		}
	}
}

func TestExpectileWeighsLossesAboveByTheLevel(t *testing.T) {
	digits := []float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}
	near(t, "at 0.9", riskcore.Expectile(0.9, digits, nil), 6.970588, 5e-7)
	near(t, "at 0.1", riskcore.Expectile(0.1, digits, nil), 2.029412, 5e-7)
}

func TestLevelTimesCountIsWholeUpToRounding(t *testing.T) {
	for _, n := range []int{100, 300_000} {
		ranks := generate("rising", "uniform", n, 1).losses
		for _, weights := range [][]float64{nil, slices.Repeat([]float64{1 / float64(n)}, n), slices.Repeat([]float64{0.1}, n)} {
			ordered := riskcore.Sort(ranks, weights)
			for percent := 1; percent < 100; percent += 1 + n/100_000 {
				level, k := float64(percent)/100, float64(percent*n/100)
				near(t, fmt.Sprint("lower at ", level), riskcore.LowerQuantile(level, ranks, weights), k-1, 0)
				near(t, fmt.Sprint("sorted at ", level), ordered.LowerQuantile(level), k-1, 0)
				near(t, fmt.Sprint("upper at ", level), riskcore.UpperQuantile(level, ranks, weights), k, 0)
			}
		}
	}
}

func TestEndLevelsIgnoreZeroWeights(t *testing.T) {
	losses, weights := []float64{-9, 1, 2, 6, 99}, []float64{0, 1e-30, 1, 1e-30, 0}
	for name, want := range map[string][2]float64{
		"LowerQuantile": {1, 6}, "UpperQuantile": {1, 6}, "Expectile": {1, 6}, "Superquantile": {2, 6},
	} {
		near(t, name+" at 0", statistics[name](0, losses, weights), want[0], 1e-15)
		near(t, name+" at 1", statistics[name](1, losses, weights), want[1], 0)
	}
}

func TestUndefinedStatisticsAreNaN(t *testing.T) {
	long := generate("normal", "uniform", 5000, 1).losses
	spoilt := slices.Clone(long)
	spoilt[77] = math.NaN()
	for name, statistic := range statistics {
		for cause, got := range map[string]float64{
			"no losses":      statistic(0.9, nil, nil),
			"no weight":      statistic(0.9, []float64{1, 2}, []float64{0, 0}),
			"long no weight": statistic(0.9, long, make([]float64, len(long))),
			"a NaN":          statistic(0.9, spoilt, nil),
			"all NaN":        statistic(0.9, slices.Repeat([]float64{math.NaN()}, 5000), nil),
		} {
			if !math.IsNaN(got) {
				t.Errorf("%s with %s = %g", name, cause, got)
			}
		}
	}
	for _, name := range []string{"LowerQuantile", "UpperQuantile", "Superquantile", "Expectile"} {
		for _, level := range []float64{-0.1, 1.1, math.NaN()} {
			if got := statistics[name](level, long, nil); !math.IsNaN(got) {
				t.Errorf("%s at %g = %g", name, level, got)
			}
		}
	}
}

func TestLongVectorsAreNotCopiedAndCoresDoNotMatter(t *testing.T) {
	const n = 1 << 20
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, shape := range [][2]string{{"normal", "uniform"}, {"normal", "one heavy"}, {"mostly zero", "uneven"}} {
		v := generate(shape[0], shape[1], n, 2)
		for name, statistic := range statistics {
			var before, after runtime.MemStats
			runtime.GOMAXPROCS(1)
			runtime.ReadMemStats(&before)
			want := statistic(0.99, v.losses, v.weights)
			runtime.ReadMemStats(&after)
			if bytes := after.TotalAlloc - before.TotalAlloc; bytes > 8*n {
				t.Errorf("%s of %v allocated %d bytes", name, shape, bytes)
			}
			runtime.GOMAXPROCS(5)
			near(t, name, statistic(0.99, v.losses, v.weights), want, 0)
		}
	}
}

// BenchmarkStatistics is read against Mean, which is one scalar pass.
func BenchmarkStatistics(b *testing.B) {
	for _, n := range []int{50_000, 1_000_000} {
		for _, weights := range []string{"uniform", "uneven", "one heavy"} {
			v := generate("normal", weights, n, 1)
			for _, c := range []struct {
				name  string
				level float64
			}{{"Mean", 0}, {"LowerQuantile", 0.5}, {"Superquantile", 0.99}, {"Expectile", 0.9}, {"Expectile", 0.99}} {
				b.Run(fmt.Sprintf("%d/%s/%s/%g", n, weights, c.name, c.level), func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						statistics[c.name](c.level, v.losses, v.weights)
					}
					b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/loss")
				})
			}
		}
	}
}
