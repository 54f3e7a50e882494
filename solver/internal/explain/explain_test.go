package explain_test

import (
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/explain"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
)

func TestContributionsAreEachPositionsLossInTheTail(t *testing.T) {
	m := modeltest.LeastRisk(modeltest.Data([]float64{-4, 1}, []float64{-1, -3}, []float64{2, 2}, []float64{5, 0}), measure.CVaR{}, 0.5)
	a := explain.Attribute(m, *m.Risk, m.Evaluate([]float64{1, 2}))
	if !floats.EqualApprox(a.Contributions, []float64{2.5, 2}, 1e-14) || !slices.Equal(a.Envelope(), []float64{0.5, 0.5, 0, 0}) || a.Tail[0].Row != 1 || a.TailRows != 2 {
		t.Errorf("got %+v", a)
	}
}

func TestOfASlackAndAMultiplierOnlyTheLargerIsReported(t *testing.T) {
	m := modeltest.LeastRisk(modeltest.Data(modeltest.Normal(1, 20, 3)...), measure.CVaR{}, 0.5, modeltest.LongOnly)
	proof := &bound.Proof{Duals: []float64{-2}, Reduced: []float64{0.3, 1e-13, 1e-9}}
	limits := explain.Limits(m, m.Evaluate([]float64{1e-8, 1 - 1e-8 - 1e-4, 1e-4}), proof)
	for k, want := range []float64{2, 0.3, 0, 0} {
		if *limits[k].Price != want {
			t.Errorf("%s has the price %v, want %v", limits[k].Name, *limits[k].Price, want)
		}
	}
}

func TestOnlyAHedgeThatDwarfsTheBookIsWarnedOf(t *testing.T) {
	rows := modeltest.Normal(1, 20, 3)
	for _, row := range rows {
		row[2] = row[1] + row[2]/1000
	}
	m := modeltest.LeastRisk(modeltest.Data(rows...), measure.CVaR{}, 0.5, modeltest.Hedge)
	if got := explain.Leverage(m, m.Evaluate([]float64{1, 2, -3})); got != nil {
		t.Errorf("a modest hedge: got %q", got)
	}
	if got := explain.Leverage(m, m.Evaluate([]float64{1, 500, -500})); len(got) != 1 || !strings.Contains(got[0], `+500 of "x1" and -500 of "x2"`) {
		t.Errorf("a huge one: got %q", got)
	}
}

func TestListStopsAfterAFew(t *testing.T) {
	for count, want := range map[int]string{0: "", 1: "a", 3: "a, b and c", 8: "a, b, c, d, e and 3 more"} {
		if got := explain.List(strings.Split("abcdefgh", "")[:count]); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
