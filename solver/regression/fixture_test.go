package regression_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression"
)

var kinds = map[string]regression.Kind{
	"least-squares":    regression.LeastSquares,
	"quantile":         regression.Quantile,
	"expectile":        regression.Expectile,
	"expectile-linear": regression.ExpectileLinear,
	"superquantile":    regression.Superquantile,
}

// ofY regresses y on every other column.
func ofY(kind regression.Kind, levels ...float64) regression.Problem {
	if kind == regression.LeastSquares {
		levels = nil
	}
	return regression.Problem{Response: "y", Kind: kind, Levels: levels}
}

func quadrangle(problem regression.Problem, level float64) riskcore.Quadrangle {
	if q := problem.Quadrature; q != nil {
		return riskcore.QuadratureQuadrangle(level, q.Rule, q.Intervals)
	}
	return map[regression.Kind]riskcore.Quadrangle{
		regression.LeastSquares:    riskcore.VarianceQuadrangle(),
		regression.Quantile:        riskcore.QuantileQuadrangle(level),
		regression.Expectile:       riskcore.ExpectileVarianceQuadrangle(level),
		regression.ExpectileLinear: riskcore.ExpectileQuadrangle(level),
		regression.Superquantile:   riskcore.SuperquantileQuadrangle(level),
	}[problem.Kind]
}

// tester is what testing and rapid have in common.
type tester interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// generate returns a matrix with the columns x0, x1, … and y, whose rows are set by
// fill, which returns y.
func generate(t tester, rows, predictors int, seed uint64, fill func(random *rand.Rand, i int, x []float64) float64) *scenario.Matrix {
	t.Helper()
	var names []string
	for j := range predictors {
		names = append(names, fmt.Sprint("x", j))
	}
	random := rand.New(rand.NewPCG(seed, 0))
	values := make([]float64, rows*(predictors+1))
	for i := range rows {
		row := values[i*(predictors+1):]
		row[predictors] = fill(random, i, row[:predictors])
	}
	return matrix(t, append(names, "y"), values, nil)
}

// heteroscedastic has normal predictors, and noise that grows with the first.
func heteroscedastic(random *rand.Rand, _ int, x []float64) (y float64) {
	for j := range x {
		x[j] = random.NormFloat64()
		y += x[j] / float64(1+j)
	}
	return y + math.Exp(x[0]/3)*random.NormFloat64()
}

func matrix(t tester, names []string, values, probabilities []float64) *scenario.Matrix {
	t.Helper()
	m, err := scenario.New(names, values, probabilities)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return m
}

// sharedData reads one of the public data sets, whose cells are all numbers.
func sharedData(t *testing.T, name string) *scenario.Matrix {
	t.Helper()
	file, err := os.Open(testenv.Shared(t, "data", name))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var values []float64
	for _, record := range records[1:] {
		for _, cell := range record {
			value, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				t.Fatal(err)
			}
			values = append(values, value)
		}
	}
	return matrix(t, records[0], values, nil)
}

// optimal regresses, and requires an optimal result whose streamed bounds only
// tightened and enclosed its error.
func optimal(t tester, data *scenario.Matrix, problem regression.Problem) *regression.Result {
	t.Helper()
	var events []regression.Progress
	result, err := regression.Regress(context.Background(), data, problem, regression.Options{
		Progress: func(p regression.Progress) { events = append(events, p) },
	})
	if err != nil {
		t.Fatalf("%v", err)
	}
	if result.Status != solver.Optimal {
		t.Fatalf("status %d: %s\n%+v", result.Status, result.Message, result.Fits)
	}
	for k, p := range events {
		if least := result.Fits[p.Fit].Error; p.LowerBound > least*(1+1e-6) || p.UpperBound < least*(1-1e-6) {
			t.Errorf("the bounds [%g, %g] exclude the error %g", p.LowerBound, p.UpperBound, least)
		}
		if before := events[max(k-1, 0)]; before.Fit == p.Fit && (p.LowerBound < before.LowerBound || p.UpperBound > before.UpperBound) {
			t.Errorf("the bounds loosened from %+v to %+v", before, p)
		}
	}
	return result
}

// values lists the intercept and the slopes.
func values(f regression.Fit) []float64 {
	list := []float64{f.Intercept.Value}
	for _, c := range f.Coefficients {
		list = append(list, c.Value)
	}
	return list
}

// residuals returns y, the last column, less the first equation's predictions.
func residuals(t tester, data *scenario.Matrix, model regression.Model) []float64 {
	t.Helper()
	r, err := model.Predict(0, data)
	if err != nil {
		t.Fatalf("%v", err)
	}
	for i := range r {
		r[i] = data.Row(i)[data.Columns()-1] - r[i]
	}
	return r
}

func near(t tester, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.15g, want %.15g within %.3g", what, got, want, tolerance)
	}
}

func allNear(t tester, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s = %v, want %v", what, got, want)
	}
	for j := range want {
		near(t, fmt.Sprintf("%s[%d]", what, j), got[j], want[j], tolerance)
	}
}
