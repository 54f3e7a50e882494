package regression_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression"
)

// The figures are those of R's quantreg, with se = "nid".
func TestQuantileSandwichAgreesWithQuantreg(t *testing.T) {
	problem := regression.Problem{Response: "foodexp", Kind: regression.Quantile, Levels: []float64{0.75}, Inference: &regression.Inference{}}
	f := optimal(t, sharedData(t, "engel.csv"), problem).Fits[0]
	near(t, "intercept's standard error", f.Intercept.Interval.StandardError, 16.3053766, 5e-8)
	near(t, "slope's standard error", f.Coefficients[0].Interval.StandardError, 0.02323916813, 5e-11)
}

func TestLeastSquaresSandwichIsWhitesFormula(t *testing.T) {
	data := generate(t, 12, 1, 1, func(random *rand.Rand, i int, x []float64) float64 {
		y := heteroscedastic(random, i, x)
		x[0] += 1e6 // so that the design is a transformed copy
		return y
	})
	problem := ofY(regression.LeastSquares)
	problem.Inference = &regression.Inference{Confidence: 0.9}
	result := optimal(t, data, problem)
	mean, spread := data.Means()[0], 12*math.Pow(data.Deviations()[0], 2)
	var slope, intercept float64
	for i, r := range residuals(t, data, result.Model) {
		influence := (data.Row(i)[0] - mean) / spread
		slope, intercept = math.Hypot(slope, influence*r), math.Hypot(intercept, (1.0/12-mean*influence)*r)
	}
	f := result.Fits[0]
	near(t, "slope's standard error", f.Coefficients[0].Interval.StandardError, slope, 1e-8*slope)
	near(t, "intercept's standard error", f.Intercept.Interval.StandardError, intercept, 1e-8*intercept)
	const student = 1.8124611 // the 0.95-quantile on 10 degrees of freedom
	near(t, "upper end", f.Coefficients[0].Interval.Upper, f.Coefficients[0].Value+student*slope, 1e-7)
}

// The standard errors of a few samples must match the scatter of the coefficients
// over many.
func TestStandardErrorsMatchTheScatterOverSamples(t *testing.T) {
	for name, c := range map[string]struct {
		kind      regression.Kind
		inference regression.Inference
	}{
		"quantile sandwich":       {regression.Quantile, regression.Inference{}},
		"expectile sandwich":      {regression.Expectile, regression.Inference{}},
		"expectile bootstrap":     {regression.Expectile, regression.Inference{Estimator: regression.Bootstrap, Resamples: 30}},
		"linear bootstrap":        {regression.ExpectileLinear, regression.Inference{Resamples: 30}},
		"superquantile bootstrap": {regression.Superquantile, regression.Inference{Resamples: 30}},
	} {
		const samples, inferred = 200, 12
		var sum, squares, claimed [2]float64
		for seed := range uint64(samples) {
			data := generate(t, 300, 1, seed, func(random *rand.Rand, _ int, x []float64) float64 {
				x[0] = 2 * random.Float64()
				return (1 + x[0]) * random.NormFloat64()
			})
			weights := make([]float64, data.Rows())
			for i := range weights {
				weights[i] = float64(1 + 4*(i%2))
			}
			problem := ofY(c.kind, 0.75)
			if seed < inferred {
				problem.Inference = &c.inference
			}
			f := optimal(t, matrix(t, data.Names(), data.Values(), weights), problem).Fits[0]
			for j, coefficient := range []regression.Coefficient{f.Intercept, f.Coefficients[0]} {
				sum[j] += coefficient.Value / samples
				squares[j] += coefficient.Value * coefficient.Value / samples
				if i := coefficient.Interval; seed < inferred {
					claimed[j] += i.StandardError / inferred
					if !(i.Lower < coefficient.Value && coefficient.Value < i.Upper) {
						t.Errorf("%s: %+v leaves out %v", name, *i, coefficient.Value)
					}
				}
			}
		}
		for j := range claimed {
			near(t, name+": standard error over scatter", claimed[j]/math.Sqrt(squares[j]-sum[j]*sum[j]), 1, 0.2)
		}
	}
}

func TestTheBootstrapFollowsItsSeed(t *testing.T) {
	data := generate(t, 100, 2, 1, heteroscedastic)
	with := func(seed uint64) []regression.Fit {
		problem := ofY(regression.Superquantile, 0.8)
		problem.Inference = &regression.Inference{Resamples: 10, Seed: seed}
		return optimal(t, data, problem).Fits
	}
	if first := with(1); !reflect.DeepEqual(first, with(1)) || reflect.DeepEqual(first, with(2)) {
		t.Error("the intervals must depend on the seed, and on nothing else")
	}
}

func TestAStopDuringTheBootstrapKeepsTheFits(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	problem := ofY(regression.Superquantile, 0.8, 0.9)
	problem.Inference = &regression.Inference{}
	result, err := regression.Regress(ctx, generate(t, 100, 2, 1, heteroscedastic), problem, regression.Options{
		Progress: func(p regression.Progress) {
			if p.Resamples == 3 {
				stop()
			}
		},
	})
	if err != nil || result.Status != solver.Feasible || len(result.Fits) != 2 {
		t.Fatalf("%+v, %v", result, err)
	}
	for _, f := range result.Fits {
		if f.Status != solver.Optimal || f.Intercept.Interval != nil {
			t.Errorf("%+v", f)
		}
	}
}

func TestTiedResponsesGetAWarningInPlaceOfASandwich(t *testing.T) {
	data := generate(t, 500, 1, 1, func(random *rand.Rand, _ int, x []float64) float64 {
		x[0] = random.NormFloat64()
		return max(random.NormFloat64()-1.5, 0)
	})
	problem := ofY(regression.Quantile, 0.5)
	problem.Inference = &regression.Inference{}
	result := optimal(t, data, problem)
	if result.Fits[0].Intercept.Interval != nil || !strings.Contains(strings.Join(result.Warnings, ""), "try the bootstrap") {
		t.Errorf("%+v", result)
	}
}
