package collinear_test

import (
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
)

// withTwin returns a book and two hedges, the second of which is the first plus a tiny
// multiple of a third; and the same with that third in its place. All are short binary
// fractions, so the two span exactly the same portfolios.
func withTwin(multiple float64) (near, apart *pass.Scenarios) {
	var nearRows, apartRows [][]float64
	for _, row := range modeltest.Normal(6, 80, 3) {
		for j := range row {
			row[j] = math.Round(256*row[j]) / 256
		}
		nearRows, apartRows = append(nearRows, []float64{row[0], row[1], row[1] + multiple*row[2]}), append(apartRows, row)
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
