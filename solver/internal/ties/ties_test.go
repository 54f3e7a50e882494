package ties_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/search"
	"github.com/tailopt/tailopt/solver/internal/ties"
)

func preferred(t *testing.T, m *model.Model) []float64 {
	t.Helper()
	b, solve := bound.New(m, bound.DefaultGap(m)), search.Solver{Policy: recovery.ForDense(0), Meter: new(progress.Meter)}.Close
	if err := solve(t.Context(), b); err != nil {
		t.Fatal(err)
	}
	ties.Break(t.Context(), solve, b)
	ties.Enlarge(b)
	if ties.Polish(b); !b.Closed() {
		t.Errorf("the bounds have opened to [%v, %v]", b.Lower, b.Upper)
	}
	return b.Best.Positions
}

// withColumn returns normal scenarios with one more column, made from each row.
func withColumn(n int, last func(row []float64) float64) *pass.Scenarios {
	rows := modeltest.Normal(8, n, 3)
	for i, row := range rows {
		floats.AddConst(0.2, row)
		rows[i] = append(row, last(row))
	}
	return modeltest.Data(rows...)
}

func TestOfEquallyRiskyPortfoliosTheHighestReturnWins(t *testing.T) {
	data := modeltest.Data([]float64{-2, -2, -5}, []float64{1, 3, 9}, []float64{0, 1, 4})
	if got := preferred(t, modeltest.LeastRisk(data, measure.WorstCase{}, 0, modeltest.LongOnly)); !slices.Equal(got, []float64{0, 1, 0}) {
		t.Errorf("got %v", got)
	}
}

func TestOfEquallyGainfulPortfoliosTheLeastRiskWins(t *testing.T) {
	data := modeltest.Data([]float64{-1, 0, 0}, []float64{3, 2, 1})
	m := modeltest.LeastRisk(data, measure.WorstCase{}, 0, modeltest.LongOnly, func(m *model.Model) {
		m.Objective = model.Direct{Expression: m.Gain.Times(-1), Negated: true}
	})
	if got := preferred(t, m); !slices.Equal(got, []float64{0, 1, 0}) {
		t.Errorf("got %v", got)
	}
}

func TestOfTwinsTheOneThatIsHeldIsKept(t *testing.T) {
	for _, of := range []measure.Measure{measure.CVaR{}, measure.Variance{}} {
		data := withColumn(200, func(row []float64) float64 { return row[0] })
		got := preferred(t, modeltest.LeastRisk(data, of, 0.9, modeltest.LongOnly, func(m *model.Model) { m.Current[3] = 1 }))
		if got[0] != 0 || got[3] < 0.1 {
			t.Errorf("%T: got %v", of, got)
		}
	}
}

func TestARatioHoldsNoIdleCash(t *testing.T) {
	noBudget := func(m *model.Model) { clear(m.Lower) }
	for _, rows := range []int{100, 5000} {
		for k, limits := range []modeltest.Option{modeltest.LongOnly, noBudget} {
			data := withColumn(rows, func([]float64) float64 { return 0 })
			got := preferred(t, modeltest.LeastRisk(data, measure.CVaR{}, 0.9, limits, modeltest.BestRatio))
			if got[3] != 0 || math.Abs(floats.Sum(got)-1) > 1e-9 {
				t.Errorf("%d rows, limits %d: got %v", rows, k, got)
			}
		}
	}
}

func TestAPerfectHedgeIsExact(t *testing.T) {
	for _, of := range []measure.Measure{measure.CVaR{}, measure.Expectile{}, measure.Variance{}} {
		var rows [][]float64
		for _, gain := range []float64{3, -7, 1, 4, -2} {
			rows = append(rows, []float64{0.3 * gain, 0.125 * gain})
		}
		if got := preferred(t, modeltest.LeastRisk(modeltest.Data(rows...), of, 0.8, modeltest.Hedge)); got[1] != -2.4 {
			t.Errorf("%T: got %v", of, got)
		}
	}
}
