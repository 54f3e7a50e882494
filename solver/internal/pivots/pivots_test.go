package pivots_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/pivots"
)

// The cheapest way to hold 2.5 of items that cost 1, 2, 3, …, at most one of each, is the first
// two and half of the third, whose cost is then the price of holding more.
func TestAKnapsackIsFilledInOrderOfCost(t *testing.T) {
	const n = 60
	ones := slices.Repeat([]float64{1}, n)
	p := &pivots.Problem{Variables: n, Lower: make([]float64, n), Upper: ones, Equalities: pivots.Rows{Matrix: ones, Sides: []float64{2.5}}}
	for j := range n {
		p.Cost = append(p.Cost, float64(j+1))
	}
	if !p.Suits() {
		t.Fatal("a wide problem does not suit pivots")
	}
	got, want := pivots.Solve(t.Context(), p), make([]float64, n)
	if copy(want, []float64{1, 1, 0.5}); got == nil || !slices.Equal(got.Point, want) || math.Abs(got.Equalities[0]+3) > 1e-12 {
		t.Errorf("got %+v", got)
	}
}
