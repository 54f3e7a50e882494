package regression_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/regression"
)

func TestMain(m *testing.M) {
	// A flag on the command line, which is parsed later, chooses another seed.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// drawData returns data with a response that is not constant, often degenerate:
// ties, indicators, repeated rows and columns, outliers, uneven probabilities.
func drawData(t *rapid.T, mostRows, mostPredictors int) *scenario.Matrix {
	predictors := rapid.IntRange(1, mostPredictors).Draw(t, "predictors")
	rows := rapid.IntRange(predictors+2, mostRows).Draw(t, "rows")
	shape := rapid.SampledFrom([]string{"normal", "heavy", "whole", "sparse", "repeated", "collinear", "nearly exact"}).Draw(t, "shape")
	seed := rapid.Uint64().Draw(t, "seed")
	data := generate(t, rows, predictors, seed, func(random *rand.Rand, i int, x []float64) float64 {
		if shape == "repeated" {
			random = rand.New(rand.NewPCG(seed, uint64(i/2)))
		}
		y := heteroscedastic(random, i, x)
		switch shape {
		case "heavy":
			x[0] /= random.Float64()
			y += random.NormFloat64() / random.Float64()
		case "whole":
			for j := range x {
				x[j] = math.Round(x[j])
			}
			y = math.Round(y)
		case "sparse":
			for j := range x {
				x[j] = max(x[j]-1, 0)
			}
			y = max(y-1, 0)
		case "collinear":
			x[len(x)-1] = 2*x[0] + 1
		case "nearly exact":
			y = x[0] + 1e-5*random.NormFloat64()
		}
		if i == 0 {
			y += 0.5 * float64(len(shape)%2)
		}
		return y
	})
	var probabilities []float64
	random := rand.New(rand.NewPCG(seed, 1))
	switch weights := rapid.SampledFrom([]string{"equal", "equal", "uneven", "decaying"}).Draw(t, "weights"); weights {
	case "uneven":
		for i := range rows {
			probabilities = append(probabilities, random.ExpFloat64()*float64(min(random.IntN(5)+max(predictors+2-i, 0), 1)))
		}
	case "decaying":
		for i := range rows {
			probabilities = append(probabilities, math.Pow(0.9, float64(i)))
		}
	}
	data = matrix(t, data.Names(), data.Values(), probabilities)
	if data.Deviations()[predictors] == 0 {
		t.Skip("the response is constant")
	}
	return data
}

func drawProblem(t *rapid.T, among ...regression.Kind) regression.Problem {
	if among == nil {
		among = []regression.Kind{regression.Superquantile, regression.Quantile, regression.Expectile, regression.ExpectileLinear, regression.LeastSquares}
	}
	level := rapid.SampledFrom([]float64{0.9, 0.75, 0.51, 0.3, 0.02, 0.99}).Draw(t, "level")
	problem := ofY(rapid.SampledFrom(among).Draw(t, "kind"), level)
	if problem.Kind == regression.Superquantile && rapid.Bool().Draw(t, "quadrature") {
		problem.Quadrature = &regression.Quadrature{
			Rule:      rapid.SampledFrom([]riskcore.Rule{riskcore.LeftRule, riskcore.RightRule, riskcore.SimpsonRule}).Draw(t, "rule"),
			Intervals: 2 * rapid.IntRange(1, 5).Draw(t, "pairs"),
		}
	}
	return problem
}

// slack is the least difference in an error that matters, beside the fit's own.
func slack(data *scenario.Matrix, f regression.Fit) float64 {
	return 1e-7*f.Error + 1e-11*data.Deviations()[data.Columns()-1]
}

func TestErrorEqualsDeviationAtTheOptimum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data, problem := drawData(t, 300, 8), drawProblem(t)
		result := optimal(t, data, problem)
		f, r := result.Fits[0], residuals(t, data, result.Model)
		q, p := quadrangle(problem, f.Level), data.Probabilities()
		near(t, "error", q.Error(r, p), f.Error, slack(data, f))
		near(t, "deviation", q.Deviation(r, p), f.Error, slack(data, f))
		near(t, "statistic", q.Statistic(r, p), 0, slack(data, f))
	})
}

