package lp_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/recovery"
)

var inf = math.Inf(1)

func unitFrame(n int) lp.Frame {
	return lp.Frame{Origin: make([]float64, n), Scale: slices.Repeat([]float64{1}, n)}
}

// absoluteFit returns the program of least Σ |y − design·z| over free z.
func absoluteFit(design [][]float64, y []float64) *lp.Program {
	n := len(design[0])
	p := &lp.Program{Cost: make([]float64, n), Lower: slices.Repeat([]float64{-inf}, n), Upper: slices.Repeat([]float64{inf}, n)}
	hinge := lp.Hinge{Row: lp.InObjective}
	for i, row := range design {
		for j, a := range row {
			p.Cost[j] -= a
		}
		p.Offset += y[i]
		hinge.Slopes = append(hinge.Slopes, row...)
		hinge.Intercepts, hinge.Weights = append(hinge.Intercepts, -y[i]), append(hinge.Weights, 2)
	}
	p.Hinges = []lp.Hinge{hinge}
	return p
}

// liar is an engine that adds noise to the right answer.
type liar struct {
	random *rand.Rand
	noise  float64
}

func (l liar) Solve(ctx context.Context, p *lp.Program) (*lp.Solution, error) {
	s, err := recovery.ForDense(0).Solve(ctx, p)
	if err != nil {
		return nil, err
	}
	for _, values := range append([][]float64{s.Point, s.Duals}, s.Shares...) {
		for i := range values {
			values[i] += l.noise * l.random.NormFloat64()
		}
	}
	return s, nil
}

func TestBoundHoldsWhateverTheEngineReturns(t *testing.T) {
	// The least of |z₀−1| + |z₀−2| + |z₀−7| + |z₁−5| with z₀ + z₁ ≤ 4 is 6 + 3.
	const optimum = 9
	random := rand.New(rand.NewPCG(1, 2))
	for _, reach := range []float64{20, inf} {
		p := absoluteFit([][]float64{{1, 0}, {1, 0}, {1, 0}, {0, 1}}, []float64{1, 2, 7, 5})
		p.Rows = []lp.Row{{Coefficients: []float64{1, 1}, Lower: -inf, Upper: 4}}
		p.Lower, p.Upper = []float64{-reach, -reach}, []float64{reach, reach}
		for trial := range 300 {
			noise := math.Pow(10, -float64(trial%15))
			answer, err := lp.Solve(t.Context(), liar{random, noise}, p, unitFrame(2), nil)
			if err != nil {
				t.Fatal(err)
			}
			if answer.Bound > optimum+1e-12 || noise < 1e-12 && answer.Bound < optimum-1e-9 {
				t.Fatalf("reach %v, noise %g: bound = %.15g, optimum %v", reach, noise, answer.Bound, optimum)
			}
		}
	}
}

func TestNearlyCollinearVariablesKeepTheirOptimum(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var plain, skewed [][]float64
	var y []float64
	for range 60 {
		// Multiples of 2⁻¹⁰, so that the skewed columns span exactly the same space.
		a, b := math.Round(1024*random.NormFloat64())/1024, math.Round(1024*random.NormFloat64())/1024
		plain, skewed = append(plain, []float64{a, b}), append(skewed, []float64{a, a + b/(1<<24), 2 * a})
		y = append(y, a+3*b+random.NormFloat64())
	}
	want, err := lp.Solve(t.Context(), recovery.ForDense(0), absoluteFit(plain, y), unitFrame(2), nil)
	if err != nil {
		t.Fatal(err)
	}
	got, err := lp.Solve(t.Context(), recovery.ForDense(0), absoluteFit(skewed, y), unitFrame(3), nil)
	if err != nil || math.Abs(got.Bound/want.Bound-1) > 1e-7 {
		t.Errorf("got %+v, %v; want the bound %v", got, err, want.Bound)
	}
}

func TestAMisleadingHintCostsNothingButTime(t *testing.T) {
	const n = 200
	p := &lp.Program{
		Lower: make([]float64, n), Upper: slices.Repeat([]float64{0.02}, n),
		Rows: []lp.Row{{Coefficients: slices.Repeat([]float64{1}, n), Lower: 1, Upper: 1}},
	}
	hint := make([]float64, n)
	for j := range n {
		p.Cost, hint[j] = append(p.Cost, float64(j+1)), float64(n-j)
	}
	answer, err := lp.Solve(t.Context(), recovery.ForDense(0), p, unitFrame(n), &lp.Prices{Slopes: hint})
	if want := 25.5; err != nil || math.Abs(answer.Bound-want) > 1e-8 {
		t.Errorf("got %+v, %v; want the mean of the 50 least costs, %v", answer, err, want)
	}
}

func TestViolationAndRecession(t *testing.T) {
	p := &lp.Program{
		Cost: []float64{0, -1}, Lower: []float64{0, 0}, Upper: []float64{1, inf},
		Rows: []lp.Row{{Coefficients: []float64{1, 0}, Lower: 1.25, Upper: inf}},
	}
	if got, err := lp.Violation(t.Context(), recovery.ForDense(0), p, unitFrame(2)); err != nil || math.Abs(got-0.25) > 1e-10 {
		t.Errorf("violation = %v, %v; want 0.25", got, err)
	}
	ray, err := lp.Solve(t.Context(), recovery.ForDense(0), p.Recession([]float64{3, 3}), unitFrame(2), nil)
	if err != nil || ray.Point[0] != 0 || math.Abs(ray.Point[1]-3) > 1e-10 {
		t.Errorf("ray = %+v, %v; want (0, 3)", ray, err)
	}
	twins := absoluteFit([][]float64{{1, 1}, {2, 2}}, []float64{1, 1})
	twins.Cost[0]++
	if _, err := lp.Solve(t.Context(), recovery.ForDense(0), twins, unitFrame(2), nil); !errors.Is(err, lp.ErrUnbounded) {
		t.Errorf("twin variables at different costs: error = %v, want unbounded", err)
	}
}

func TestRatio(t *testing.T) {
	// (z + 3) / (z + 1) falls toward 1 as z grows.
	denominator := lp.Denominator{Coefficients: []float64{1}, Constant: 1, Typical: 1}
	p := &lp.Program{Offset: 3, Cost: []float64{1}, Lower: []float64{0}, Upper: []float64{3}}
	answer, ray, err := lp.SolveRatio(t.Context(), recovery.ForDense(0), p, denominator, unitFrame(1), nil, 1)
	if err != nil || ray || math.Abs(answer.Bound-1.5) > 1e-10 || math.Abs(answer.Point[0]-3) > 1e-10 || math.Abs(answer.Reduced[0]/4+0.125) > 1e-9 {
		t.Errorf("got %+v, ray %v, %v; want 1.5 at 3, with slope −1/8", answer, ray, err)
	}
	p.Upper[0] = inf
	answer, ray, err = lp.SolveRatio(t.Context(), recovery.ForDense(0), p, denominator, unitFrame(1), nil, 1)
	if err != nil || !ray || math.Abs(answer.Bound-1) > 1e-10 {
		t.Errorf("got %+v, ray %v, %v; want 1 along a ray", answer, ray, err)
	}
}
