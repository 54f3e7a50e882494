package regression_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/tailopt/tailopt/internal/resume"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression"
)

// stocks returns a column "market" and so many that follow it, of which the second is constant.
func stocks(t testing.TB, rows, count int) (*scenario.Matrix, []string) {
	t.Helper()
	random, names := rand.New(rand.NewPCG(1, 2)), []string{"market"}
	for j := range count {
		names = append(names, "s"+strconv.Itoa(j))
	}
	values := make([]float64, 0, rows*len(names))
	for range rows {
		market := 0.01 * random.NormFloat64()
		values = append(values, market)
		for j := range count {
			values = append(values, float64(j%7)/4*market+0.02*random.NormFloat64())
		}
		values[len(values)-count+1] = 0
	}
	m, err := scenario.New(names, values, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m, names[1:]
}

func TestABatchGivesEachResponseItsOwnRegression(t *testing.T) {
	m, responses := stocks(t, 90, 6)
	square := []regression.Term{{Factors: []regression.Factor{{Column: "market", Power: 2}}}}
	for name, problem := range map[string]regression.Problem{
		"least squares": {Kind: regression.LeastSquares},
		"quantiles":     {Kind: regression.Quantile, Levels: []float64{0.1, 0.85}},
		"local terms":   {Kind: regression.Expectile, Levels: []float64{0.8}, Terms: square, Locality: &regression.Locality{Point: map[string]float64{"market": 0}}},
	} {
		results, err := regression.Batch{Problem: problem, Responses: responses}.Regress(t.Context(), m, regression.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if problem.Terms == nil {
			problem.Predictors = []string{"market"}
		}
		for k, got := range results {
			problem.Response = responses[k]
			want, err := regression.Regress(t.Context(), m, problem, regression.Options{})
			if err != nil {
				if k != 1 || got.Status != solver.NoSolution || !strings.Contains(got.Message, "nothing to explain") {
					t.Errorf("%s of %s: %+v, where one call gives %v", name, responses[k], got, err)
				}
				continue
			}
			for l, fit := range want.Fits {
				if each := got.Fits[l]; got.Status != solver.Optimal || math.Abs(each.Error-fit.Error) > 1e-9*fit.Error ||
					math.Abs(each.Coefficients[0].Value-fit.Coefficients[0].Value) > 1e-6 {
					t.Errorf("%s of %s: %+v, want %+v", name, responses[k], each, fit)
				}
			}
		}
	}
}

func TestABatchIsCheckedAsAWhole(t *testing.T) {
	names, squares := []string{"x", "a", "b"}, regression.Problem{Kind: regression.LeastSquares}
	for want, b := range map[string]regression.Batch{
		`responses[1], column "c"`:                    {Problem: squares, Responses: []string{"a", "c"}},
		`responses[1], column "a": it is given twice`: {Problem: squares, Responses: []string{"a", "a"}},
		"responses: every column":                     {Problem: squares, Responses: names},
		"responses: give either":                      {Problem: regression.Problem{Response: "a"}, Responses: names[2:]},
		`responses[1], column "b": a response cannot`: {Problem: regression.Problem{Kind: regression.LeastSquares, Predictors: []string{"b"}}, Responses: names[1:]},
		"levels": {Problem: regression.Problem{Kind: regression.Quantile}, Responses: names[1:]},
	} {
		if input, ok := errors.AsType[*scenario.InputError](b.Check(names, regression.Options{})); !ok || !strings.HasPrefix(input.Error(), want) {
			t.Errorf("got %v, want %q", input, want)
		}
	}
}

func TestAStoppedBatchKeepsTheResponsesDone(t *testing.T) {
	m, responses := stocks(t, 30, 500)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	batch := regression.Batch{Problem: regression.Problem{Kind: regression.LeastSquares}, Responses: responses[2:]}
	results, err := batch.Regress(ctx, m, regression.Options{Progress: func(regression.Progress) { stop() }})
	count := map[solver.Status]int{}
	for _, result := range results {
		if count[result.Status]++; (result.Status == solver.Optimal) == (result.StoppedBy == solver.StopRequested) {
			t.Errorf("a result is %+v", result)
		}
	}
	if err != nil || count[solver.Optimal] == 0 || count[solver.NoSolution] == 0 {
		t.Errorf("the statuses are %v, %v", count, err)
	}
}

func TestAResumedBatchGivesEachResponseItsOwnFinishedFit(t *testing.T) {
	m, responses := stocks(t, 90, 6)
	batch := regression.Batch{Problem: regression.Problem{Kind: regression.Quantile, Levels: []float64{0.85}}, Responses: responses}
	var mu sync.Mutex
	var stored []byte
	var runs [2][]*regression.Result
	var computed [2]int
	for run := range runs {
		log, err := resume.NewLog(stored, func(part []byte) {
			mu.Lock()
			defer mu.Unlock()
			stored, computed[run] = append(stored, part...), computed[run]+1
		})
		if err == nil {
			runs[run], err = batch.Regress(resume.With(t.Context(), log), m, regression.Options{})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	for k, first := range runs[0] {
		if again := runs[1][k]; !reflect.DeepEqual(again.Fits, first.Fits) || computed != [2]int{5, 0} {
			t.Errorf("%s: %+v became %+v, after %v fits", responses[k], first.Fits, again.Fits, computed)
		}
	}
}

func BenchmarkBatch(b *testing.B) {
	m, responses := stocks(b, 90, 500)
	for name, problem := range map[string]regression.Problem{
		"squares":  {Kind: regression.LeastSquares},
		"quantile": {Kind: regression.Quantile, Levels: []float64{0.05}},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := (regression.Batch{Problem: problem, Responses: responses}).Regress(b.Context(), m, regression.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
