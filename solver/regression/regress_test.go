package regression_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression"
)

// weightedLeastSquares fits the last column by gonum's QR factorisation.
func weightedLeastSquares(t *testing.T, data *scenario.Matrix, weight func(row int) float64) []float64 {
	t.Helper()
	size := data.Columns()
	x, y := mat.NewDense(data.Rows(), size, nil), mat.NewVecDense(data.Rows(), nil)
	for i := range data.Rows() {
		root := math.Sqrt(weight(i))
		x.Set(i, 0, root)
		for j, value := range data.Row(i)[:size-1] {
			x.Set(i, 1+j, root*value)
		}
		y.SetVec(i, root*data.Row(i)[size-1])
	}
	var coefficients mat.VecDense
	if err := coefficients.SolveVec(x, y); err != nil {
		t.Fatal(err)
	}
	return coefficients.RawVector().Data
}

func TestLeastSquaresAgreesWithQR(t *testing.T) {
	data := generate(t, 500, 6, 1, heteroscedastic)
	f := optimal(t, data, ofY(regression.LeastSquares)).Fits[0]
	allNear(t, "coefficients", values(f), weightedLeastSquares(t, data, func(int) float64 { return 1 }), 1e-13)
}

func TestExpectileIsAFixedPointOfReweighting(t *testing.T) {
	rare := func(random *rand.Rand, i int, x []float64) float64 {
		y := heteroscedastic(random, i, x)
		x[1] = max(1-math.Abs(float64(i-777)), 0)
		return y
	}
	for _, data := range []*scenario.Matrix{generate(t, 300, 4, 1, heteroscedastic), generate(t, 20_000, 20, 1, rare)} {
		for _, level := range []float64{0.1, 0.999} {
			result := optimal(t, data, ofY(regression.Expectile, level))
			r := residuals(t, data, result.Model)
			want := weightedLeastSquares(t, data, func(i int) float64 {
				if r[i] > 0 {
					return level
				}
				return 1 - level
			})
			allNear(t, "coefficients", values(result.Fits[0]), want, 1e-10)
		}
	}
}

// Rockafellar, Royset and Miranda (2013), after theorem 2.
func TestThreePointsHaveLeastErrorTwoThirds(t *testing.T) {
	data := matrix(t, []string{"x", "y"}, []float64{1, 1, 2, 2, 3, 1}, nil)
	for _, level := range []float64{0.7, 0.9, 0.999} {
		f := optimal(t, data, ofY(regression.Superquantile, level)).Fits[0]
		slope := f.Coefficients[0].Value
		near(t, "error", f.Error, 2.0/3, 1e-12)
		near(t, "slope", slope, 0, 1+1e-9)
		near(t, "intercept", f.Intercept.Value, max(1-slope, 2-2*slope, 1-3*slope), 1e-12)
	}
}

func TestSuperquantileOnEngelAgreesWithThePapersPrograms(t *testing.T) {
	testenv.NeedHiGHS(t)
	data := sharedData(t, "engel.csv")
	for _, quadrature := range []*regression.Quadrature{nil, {Rule: riskcore.SimpsonRule, Intervals: 10}} {
		problem := regression.Problem{Response: "foodexp", Kind: regression.Superquantile, Levels: []float64{0.95}, Quadrature: quadrature}
		fast := optimal(t, data, problem).Fits[0]
		problem.Formulation = regression.ByFullProgram
		allNear(t, "coefficients", values(fast), values(optimal(t, data, problem).Fits[0]), 1e-5)
	}
}

func TestLeftAndRightRulesEncloseTheExactError(t *testing.T) {
	data := generate(t, 2000, 3, 1, heteroscedastic)
	problem := ofY(regression.Superquantile, 0.9)
	exact := optimal(t, data, problem).Fits[0].Error
	errorBy := func(rule riskcore.Rule) float64 {
		problem.Quadrature = &regression.Quadrature{Rule: rule}
		return optimal(t, data, problem).Fits[0].Error
	}
	left, right := errorBy(riskcore.LeftRule), errorBy(riskcore.RightRule)
	if !(left < exact && exact < right) {
		t.Errorf("%v and %v do not enclose %v", left, right, exact)
	}
	near(t, "Simpson's error", errorBy(riskcore.SimpsonRule), exact, (right-left)/10)
}

