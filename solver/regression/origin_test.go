package regression_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/regression"
)

func throughOrigin(kind regression.Kind, levels ...float64) regression.Problem {
	problem := ofY(kind, levels...)
	problem.NoIntercept = true
	return problem
}

// offCentre is far from any line through the origin, and its predictors from zero.
func offCentre(random *rand.Rand, _ int, x []float64) (y float64) {
	for j := range x {
		x[j] = float64(j) + random.NormFloat64()
		y += x[j]
	}
	return y + 3 + random.NormFloat64()
}

func TestLeastSquaresThroughTheOriginHasItsClosedForm(t *testing.T) {
	data := generate(t, 50, 1, 1, offCentre)
	var xx, xy, yy, meat float64
	for i := range data.Rows() {
		x, y := data.Row(i)[0], data.Row(i)[1]
		xx, xy, yy = xx+x*x, xy+x*y, yy+y*y
	}
	for i := range data.Rows() {
		x, y := data.Row(i)[0], data.Row(i)[1]
		score := x * (y - xy/xx*x)
		meat += score * score
	}
	problem := throughOrigin(regression.LeastSquares)
	problem.Inference = &regression.Inference{}
	f := optimal(t, data, problem).Fits[0]
	allNear(t, "coefficients", values(f), []float64{0, xy / xx}, 1e-12)
	near(t, "R²", f.RSquared, xy*xy/xx/yy, 1e-12)
	near(t, "adjusted R²", *f.AdjustedRSquared, 1-(1-f.RSquared)*50/49, 1e-12)
	near(t, "standard error", f.Coefficients[0].Interval.StandardError, math.Sqrt(meat)/xx, 1e-12)
	if !f.NoIntercept || f.Intercept.Value != 0 || f.Intercept.Interval != nil {
		t.Errorf("got %+v", f)
	}
}

// Some best fit of two coefficients passes through two rows, so trying every pair finds it.
func TestQuantileThroughTheOriginIsTheBestOfAllVertices(t *testing.T) {
	for seed, level := range []float64{0.02, 0.3, 0.5, 0.9, 0.99} {
		plain, weights := generate(t, 40, 2, uint64(seed), offCentre), make([]float64, 40)
		for i := range weights {
			weights[i] = float64(1+i%4) / 100
		}
		data, problem := matrix(t, plain.Names(), plain.Values(), weights), throughOrigin(regression.Quantile, level)
		least := math.Inf(1)
		for i := range 40 {
			for k := range i {
				a, b := data.Row(i), data.Row(k)
				determinant, total := a[0]*b[1]-a[1]*b[0], 0.0
				for r, weight := range weights {
					row := data.Row(r)
					z := row[2] - (row[0]*(a[2]*b[1]-a[1]*b[2])+row[1]*(a[0]*b[2]-a[2]*b[0]))/determinant
					total += weight * max(z*level/(1-level), -z)
				}
				least = min(least, total)
			}
		}
		result := optimal(t, data, problem)
		near(t, "error", result.Fits[0].Error, least, 1e-8*least)
		near(t, "error of the model", quadrangle(problem, level).Error(residuals(t, data, result.Model), weights), least, 1e-8*least)
	}
}

// The slopes y/x are 1, 2, 3 and 4, with weights x that split evenly between 2 and 3.
func TestATiedQuantileThroughTheOriginTakesTheLowerFit(t *testing.T) {
	data := matrix(t, []string{"x", "y"}, []float64{1, 1, 4, 8, 2, 6, 3, 12}, nil)
	allNear(t, "coefficients", values(optimal(t, data, throughOrigin(regression.Quantile, 0.5)).Fits[0]), []float64{0, 2}, 1e-14)
}

func TestExpectileThroughTheOriginHasNoSlopeLeft(t *testing.T) {
	data := generate(t, 300, 3, 1, offCentre)
	result := optimal(t, data, throughOrigin(regression.Expectile, 0.9))
	slope := make([]float64, 3)
	for i, z := range residuals(t, data, result.Model) {
		for j := range slope {
			slope[j] += (0.9*max(z, 0) + 0.1*min(z, 0)) * data.Row(i)[j] / 300
		}
	}
	allNear(t, "gradient", slope, make([]float64, 3), 1e-10)
}

// The indicators of every group make up for the intercept, which is then no term's double.
func TestAFullSetOfIndicatorsStandsInForTheIntercept(t *testing.T) {
	data := generate(t, 5000, 4, 1, func(random *rand.Rand, i int, x []float64) float64 {
		x[i%2], x[2] = 1, 1e4+random.NormFloat64()
		x[3] = 2 * x[2]
		return x[0] + x[2] + random.NormFloat64()
	})
	for _, kind := range []regression.Kind{regression.LeastSquares, regression.Quantile, regression.Expectile} {
		problem := throughOrigin(kind, 0.8)
		problem.Inference = &regression.Inference{Estimator: regression.Bootstrap, Resamples: 3}
		got, want := optimal(t, data, problem).Fits[0], optimal(t, data, ofY(kind, 0.8)).Fits[0]
		near(t, "error", got.Error, want.Error, 1e-7*want.Error)
		if got.Intercept.Value != 0 || got.Coefficients[1].Redundant || !got.Coefficients[3].Redundant || got.Coefficients[0].Interval == nil {
			t.Errorf("kind %d: got %+v", kind, got)
		}
	}
}

func TestKindsThatNeedAnInterceptRefuseToGoWithout(t *testing.T) {
	for _, kind := range []regression.Kind{regression.Superquantile, regression.ExpectileLinear} {
		err := regression.Check([]string{"x", "y"}, throughOrigin(kind, 0.9), regression.Options{})
		if fault, ok := errors.AsType[*scenario.InputError](err); !ok || fault.Field != "no_intercept" {
			t.Errorf("kind %d: got %v", kind, err)
		}
	}
}

func TestASingularSandwichWarnsInPlaceOfStandardErrors(t *testing.T) {
	for seed := range uint64(12) {
		groups := 2 + int(seed%3)
		data := generate(t, 900, groups-1, seed, func(random *rand.Rand, i int, x []float64) float64 {
			group := random.IntN(groups)
			if group > 0 {
				x[group-1] = 1
			}
			if group == int(seed)%groups { // most of one group ties at its median
				return math.Round(random.NormFloat64() / 2)
			}
			return random.NormFloat64()
		})
		problem := ofY(regression.Quantile, 0.5)
		problem.Inference = &regression.Inference{}
		result := optimal(t, data, problem)
		warned := slices.ContainsFunc(result.Warnings, func(w string) bool { return strings.Contains(w, "bootstrap") })
		if interval := result.Fits[0].Coefficients[0].Interval; !warned || interval != nil {
			t.Errorf("seed %d: got %+v and the warnings %q", seed, interval, result.Warnings)
		}
	}
}
