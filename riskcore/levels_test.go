package riskcore_test

import (
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/tailopt/tailopt/riskcore"
)

// Mafusalov and Uryasev's form, min over c < z of E[(L − c)⁺]/(z − c), has its
// minimum at one of the losses.
func TestBufferedFailureProbabilityIsTheLeastRatio(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v, z := drawVector(t), float64(rapid.IntRange(-45, 45).Draw(t, "threshold"))/4
		failure, least := v.expect(func(l float64) float64 { return min(max(l-z, 0)*4, 1) }), 1.0
		for _, c := range v.losses {
			if c < z {
				least = min(least, v.expect(func(l float64) float64 { return max(l-c, 0) })/(z-c))
			}
		}
		if failure == 0 {
			least = 0
		}
		near(t, "failure", riskcore.FailureProbability(z, v.losses, v.weights), failure, 1e-15)
		near(t, "buffered", riskcore.BufferedFailureProbability(z, v.losses, v.weights), least, 1e-14)
	})
}

func TestLevelsInvertTheMeasures(t *testing.T) {
	for weights := range weightShapes {
		v := generate("cauchy", weights, 5000, 3)
		l, w := v.losses, v.weights
		for _, level := range []float64{0.02, 0.5, 0.975} {
			near(t, "superquantile", 1-riskcore.BufferedFailureProbability(riskcore.Superquantile(level, l, w), l, w), level, 1e-11)
			near(t, "expectile", riskcore.ExpectileLevel(riskcore.Expectile(level, l, w), l, w), level, 1e-11)
		}
	}
}

func TestLevelsAsK(t *testing.T) {
	for level, k := range map[float64]float64{0.875: 1.0 / 6, 0.95: 1.0 / 18, 0.25: -1.5, 0.5: math.Inf(1)} {
		near(t, "K", riskcore.LevelToK(level), k, 1e-15)
		near(t, "level", riskcore.KToLevel(k), level, 1e-15)
	}
	if level := riskcore.KToLevel(-0.5); !math.IsNaN(level) {
		t.Errorf("K = -0.5 has the level %g", level)
	}
}

func TestTailMeansAverageWholePerCents(t *testing.T) {
	v := generate("rising", "uniform", 200, 1)
	sorted := riskcore.Sort(v.losses, nil)
	near(t, "quantiles", sorted.TailMeanOfQuantiles(0.95), (189+191+193+195+197+199)/6.0, 1e-13)
	near(t, "quantiles between", sorted.TailMeanOfQuantiles(0.985), (196+198+199)/3.0, 1e-13)
	near(t, "expectiles", sorted.TailMeanOfExpectiles(0.98), (v.expectileByBisection(0.98)+v.expectileByBisection(0.99)+199)/3, 1e-12)
}

func TestSemideviations(t *testing.T) {
	losses, weights := []float64{0, 4, 50}, []float64{3, 1, 0}
	near(t, "semivariance", riskcore.Semivariance(losses, weights), 2.25, 0)
	near(t, "semideviation", riskcore.MeanSemideviation(losses, weights), 0.75, 0)
}

// Tables 1 and 2 of Jakobsons (2016), to the digits printed.
func TestClosedFormsGiveTheAggregationPapersTables(t *testing.T) {
	for level, want := range map[float64][3]string{
		0.99:   {"[1.72 2.03 2.50 3.63]", "[95.71 96.50 97.29 98.19]", "[89.18 90.62 92.14 94.09]"},
		0.999:  {"[2.44 3.15 4.43 8.12]", "[99.26 99.49 99.66 99.80]", "[98.08 98.58 98.98 99.35]"},
		0.9999: {"[3.06 4.42 7.31 17.63]", "[99.89 99.94 99.96 99.98]", "[99.71 99.82 99.89 99.93]"},
	} {
		var rows [3][]float64
		for _, freedom := range []float64{math.Inf(1), 10, 5, 3} {
			loss := riskcore.StudentT(0, 1, freedom)
			e := loss.Expectile(level)
			rows[0] = append(rows[0], e)
			rows[1] = append(rows[1], 100*(1-loss.FailureProbability(e)))
			rows[2] = append(rows[2], 100*(1-loss.BufferedFailureProbability(e)))
		}
		for k, row := range rows {
			if got := fmt.Sprintf("%.2f", row); got != want[k] {
				t.Errorf("at %v: got %s, want %s", level, got, want[k])
			}
		}
	}
	normal := riskcore.Normal(0, 1)
	near(t, "CVaR level of VaR 0.99", 1-normal.BufferedFailureProbability(normal.Quantile(0.99)), 0.97423, 5e-6)
	near(t, "expectile level of VaR 0.99", normal.ExpectileLevel(normal.Quantile(0.99)), 0.99855, 5e-6)
}

func TestClosedFormsAgreeWithSciPy(t *testing.T) {
	for freedom, want := range map[float64][3]float64{ // ppf(0.975), the mean beyond it, and sf(3)
		math.Inf(1): {1.959963984540054, 2.3378027922014133, 0.0013498980316300933},
		4:           {2.7764451051977934, 3.993557022712848, 0.019970984035859413},
		1.5:         {6.016663104427929, 18.26142942005206, 0.06677387712745664},
	} {
		loss := riskcore.StudentT(5, 2, freedom)
		near(t, "quantile", loss.Quantile(0.975), 5+2*want[0], 1e-12)
		near(t, "left quantile", loss.Quantile(0.025), 5-2*want[0], 1e-12)
		near(t, "superquantile", loss.Superquantile(0.975), 5+2*want[1], 1e-8)
		near(t, "failure", loss.FailureProbability(11), want[2], 1e-15)
	}
}

func TestClosedFormLevelsInvertTheMeasures(t *testing.T) {
	for _, freedom := range []float64{1.2, 2, 5, 1e4, 1e12} {
		loss := riskcore.StudentT(-3, 0.5, freedom)
		for _, level := range []float64{1e-6, 0.3, 0.5, 0.9, 1 - 1e-9} {
			tolerance := 1e-6 * min(level, 1-level)
			near(t, "quantile", 1-loss.FailureProbability(loss.Quantile(level)), level, tolerance)
			near(t, "superquantile", 1-loss.BufferedFailureProbability(loss.Superquantile(level)), level, tolerance)
			near(t, "expectile", loss.ExpectileLevel(loss.Expectile(level)), level, tolerance)
		}
	}
	// With two degrees of freedom, expectiles are quantiles (Koenker 1992).
	near(t, "t(2)", riskcore.StudentT(0, 1, 2).Expectile(0.93), riskcore.StudentT(0, 1, 2).Quantile(0.93), 1e-13)
	for _, loss := range []riskcore.Elliptical{{}, riskcore.Normal(0, 0), riskcore.StudentT(0, 1, 1)} {
		for _, got := range []float64{
			loss.Quantile(0.9), loss.Superquantile(0.9), loss.Expectile(0.9),
			loss.FailureProbability(1), loss.BufferedFailureProbability(1), loss.ExpectileLevel(1),
		} {
			if !math.IsNaN(got) {
				t.Errorf("a distribution out of range gave %g", got)
			}
		}
	}
}
