package lp_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// trading returns a program with few cells, and for each variable a kink in the objective
// and another in a row.
func trading(random *rand.Rand, n, cells int) *lp.Program {
	p := &lp.Program{Offset: 5, Lower: slices.Repeat([]float64{-1}, n), Upper: slices.Repeat([]float64{1}, n)}
	p.Rows = []lp.Row{{Coefficients: slices.Repeat([]float64{-0.5}, n), Lower: -inf, Upper: 0.05 * float64(n)}}
	for j := range n {
		p.Cost = append(p.Cost, 0.1*random.NormFloat64()-0.1)
		p.Kinks = append(p.Kinks, lp.Kink{Row: 0, Variable: j, Weight: 1},
			lp.Kink{Row: lp.InObjective, Variable: j, Centre: 0.1 * float64(random.IntN(3)-1), Weight: 0.2})
	}
	lp.SortKinks(p.Kinks)
	hinge := lp.Hinge{Row: lp.InObjective}
	for range cells {
		for range n {
			hinge.Slopes = append(hinge.Slopes, random.NormFloat64())
		}
		hinge.Intercepts, hinge.Weights = append(hinge.Intercepts, random.NormFloat64()), append(hinge.Weights, 0.05)
	}
	p.Hinges = []lp.Hinge{hinge}
	return p
}

func TestKinksProveWhatTheirDenseCellsDo(t *testing.T) {
	engines := []lp.Engine{recovery.ForDense(0)}
	if _, _, err := highs.Library(); err == nil {
		engines = append(engines, highs.Engine{Form: highs.Primal}, highs.Engine{Form: highs.Boxed})
	}
	ctx, paths := trace.With(t.Context())
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 5))
		n := 5 + 15*int(seed)
		p := trading(random, n, 20)
		want, err := lp.Solve(ctx, engines[0], p.WithKinksAsCells(), unitFrame(n), nil)
		if err != nil {
			t.Fatal(err)
		}
		// This hint holds nearly every variable at zero, rightly or not.
		holding := &lp.Prices{Slopes: slices.Repeat([]float64{-0.5}, n), Duals: []float64{1}}
		for _, engine := range engines {
			for _, hint := range []*lp.Prices{nil, holding} {
				got, err := lp.Solve(ctx, engine, p, unitFrame(n), hint)
				if err != nil || math.Abs(got.Bound-want.Bound) > 1e-8 {
					t.Fatalf("seed %d, %T, hint %t: got %+v, %v; want the bound %v", seed, engine, hint != nil, got, err, want.Bound)
				}
			}
		}
		for noise := 1.0; noise > 1e-9; noise /= 30 {
			got, err := lp.Solve(ctx, liar{random, noise}, p, unitFrame(n), nil)
			if err != nil || got.Bound > want.Bound+1e-9 {
				t.Fatalf("seed %d, noise %g: got %+v, %v; want at most %v", seed, noise, got, err, want.Bound)
			}
		}
	}
	for _, path := range []trace.Path{trace.ByRows, trace.HeldOnKink} {
		if !slices.Contains(paths.Reached(), path) {
			t.Errorf("no program reached the path %q", path)
		}
	}
}

func TestAWideRatioIsWhereTheTiltedProgramBreaksEven(t *testing.T) {
	const n = 300
	random := rand.New(rand.NewPCG(7, 8))
	p, d := trading(random, n, 20), lp.Denominator{Constant: 1, Typical: 1}
	p.Offset = 50
	for range n {
		d.Coefficients = append(d.Coefficients, 0.01*random.NormFloat64())
	}
	answer, ray, err := lp.SolveRatio(t.Context(), recovery.ForDense(0), p, d, unitFrame(n), nil, 1)
	if err != nil || ray {
		t.Fatalf("ray %v, %v", ray, err)
	}
	p.Offset -= answer.Bound * d.Constant
	for j, c := range d.Coefficients {
		p.Cost[j] -= answer.Bound * c
	}
	if tilted, err := lp.Solve(t.Context(), recovery.ForDense(0), p, unitFrame(n), nil); err != nil || math.Abs(tilted.Bound) > 1e-7 {
		t.Errorf("at the ratio %v: got %+v, %v; want zero", answer.Bound, tilted, err)
	}
}