func TestSuperquantileTakesManyPredictorsAndManyTies(t *testing.T) {
	indicators := func(random *rand.Rand, _ int, x []float64) (y float64) {
		for j := range x {
			x[j] = float64(random.IntN(2))
			y += x[j] / 2
		}
		return math.Round(y + 2*random.NormFloat64())
	}
	for _, data := range []*scenario.Matrix{generate(t, 1500, 60, 1, heteroscedastic), generate(t, 5000, 8, 1, indicators)} {
		problem := ofY(regression.Superquantile, 0.9)
		problem.Quadrature = &regression.Quadrature{Rule: riskcore.LeftRule, Intervals: 1}
		// That rule's deviation is the quantile quadrangle's, which the solver minimises.
		want := optimal(t, data, ofY(regression.Quantile, 0.9)).Fits[0].Error
		near(t, "error", optimal(t, data, problem).Fits[0].Error, want, 1e-8*want)
		optimal(t, data, ofY(regression.Superquantile, 0.9, 0.99))
	}
}

func TestRSquaredIsTheUsualOneForLeastSquares(t *testing.T) {
	data := sharedData(t, "engel.csv")
	f := optimal(t, data, regression.Problem{Response: "foodexp", Kind: regression.LeastSquares}).Fits[0]
	explained := math.Pow(f.Coefficients[0].Value*data.Deviations()[0]/data.Deviations()[1], 2)
	near(t, "R²", f.RSquared, explained, 1e-13)
	near(t, "adjusted R²", *f.AdjustedRSquared, 1-(1-explained)*234/233, 1e-13)
}

func TestRSquaredComparesWithTheBestConstant(t *testing.T) {
	data := generate(t, 200, 2, 1, heteroscedastic)
	alone := matrix(t, []string{"y"}, data.Losses(nil, []float64{0, 0, -1}), nil)
	for name, kind := range kinds {
		f, constant := optimal(t, data, ofY(kind, 0.8)).Fits[0], optimal(t, alone, ofY(kind, 0.8)).Fits[0]
		near(t, name+" R²", f.RSquared, 1-f.Error/constant.Error, 1e-13)
		near(t, name+" R² of a constant", constant.RSquared, 0, 0)
		near(t, name+" constant", constant.Intercept.Value, quadrangle(ofY(kind), 0.8).Statistic(alone.Values(), nil), 1e-13)
	}
}

func TestCrossingsAreCountedOnEveryRow(t *testing.T) {
	// The spread vanishes in the middle, which straight lines cannot follow.
	data := generate(t, 400, 1, 1, func(random *rand.Rand, i int, x []float64) float64 {
		if x[0] = random.Float64(); i%50 == 0 {
			x[0] = 3
			return 0.1 * random.NormFloat64()
		}
		return (1 - x[0]) * random.NormFloat64()
	})
	result := optimal(t, data, ofY(regression.Expectile, 0.9, 0.1))
	parallel := generate(t, 400, 1, 1, func(random *rand.Rand, _ int, x []float64) float64 {
		x[0] = random.Float64()
		return x[0] + random.NormFloat64()
	})
	if len(optimal(t, parallel, ofY(regression.Expectile, 0.9, 0.1)).Crossings) > 0 {
		t.Error("fits that are in order are said to cross")
	}
	want := regression.Crossing{LowerLevel: 0.1, UpperLevel: 0.9}
	high, low := values(result.Fits[0]), values(result.Fits[1])
	for i := range data.Rows() {
		if excess := low[0] - high[0] + (low[1]-high[1])*data.Row(i)[0]; excess > 0 {
			want.Rows++
			want.Largest = max(want.Largest, excess)
		}
	}
	if len(result.Crossings) != 1 {
		t.Fatalf("crossings %+v, want %+v", result.Crossings, want)
	}
	got := result.Crossings[0]
	allNear(t, "crossing", []float64{got.LowerLevel, got.UpperLevel, float64(got.Rows), got.Probability, got.Largest, data.Row(got.WorstRow)[0]},
		[]float64{0.1, 0.9, float64(want.Rows), float64(want.Rows) / 400, want.Largest, 3}, 1e-12)
}

