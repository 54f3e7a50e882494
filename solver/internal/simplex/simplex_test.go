package simplex_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/simplex"
)

const positions = 6

var inf = math.Inf(1)

// program minimises a CVaR or an expectile of some positions under a budget, with a limit
// on a second CVaR and on turnover. The last two variables are the thresholds.
func program(seed uint64) *lp.Program {
	const n, cells = positions + 2, 400
	random := rand.New(rand.NewPCG(seed, 1))
	hinge := func(row, threshold int, tail float64) lp.Hinge {
		h := lp.Hinge{Row: row, Slopes: make([]float64, cells*n), Intercepts: make([]float64, cells), Weights: slices.Repeat([]float64{1 / (cells * tail)}, cells)}
		for slopes := range slices.Chunk(h.Slopes, n) {
			for j := range positions {
				if slopes[j] = random.NormFloat64(); seed%3 == 0 {
					slopes[j] = math.Round(slopes[j]) // degenerate
				}
			}
			slopes[threshold] = -1
		}
		return h
	}
	p := &lp.Program{
		Cost:  []float64{positions: 1, n - 1: 0},
		Lower: []float64{positions: -inf, -inf},
		Upper: []float64{1, 1, 1, inf, inf, inf, inf, inf},
		Rows: []lp.Row{
			{Coefficients: []float64{1, 1, 1, 1, 1, 1, 0, 0}, Lower: 1, Upper: 1},
			{Coefficients: []float64{n - 1: 1}, Lower: -inf, Upper: 0.9},
			{Coefficients: make([]float64, n), Lower: -inf, Upper: 0.45},
		},
		Hinges: []lp.Hinge{hinge(lp.InObjective, positions, 0.1), hinge(1, positions+1, 0.1)},
	}
	for j := range positions {
		p.Cost[j] = 0.3 * random.NormFloat64()
		p.Kinks = append(p.Kinks, lp.Kink{Row: 2, Variable: j, Centre: 0.3 * random.Float64(), Weight: 1})
	}
	if seed%2 == 0 {
		p.Hinges[0].Row, p.Rows = len(p.Rows), append(p.Rows, lp.Row{Coefficients: []float64{positions: -1, n - 1: 0}, Lower: -inf})
	}
	return p
}

func TestWarmSolvesAgreeWithTheInteriorPointMethod(t *testing.T) {
	seen := map[simplex.Status]int{}
	for seed := range uint64(12) {
		random, reference := rand.New(rand.NewPCG(seed, 2)), program(seed)
		frame := lp.Frame{Origin: make([]float64, positions+2), Scale: slices.Repeat([]float64{1}, positions+2)}
		p := simplex.New(program(seed), []float64{1, 2, 0.5, 1, 1, 3, 1, 0.25})
		solver, basis := p.Solver(), p.Near(frame.Origin)
		for step := range 6 {
			lower, upper := reference.Lower[:positions], reference.Upper[:positions]
			got := solver.Solve(t.Context(), basis, lower, upper, inf)
			seen[got.Status]++
			want, err := lp.Solve(t.Context(), recovery.ForDense(0), reference, frame, nil)
			switch {
			case got.Status == simplex.Infeasible && err != nil:
			case got.Status != simplex.Optimal || err != nil:
				t.Fatalf("seed %d, step %d: status %d, and the reference says %v", seed, step, got.Status, err)
			case math.Abs(got.Bound-want.Bound) > 1e-8 || got.Bound > got.Value || got.Value > got.Bound+1e-10:
				t.Errorf("seed %d, step %d: [%v, %v], want %v", seed, step, got.Bound, got.Value, want.Bound)
			default:
				cutoff := want.Bound - 0.01
				early := solver.Solve(t.Context(), basis, lower, upper, cutoff)
				if seen[early.Status]++; early.Bound < cutoff-1e-10 || early.Bound > want.Bound+1e-8 {
					t.Errorf("seed %d, step %d: cut off at %v with %v, and the optimum is %v", seed, step, cutoff, early.Bound, want.Bound)
				}
				basis = got.Basis
			}
			// Bounds tighten and loosen.
			j := random.IntN(positions)
			lower[j], upper[j] = []float64{0, 0, -0.5, 0.3}[step%4], []float64{0, 0.1, inf, 1}[step%4]
		}
	}
	if seen[simplex.Optimal] == 0 || seen[simplex.Infeasible] == 0 || seen[simplex.CutOff] == 0 {
		t.Errorf("the programs ended as %v, and should end in every way", seen)
	}
}

func TestAnUnboundedProgramProvesNothing(t *testing.T) {
	p := simplex.New(&lp.Program{Cost: []float64{-1}, Lower: []float64{0}, Upper: []float64{inf}}, []float64{1})
	if got := p.Solver().Solve(t.Context(), p.Near([]float64{0}), nil, nil, -1e9); got.Status != simplex.Unsolved || got.Bound != -inf {
		t.Errorf("status %d with the bound %v, which only the box holds up", got.Status, got.Bound)
	}
}
