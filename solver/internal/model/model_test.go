package model_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
)

func TestARiskThatRemainsOfHugePositionsIsExact(t *testing.T) {
	// The last two columns differ by 2⁻⁴⁰ times the first, which 2⁴⁰ of their spread cancels but for a quarter.
	var rows [][]float64
	for _, gain := range []float64{-4, 1, 2, 1} {
		rows = append(rows, []float64{gain, 1000.0/1024 + gain*0x1p-40, 1000.0 / 1024})
	}
	m := modeltest.LeastRisk(modeltest.Data(rows...), measure.CVaR{}, 0.75, modeltest.Hedge)
	const size = 0.75*0x1p40 + 0x1p-10
	p := m.Evaluate([]float64{1, -size, size})
	if got, want := m.Value(p), 4*(1-size*0x1p-40); !p.Compensated() || math.Abs(got-want) > 1e-15 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNoPortfolioMeetsALimitByGrowingHuge(t *testing.T) {
	m := modeltest.LeastRisk(modeltest.Data(modeltest.Normal(1, 10, 2)...), measure.CVaR{}, 0.5, modeltest.Limit(model.Budget, "budget", 1, 1, 1, 1))
	for _, test := range []struct {
		positions []float64
		meets     bool
	}{{[]float64{0.5, 0.5 + 1e-10}, true}, {[]float64{0.5, 0.5 + 1e-8}, false}, {[]float64{1e12 + 1, -1e12}, true}, {[]float64{1e12 + 1.01, -1e12}, false}} {
		if got := m.MeetsPlainLimits(test.positions); got != test.meets {
			t.Errorf("%v: got %v", test.positions, got)
		}
	}
}

func TestABudgetBoundsLongPositionsAndNoOthers(t *testing.T) {
	data := modeltest.Data(modeltest.Normal(1, 10, 3)...)
	m := modeltest.LeastRisk(data, measure.CVaR{}, 0.5, modeltest.LongOnly)
	m.Lower[0] = -0.5
	if got := m.Implied().Upper; !slices.Equal(got, []float64{1, 1.5, 1.5}) {
		t.Errorf("got %v", got)
	}
	m.Lower[0] = math.Inf(-1)
	if got := m.Implied().Upper; got[0] != 1 || !math.IsInf(got[1], 1) {
		t.Errorf("with one position free to go short: got %v", got)
	}
}

func TestSnappingKeepsTheBudget(t *testing.T) {
	m := modeltest.LeastRisk(modeltest.Data(modeltest.Normal(1, 10, 3)...), measure.CVaR{}, 0.5, modeltest.LongOnly)
	if got := m.SnapCoarsely([]float64{0x1p-20, 0.25, 0.75 - 0x1p-20}); !slices.Equal(got, []float64{0, 0.25, 0.75}) {
		t.Errorf("got %v", got)
	}
}

func TestIdleHoldingsDoNotWidenTheGap(t *testing.T) {
	data := modeltest.Data(modeltest.Normal(1, 10, 3)...)
	plain := modeltest.LeastRisk(data, measure.Variance{}, 0, modeltest.LongOnly)
	held := modeltest.LeastRisk(data, measure.Variance{}, 0, modeltest.LongOnly, func(m *model.Model) { m.Current[0] = 1e6 })
	if plain.Size.Loss != held.Size.Loss {
		t.Errorf("the natural loss rose from %v to %v", plain.Size.Loss, held.Size.Loss)
	}
}
