package collinear_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/collinear"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/search"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// withTwin returns a book and two hedges, the second of which is the first plus a tiny
// multiple of a third; and the same with that third in its place. All are short binary
// fractions, so the two span exactly the same portfolios. The first may have more
// columns, of constants.
func withTwin(multiple float64, constants ...float64) (near, apart *pass.Scenarios) {
	var nearRows, apartRows [][]float64
	for _, row := range modeltest.Normal(6, 80, 3) {
		for j := range row {
			row[j] = math.Round(256*row[j]) / 256
		}
		nearRows, apartRows = append(nearRows, append([]float64{row[0], row[1], row[1] + multiple*row[2]}, constants...)), append(apartRows, row)
	}
	return modeltest.Data(nearRows...), modeltest.Data(apartRows...)
}

func solved(t *testing.T, m *model.Model) (*bound.Bounds, error) {
	b, solve := bound.New(m, bound.DefaultGap(m)), search.Solver{Policy: recovery.ForDense(0), Meter: new(progress.Meter)}.Close
	return b, collinear.Solve(t.Context(), b, solve, solve)
}

func TestBoundsEncloseTheOptimumHoweverFarItLies(t *testing.T) {
	oneSided := func(m *model.Model) { m.Lower[1], m.Upper[2] = 0, 0 }
	for _, of := range []measure.Measure{measure.CVaR{}, measure.Variance{}} {
		for _, multiple := range []float64{0x1p-10, 0x1p-20, 0x1p-28, 0x1p-36} {
			near, apart := withTwin(multiple)
			want, err := solved(t, modeltest.LeastRisk(apart, of, 0.9, modeltest.Hedge))
			if err != nil || want.Best.Positions[2] >= 0 {
				t.Fatalf("the plain hedge is %v, %v", want.Best.Positions, err)
			}
			for k, limits := range [][]modeltest.Option{{modeltest.Hedge}, {modeltest.Hedge, oneSided}} {
				got, err := solved(t, modeltest.LeastRisk(near, of, 0.9, limits...))
				// Only the last has positions too large to be written to the gap.
				if err != nil && (multiple > 0x1p-36 || !errors.Is(err, bound.ErrImprecise)) || got.Lower > want.Upper || got.Upper < want.Lower || got.Upper-got.Lower > 1e-4 {
					t.Errorf("%T at %v, limits %d: got [%v, %v], %v; want %v", of, multiple, k, got.Lower, got.Upper, err, want.Upper)
				}
			}
		}
	}
}

// Cash takes up any budget, so the optimum is that of the free hedge.
func TestABudgetThatCashCanMeetHidesNoDescent(t *testing.T) {
	inf, noLoan := math.Inf(1), func(m *model.Model) { m.Lower[3] = 0 }
	for _, multiple := range []float64{0x1p-20, 0x1p-28, 0x1p-36} {
		near, apart := withTwin(multiple, 0)
		want, err := solved(t, modeltest.LeastRisk(apart, measure.CVaR{}, 0.9, modeltest.Hedge))
		if err != nil {
			t.Fatal(err)
		}
		for k, sides := range [][2]float64{{1, 1}, {1, inf}, {-inf, 1}} {
			budget := modeltest.Limit(model.Budget, "budget", sides[0], sides[1], 0, 1, 2, 1)
			got, err := solved(t, modeltest.LeastRisk(near, measure.CVaR{}, 0.9, modeltest.Hedge, budget, noLoan))
			if err != nil && (multiple > 0x1p-28 || !errors.Is(err, bound.ErrImprecise)) || got.Lower > want.Upper || got.Lower < want.Lower-1e-4 {
				t.Errorf("at %v, budget %d: got [%v, %v], %v; want %v", multiple, k, got.Lower, got.Upper, err, want.Upper)
			}
		}
	}
}

// A ratio is the same at every size, so bounds around zero do not keep it from the free optimum.
func TestBoundsDoNotHideADescentFromARatioThatCanShrink(t *testing.T) {
	boxed := func(m *model.Model) {
		for j := range m.Lower {
			m.Lower[j], m.Upper[j] = -1, 1
		}
	}
	for _, multiple := range []float64{0x1p-20, 0x1p-28, 0x1p-34, 0x1p-37} {
		near, apart := withTwin(multiple)
		want, err := solved(t, modeltest.LeastRisk(apart, measure.MAD{}, 0, boxed, modeltest.BestRatio))
		if err != nil {
			t.Fatal(err)
		}
		got, err := solved(t, modeltest.LeastRisk(near, measure.MAD{}, 0, boxed, modeltest.BestRatio))
		if err != nil && !errors.Is(err, bound.ErrImprecise) || got.Lower > want.Upper*(1+1e-7) {
			t.Errorf("at %v: got [%v, %v], %v; want %v", multiple, got.Lower, got.Upper, err, want.Upper)
		}
	}
}

func TestCombinationsThatAreBlockedAloneMayReachFarTogether(t *testing.T) {
	// The hedges are a, b and, up to noise, a + b, a − b and −2a, all long only. The last
	// three together pay nothing, whichever pair the others are regressed on.
	rows := modeltest.Normal(6, 80, 5)
	for i, r := range rows {
		for j := range r {
			r[j] = math.Round(256*r[j]) / 256
		}
		rows[i] = []float64{r[0], r[1], r[2], r[1] + r[2] + 0x1p-30*r[3], -r[2] + r[1], -2*r[1] - 0x1p-30*r[4]}
	}
	longHedges := func(m *model.Model) { clear(m.Lower[1:]) }
	ctx, paths := trace.With(t.Context())
	m := modeltest.LeastRisk(modeltest.Data(rows...), measure.CVaR{}, 0.9, modeltest.Hedge, longHedges)
	nothing := func(context.Context, *bound.Bounds) error { return bound.ErrInfeasible }
	if err := collinear.Solve(ctx, bound.New(m, bound.DefaultGap(m)), nothing, nothing); !slices.Contains(paths.Reached(), trace.Rebased) {
		t.Errorf("the basis is unchanged: %v", err)
	}
}

func TestRepeatsAreThoseWithinTheRoundingOfTheData(t *testing.T) {
	for _, test := range []struct {
		noise float64
		want  int
	}{{0, 1}, {0.005, 0}} {
		var rows [][]float64
		for _, row := range modeltest.Normal(7, 300, 4) {
			row[3] = row[0] - 2*row[1] + 5 + test.noise*row[3]
			for j := range row {
				row[j] = math.Round(1000*row[j]) / 1000
			}
			rows = append(rows, row)
		}
		data := modeltest.Data(rows...)
		got := collinear.Repeats(data, []int{0, 1, 2, 3})
		if len(got) != test.want || len(got) > 0 && !slices.Equal(collinear.Legs(data, got[0]), []int{0, 1, 3}) {
			t.Errorf("with noise %v: got %v", test.noise, got)
		}
	}
}
