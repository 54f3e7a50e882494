package dense_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver/dense"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

var inf = math.Inf(1)

// distances returns the hinge Σ (z₀ − point)⁺ in n variables, for a row.
func distances(row, n int, points ...float64) lp.Hinge {
	hinge := lp.Hinge{Row: row, Slopes: make([]float64, n*len(points))}
	for i, point := range points {
		hinge.Slopes[i*n] = 1
		hinge.Intercepts = append(hinge.Intercepts, -point)
		hinge.Weights = append(hinge.Weights, 1)
	}
	return hinge
}

func TestSolvesProgramsWithKnownOptima(t *testing.T) {
	for _, test := range []struct {
		name         string
		program      lp.Program
		point, duals []float64
	}{
		{
			name: "a median minimises the sum of distances",
			program: lp.Program{
				Cost: []float64{-2.5}, Lower: []float64{-inf}, Upper: []float64{inf},
				Hinges: []lp.Hinge{distances(lp.InObjective, 1, 9, -4, 2, 1, 30)},
			},
			point: []float64{2},
		},
		{
			name: "a hinge in a row limits the objective",
			program: lp.Program{
				Cost: []float64{-1}, Lower: []float64{-inf}, Upper: []float64{inf},
				Rows:   []lp.Row{{Coefficients: []float64{0}, Lower: -inf, Upper: 3}},
				Hinges: []lp.Hinge{distances(0, 1, 1, 2, 10)},
			},
			point: []float64{3}, duals: []float64{0.5},
		},
		{
			name: "a repeated equality and an active bound",
			program: lp.Program{
				Cost: []float64{1, 2}, Lower: []float64{0, 0}, Upper: []float64{0.25, inf},
				Rows: []lp.Row{{Coefficients: []float64{1, 1}, Lower: 1, Upper: 1}, {Coefficients: []float64{2, 2}, Lower: 2, Upper: 2}},
			},
			point: []float64{0.25, 0.75},
		},
		{
			name: "the lower side of a range has a negative dual",
			program: lp.Program{
				Cost: []float64{0, 0}, Curvature: []float64{1, 0, 0, 3}, Lower: []float64{-inf, -inf}, Upper: []float64{inf, inf},
				Rows: []lp.Row{{Coefficients: []float64{1, 1}, Lower: 4, Upper: 9}},
			},
			point: []float64{3, 1}, duals: []float64{-3},
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			got, err := dense.Engine{}.Solve(t.Context(), &test.program)
			if err != nil {
				t.Fatal(err)
			}
			near := func(a, b float64) bool { return math.Abs(a-b) < 1e-10 }
			if !slices.EqualFunc(got.Point, test.point, near) {
				t.Errorf("point = %v, want %v", got.Point, test.point)
			}
			if test.duals != nil && !slices.EqualFunc(got.Duals, test.duals, near) {
				t.Errorf("duals = %v, want %v", got.Duals, test.duals)
			}
		})
	}
}

func TestWeightedQuantileOverTwelveOrdersOfWeight(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		points := make([]float64, 200)
		for i := range points {
			points[i] = random.NormFloat64()
		}
		slices.Sort(points)
		hinge, total := distances(lp.InObjective, 1, points...), 0.0
		for i := range points {
			hinge.Weights[i] = math.Pow(10, -12*random.Float64())
			total += hinge.Weights[i]
		}
		want, passed := 0, hinge.Weights[0]
		for ; passed < 0.9*total; passed += hinge.Weights[want] {
			want++
		}
		program := &lp.Program{Cost: []float64{-0.9 * total}, Lower: []float64{-inf}, Upper: []float64{inf}, Hinges: []lp.Hinge{hinge}}
		got, err := dense.Engine{}.Solve(t.Context(), program)
		if err != nil || math.Abs(got.Point[0]-points[want]) > 1e-8 {
			t.Fatalf("seed %d: got %v, %v; want %v", seed, got.Point, err, points[want])
		}
	}
}

// A few long rows move much further than the rest, and so change side after they
// seem to have settled.
func TestEveryShareAgreesWithItsCellsSide(t *testing.T) {
	const n, cells = 4, 600
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		hinge, cost := lp.Hinge{Row: lp.InObjective}, make([]float64, n)
		for range cells {
			length := 1.0
			if random.IntN(300) == 0 {
				length = 12
			}
			weight := 1.0 / cells
			for j := range n {
				slope := length * random.NormFloat64()
				hinge.Slopes, cost[j] = append(hinge.Slopes, slope), cost[j]-weight*slope/2
			}
			hinge.Intercepts, hinge.Weights = append(hinge.Intercepts, random.ExpFloat64()-random.ExpFloat64()*random.ExpFloat64()), append(hinge.Weights, weight)
		}
		program := &lp.Program{Cost: cost, Lower: slices.Repeat([]float64{-inf}, n), Upper: slices.Repeat([]float64{inf}, n), Hinges: []lp.Hinge{hinge}}
		got, err := dense.Engine{}.Solve(t.Context(), program)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		gap := 0.0
		for i, share := range got.Shares[0] {
			excess := hinge.Intercepts[i] + floats.Dot(hinge.Slopes[i*n:][:n], got.Point)
			gap += hinge.Weights[i] * (max(excess, 0) - share*excess)
		}
		if stationarity := vector.Largest(program.Prices(got).Slopes); gap > 1e-11 || stationarity > 1e-11 {
			t.Errorf("seed %d: gap %g, reduced cost %g", seed, gap, stationarity)
		}
	}
}

func TestReturnsNoPointWithoutAnOptimum(t *testing.T) {
	for name, program := range map[string]*lp.Program{
		"unbounded": {Cost: []float64{-2}, Lower: []float64{0}, Upper: []float64{inf}, Hinges: []lp.Hinge{distances(lp.InObjective, 1, 1)}},
		"infeasible": {
			Cost: []float64{1}, Lower: []float64{5}, Upper: []float64{inf},
			Rows: []lp.Row{{Coefficients: []float64{0}, Lower: -inf, Upper: 1}}, Hinges: []lp.Hinge{distances(0, 1, 1)},
		},
	} {
		got, err := dense.Engine{}.Solve(t.Context(), program)
		if !errors.Is(err, lp.ErrUnbounded) && !errors.Is(err, lp.ErrInfeasible) && !errors.Is(err, lp.ErrUnsolved) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := dense.Engine{}.Solve(ctx, &lp.Program{Cost: []float64{1}, Lower: []float64{0}, Upper: []float64{1}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v, want the context's", err)
	}
}
