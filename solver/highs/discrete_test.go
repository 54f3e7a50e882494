package highs_test

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// enumerate finds the optimum by one LP for each interval of each choice.
func enumerate(t *testing.T, program *lp.Program, choices []lp.Choice, room int) float64 {
	t.Helper()
	if len(choices) == 0 {
		solution, err := highs.Engine{}.Solve(t.Context(), program)
		if errors.Is(err, lp.ErrInfeasible) {
			return inf
		} else if err != nil {
			t.Fatal(err)
		}
		value, _ := evaluate(program, solution.Point)
		return value
	}
	choice := choices[0]
	lower, upper := program.Lower[choice.Variable], program.Upper[choice.Variable]
	intervals := [][2]float64{{0, 0}, {choice.Least, upper}, {lower, -choice.Least}}
	if choice.Lot > 0 {
		intervals = intervals[:1]
		for k := math.Ceil(lower / choice.Lot); k*choice.Lot <= upper; k++ {
			if k != 0 && math.Abs(k*choice.Lot) >= choice.Least {
				intervals = append(intervals, [2]float64{k * choice.Lot, k * choice.Lot})
			}
		}
	}
	best := inf
	for k, interval := range intervals {
		if interval[0] > interval[1] || k > 0 && room == 0 {
			continue
		}
		narrowed := *program
		narrowed.Lower, narrowed.Upper = slices.Clone(program.Lower), slices.Clone(program.Upper)
		narrowed.Lower[choice.Variable], narrowed.Upper[choice.Variable] = interval[0], interval[1]
		best = min(best, enumerate(t, &narrowed, choices[1:], room-min(k, 1)))
	}
	return best
}

// checkSearch runs a search and checks all that it reports against the optimum.
func checkSearch(t *testing.T, program *lp.Program, discrete lp.Discrete, optimum float64) {
	t.Helper()
	slack := 1e-8 * max(1, math.Abs(optimum))
	lastValue, lastBound := inf, -inf
	check := func(point []float64, bound float64) {
		if bound > optimum+slack || bound < lastBound-slack {
			t.Errorf("bound %v after %v, with the optimum at %v", bound, lastBound, optimum)
		}
		lastBound = bound
		if point == nil {
			return
		}
		value, violation := evaluate(program, point)
		if violation > 1e-8 || value > lastValue+1e-12 {
			t.Errorf("value %v after %v, violation %g", value, lastValue, violation)
		}
		lastValue = value
		held := 0
		for _, choice := range discrete.Choices {
			if at := point[choice.Variable]; at != 0 {
				held++
				if math.Abs(at) < choice.Least || choice.Lot > 0 && at != choice.Lot*math.Round(at/choice.Lot) {
					t.Errorf("%v breaks %+v", at, choice)
				}
			}
		}
		if discrete.MostNonzero >= 0 && held > discrete.MostNonzero {
			t.Errorf("%v holds more than %d", point, discrete.MostNonzero)
		}
	}
	discrete.RelativeGap, discrete.AbsoluteGap = 1e-8, 1e-10
	point, bound, err := highs.SolveDiscrete(t.Context(), program, discrete, check)
	if math.IsInf(optimum, 1) {
		if !errors.Is(err, lp.ErrInfeasible) {
			t.Errorf("got %v, want infeasible", err)
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	check(point, bound)
	if lastValue > optimum+slack || bound < optimum-2*slack {
		t.Errorf("ended at [%v, %v], want %v", bound, lastValue, optimum)
	}
}

func TestSearchAgreesWithEnumeration(t *testing.T) {
	testenv.NeedHiGHS(t)
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 3))
		program := randomProgram(random, shape(seed)%shapes, 4, 25)
		discrete := lp.Discrete{MostNonzero: random.IntN(5) - 1}
		for j := range 4 {
			discrete.Choices = append(discrete.Choices,
				lp.Choice{Variable: j, Lot: []float64{0, 0, 0.5, 0.7}[random.IntN(4)], Least: []float64{0, 0.6}[random.IntN(2)]})
		}
		checkSearch(t, program, discrete, enumerate(t, program, discrete.Choices, discrete.MostNonzero))
	}
}