func TestLocalWeightsTrackACurvedSuperquantile(t *testing.T) {
	data := generate(t, 20_000, 1, 1, func(random *rand.Rand, _ int, x []float64) float64 {
		x[0] = 200*random.Float64() - 100
		return x[0]*x[0]/1000 + random.NormFloat64()
	})
	const want = 0.4 + 1.7550 // at x = 20
	problem := ofY(regression.Superquantile, 0.9)
	global := values(optimal(t, data, problem).Fits[0])
	estimate := func(kernel regression.Kernel) float64 {
		problem.Locality = &regression.Locality{Point: map[string]float64{"x0": 20}, Kernel: kernel}
		f := optimal(t, data, problem).Fits[0]
		near(t, "estimate", *f.LocalEstimate, f.Intercept.Value+20*f.Coefficients[0].Value, 1e-12)
		return *f.LocalEstimate
	}
	near(t, "Gaussian estimate", estimate(regression.Gaussian), want, 0.15)
	near(t, "inverse-distance estimate", estimate(regression.InverseDistance), want, 0.7*math.Abs(global[0]+20*global[1]-want))
}

func TestLocalWeightsMultiplyTheProbabilities(t *testing.T) {
	cells := []float64{0, 1, 1, 3, 2, 2, 4, 7, 3, 0}
	data := matrix(t, []string{"x", "y"}, cells, []float64{1, 2, 1, 1, 3})
	problem := ofY(regression.LeastSquares)
	want := optimal(t, matrix(t, data.Names(), cells, []float64{1.0 / 2, 2, 1, 1.0 / 2, 3}), problem).Fits[0]
	problem.Locality = &regression.Locality{Point: map[string]float64{"x": 2}} // a row coincides with it
	allNear(t, "coefficients", values(optimal(t, data, problem).Fits[0]), values(want), 1e-13)
}

func TestAStoppedCallHasItsBestFitAndTrueBounds(t *testing.T) {
	data := generate(t, 20_000, 5, 1, heteroscedastic)
	for _, kind := range []regression.Kind{regression.Quantile, regression.Expectile, regression.Superquantile} {
		problem := ofY(kind, 0.95, 0.8)
		least := optimal(t, data, problem).Fits[0].Error
		ctx, stop := context.WithCancel(t.Context())
		result, err := regression.Regress(ctx, data, problem, regression.Options{Progress: func(regression.Progress) { stop() }})
		stop()
		if err != nil || result.Status != solver.Feasible || result.StoppedBy != solver.StopRequested || len(result.Fits) != 1 {
			t.Fatalf("%+v, %v", result, err)
		}
		if f := result.Fits[0]; f.Status != solver.Feasible || f.LowerBound > least || f.Error < least {
			t.Errorf("%+v does not enclose %v", f, least)
		}

		result, err = regression.Regress(t.Context(), data, problem, regression.Options{TimeLimit: time.Nanosecond})
		if err != nil || result.Status != solver.Feasible || result.StoppedBy != solver.TimeLimit {
			t.Errorf("%+v, %v", result, err)
		}
	}
}

func TestResultsDoNotDependOnTheCores(t *testing.T) {
	data := generate(t, 60_000, 20, 1, heteroscedastic)
	fits := func(cores int) (all []regression.Fit) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		for _, kind := range []regression.Kind{regression.Expectile, regression.Superquantile} {
			all = append(all, optimal(t, data, ofY(kind, 0.98)).Fits...)
		}
		return all
	}
	if one, four := fits(1), fits(4); !reflect.DeepEqual(one, four) {
		t.Errorf("one core gives %+v, and four give %+v", one, four)
	}
}

// One n × n matrix would be 20 GB.
func TestAllocationGrowsWithTheRowsAndNotTheirSquare(t *testing.T) {
	data := generate(t, 50_000, 2, 1, heteroscedastic)
	for name, kind := range kinds {
		problem := ofY(kind, 0.9)
		problem.Inference = &regression.Inference{}
		if kind == regression.ExpectileLinear || kind == regression.Superquantile {
			problem.Inference.Resamples = 2
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		optimal(t, data, problem)
		runtime.ReadMemStats(&after)
		if perRow := (after.TotalAlloc - before.TotalAlloc) / 50_000; perRow > 4000 {
			t.Errorf("%s allocated %d bytes for each row", name, perRow)
		}
	}
}
