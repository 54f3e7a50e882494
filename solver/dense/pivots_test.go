package dense_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/dense"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// wideProgram has a hinge and kinks in its objective and in a row, an equality, and bounds
// on one side or both. Zero is feasible.
func wideProgram(random *rand.Rand, n, cells int) *lp.Program {
	draw := func(count int, size float64) []float64 {
		values := make([]float64, count)
		for i := range values {
			values[i] = size * random.NormFloat64()
		}
		return values
	}
	p := &lp.Program{Cost: draw(n, 0.1), Rows: []lp.Row{
		{Coefficients: slices.Repeat([]float64{1}, n)},
		{Coefficients: draw(n, 0.1), Lower: -inf},
		{Coefficients: draw(n, 1), Lower: -1, Upper: 1},
	}}
	for _, row := range []int{lp.InObjective, 1} {
		p.Hinges = append(p.Hinges, lp.Hinge{Row: row, Slopes: draw(cells*n, 1), Intercepts: draw(cells, 1), Weights: slices.Repeat([]float64{0.1}, cells)})
	}
	for _, intercept := range p.Hinges[1].Intercepts {
		p.Rows[1].Upper += 0.1 * max(intercept, 0)
	}
	for j := range n {
		p.Lower, p.Upper = append(p.Lower, -random.Float64()), append(p.Upper, []float64{0, 1, inf}[random.IntN(3)])
		for range random.IntN(3) {
			kink := lp.Kink{Row: []int{lp.InObjective, 1}[random.IntN(2)], Variable: j, Centre: float64(random.IntN(5)-2) / 4, Weight: 0.1}
			if p.Kinks = append(p.Kinks, kink); kink.Row == 1 {
				p.Rows[1].Upper += kink.Weight * max(-kink.Centre, 0)
			}
		}
	}
	lp.SortKinks(p.Kinks)
	return p
}

func TestPivotsProveWhatInteriorPointsDoOnWidePrograms(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		n := 300 + random.IntN(900)
		p := wideProgram(random, n, 1+random.IntN(35))
		frame := lp.Frame{Origin: make([]float64, n), Scale: slices.Repeat([]float64{1}, n)}
		ctx, paths := trace.With(t.Context())
		got, err := lp.Solve(ctx, dense.Engine{Start: dense.Warm}, p, frame, nil)
		if err != nil || !slices.Contains(paths.Reached(), trace.Pivots) {
			t.Fatalf("seed %d: error %v, paths %v", seed, err, paths.Reached())
		}
		want, err := lp.Solve(t.Context(), dense.Engine{}, p, frame, nil)
		if err != nil {
			t.Fatal(err)
		}
		if math.Abs(got.Bound-want.Value) > 1e-8 {
			t.Errorf("seed %d: the bound is %v, and the optimum %v", seed, got.Bound, want.Value)
		}
		for j, z := range got.Point {
			if math.Abs(z-want.Point[j]) > 1e-6 {
				t.Fatalf("seed %d: variable %d is %v, want %v", seed, j, z, want.Point[j])
			}
		}
	}
}