func TestWideBoundsDoNotLeak(t *testing.T) {
	testenv.NeedHiGHS(t)
	for seed := range uint64(12) {
		program := randomProgram(rand.New(rand.NewPCG(seed, 4)), leastCVaR, 4, 60)
		discrete := lp.Discrete{MostNonzero: 2}
		for j := range 4 {
			program.Lower[j], program.Upper[j] = -1e10, 1e10
			discrete.Choices = append(discrete.Choices, lp.Choice{Variable: j})
		}
		program.Hinges[0].Weights = slices.Repeat([]float64{10.0 / 60}, 60)
		checkSearch(t, program, discrete, enumerate(t, program, discrete.Choices, discrete.MostNonzero))
	}
}

// With the covariance diag(v) + c·11ᵀ and a budget of one, the least variance of a
// subset is c + 1/Σ(1/v).
func TestLeastVarianceOfFewPositions(t *testing.T) {
	testenv.NeedHiGHS(t)
	const n, common = 6, 0.3
	own := []float64{1.3, 0.7, 2, 0.9, 1.1, 0.6}
	program := &lp.Program{
		Cost: make([]float64, n), Curvature: slices.Repeat([]float64{2 * common}, n*n),
		Lower: make([]float64, n), Upper: slices.Repeat([]float64{1}, n),
		Rows: []lp.Row{{Coefficients: slices.Repeat([]float64{1}, n), Lower: 1, Upper: 1}},
	}
	var choices []lp.Choice
	for j, variance := range own {
		program.Curvature[j*n+j] += 2 * variance
		choices = append(choices, lp.Choice{Variable: j})
	}
	for most := 1; most <= 4; most++ {
		optimum := inf
		for subset := range uint(1 << n) {
			precision := 0.0
			for j, variance := range own {
				precision += float64(subset>>j&1) / variance
			}
			if bits.OnesCount(subset) == most {
				optimum = min(optimum, common+1/precision)
			}
		}
		checkSearch(t, program, lp.Discrete{Choices: choices, MostNonzero: most}, optimum)
	}
}

func TestCurvatureAloneBoundsFreeLots(t *testing.T) {
	testenv.NeedHiGHS(t)
	// ½z² − 250.4z is least at 250.4, and among the multiples of 3 at 249.
	program := &lp.Program{Cost: []float64{-250.4}, Curvature: []float64{1}, Lower: []float64{-inf}, Upper: []float64{inf}}
	discrete := lp.Discrete{Choices: []lp.Choice{{Lot: 3}}, MostNonzero: -1}
	checkSearch(t, program, discrete, 249*249/2.0-250.4*249)

	program.Curvature = nil
	if _, _, err := highs.SolveDiscrete(t.Context(), program, discrete, nil); !errors.Is(err, lp.ErrUnbounded) {
		t.Errorf("without curvature: got %v, want unbounded", err)
	}
}

func TestCancelledSearchKeepsItsBestPoint(t *testing.T) {
	testenv.NeedHiGHS(t)
	program := randomProgram(rand.New(rand.NewPCG(1, 5)), leastCVaR, 30, 200)
	discrete := lp.Discrete{MostNonzero: 8}
	for j := range 30 {
		discrete.Choices = append(discrete.Choices, lp.Choice{Variable: j})
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []float64
	point, bound, err := highs.SolveDiscrete(ctx, program, discrete, func(point []float64, _ float64) {
		if point != nil {
			seen = point
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) || point == nil || !slices.Equal(point, seen) {
		t.Fatalf("got %v and %v, want the last point watched and a cancellation", point, err)
	}
	if value, violation := evaluate(program, point); violation > 1e-8 || bound > value {
		t.Errorf("value %v, bound %v, violation %g", value, bound, violation)
	}

	discrete.Start = point
	if again, _, err := highs.SolveDiscrete(ctx, program, discrete, nil); !errors.Is(err, context.Canceled) || !slices.Equal(again, point) {
		t.Errorf("got %v and %v, want the start and a cancellation", again, err)
	}
}