// With one predictor the deviation is a convex function of one slope, whose least
// value a ternary search finds.
func TestSimpleRegressionAgreesWithALineSearch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data, problem := drawData(t, 150, 1), drawProblem(t)
		f := optimal(t, data, problem).Fits[0]
		deviation := func(slope float64) float64 {
			return quadrangle(problem, f.Level).Deviation(data.Losses(nil, []float64{slope, -1}), data.Probabilities())
		}
		low, high := f.Coefficients[0].Value-100, f.Coefficients[0].Value+100
		for range 100 {
			if third := (high - low) / 3; deviation(low+third) < deviation(high-third) {
				high -= third
			} else {
				low += third
			}
		}
		near(t, "error", f.Error, deviation(low), slack(data, f))
		if f.LowerBound > deviation(low)+slack(data, f)/100 {
			t.Errorf("the lower bound %.15g is above %.15g", f.LowerBound, deviation(low))
		}
	})
}

func TestFitsAgreeWithTheFullPrograms(t *testing.T) {
	testenv.NeedHiGHS(t)
	rapid.Check(t, func(t *rapid.T) {
		data := drawData(t, 40, 5)
		problem := drawProblem(t, regression.Superquantile, regression.Quantile, regression.ExpectileLinear)
		if problem.Kind == regression.Superquantile && problem.Quadrature == nil {
			data = matrix(t, data.Names(), data.Values(), nil)
		}
		f := optimal(t, data, problem).Fits[0]
		problem.Formulation = regression.ByFullProgram
		near(t, "error", f.Error, optimal(t, data, problem).Fits[0].Error, slack(data, f))
	})
}

func TestExpectileByErrorAgreesWithByDeviation(t *testing.T) {
	compare := func(t tester, data *scenario.Matrix, problem regression.Problem) {
		f := optimal(t, data, problem).Fits[0]
		problem.Formulation = regression.ByError
		near(t, "error", optimal(t, data, problem).Fits[0].Error, f.Error, slack(data, f))
	}
	rapid.Check(t, func(t *rapid.T) { compare(t, drawData(t, 200, 6), drawProblem(t, regression.ExpectileLinear)) })
	for _, level := range []float64{0.2, 0.9} { // enough rows to be pooled
		compare(t, generate(t, 30_000, 4, 1, heteroscedastic), ofY(regression.ExpectileLinear, level))
	}
}

func TestUnitsAndOrderChangeOnlyWhatTheyShould(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data, problem := drawData(t, 100, 5), drawProblem(t)
		scales := rapid.SliceOfN(rapid.SampledFrom([]float64{1, 0x1p-20, 0x1p30, 0x1p-100}), data.Columns(), data.Columns()).Draw(t, "scales")
		var cells []float64
		for i := range data.Rows() {
			for j, value := range data.Row(i) {
				cells = append(cells, scales[j]*value)
			}
		}
		names, probabilities := slices.Clone(data.Names()), slices.Clone(data.Probabilities())
		slices.Reverse(cells)
		slices.Reverse(names)
		slices.Reverse(probabilities)
		f, g := optimal(t, data, problem).Fits[0], optimal(t, matrix(t, names, cells, probabilities), problem).Fits[0]
		near(t, "R²", g.RSquared, f.RSquared, 1e-7)
	})
}

func TestAWholeWeightIsARepeatedRow(t *testing.T) {
	data := generate(t, 60, 3, 1, heteroscedastic)
	var repeated, weights []float64
	for i := range data.Rows() {
		weights = append(weights, float64(i%4))
		repeated = append(repeated, slices.Repeat(data.Row(i), i%4)...)
	}
	for name, kind := range kinds {
		problem := ofY(kind, 0.77)
		weighted := optimal(t, matrix(t, data.Names(), data.Values(), weights), problem)
		allNear(t, name, values(weighted.Fits[0]), values(optimal(t, matrix(t, data.Names(), repeated, nil), problem).Fits[0]), 1e-6)
		if weighted.Rows != 45 {
			t.Errorf("%d rows of positive probability, want 45", weighted.Rows)
		}
	}
}
