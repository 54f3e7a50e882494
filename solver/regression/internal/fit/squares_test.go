package fit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
)

// awkward has a heavy-tailed term, an indicator of one row and a normal term.
func awkward(t *testing.T, weighted bool) *design.Design {
	const rows = 30_000
	random := rand.New(rand.NewPCG(1, 1))
	var values, probabilities []float64
	for i := range rows {
		heavy, rare, normal := random.NormFloat64()/math.Sqrt(random.Float64()), max(1-math.Abs(float64(i-777)), 0), random.NormFloat64()
		values = append(values, heavy, rare, normal, heavy+normal+math.Exp(normal/2)*random.NormFloat64())
		if weighted {
			probabilities = append(probabilities, math.Floor(math.Exp(2*random.NormFloat64()))+rare)
		}
	}
	matrix, err := scenario.New([]string{"heavy", "rare", "normal", "y"}, values, probabilities)
	if err != nil {
		t.Fatal(err)
	}
	return design.InPlace(matrix, []int{0, 1, 2}, 3, false)
}

func TestSampledHessiansReachTheExactFitWithTrueBounds(t *testing.T) {
	for _, weighted := range []bool{false, true} {
		d := awkward(t, weighted)
		for _, level := range []float64{0.1, 0.5, 0.999} {
			s := Squares{level, 1 - level}
			exact := NewBounds(d.Size(), Goal{Polish: true, Gap: 1e-10}, nil)
			if err := s.minimise(t.Context(), d, exact, 0); err != nil {
				t.Fatal(err)
			}
			for _, sampled := range []int{5, 2000} { // the first is too few to converge on
				b := NewBounds(d.Size(), Goal{Gap: 1e-13}, func(b *Bounds) {
					if b.Lower > exact.Upper*(1+1e-13) {
						t.Errorf("level %v: the bound %v is above the least error %v", level, b.Lower, exact.Upper)
					}
				})
				if err := s.minimise(t.Context(), d, b, sampled); err != nil || !b.closed() {
					t.Fatalf("level %v: [%v, %v], %v", level, b.Lower, b.Upper, err)
				}
				for _, j := range []int{0, 1, 3} {
					if got, want := b.Coefficients[j], exact.Coefficients[j]; math.Abs(got-want) > 1e-6 {
						t.Errorf("level %v: coefficient %d is %v, want %v", level, j, got, want)
					}
				}
			}
		}
	}
}
