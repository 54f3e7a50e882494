package highs_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

var inf = math.Inf(1)

func engines() map[string]highs.Engine {
	all := map[string]highs.Engine{}
	for form, name := range []string{"primal", "dual", "boxed"} {
		all[name+" simplex"] = highs.Engine{Form: highs.Form(form)}
		all[name+" barrier"] = highs.Engine{Form: highs.Form(form), Barrier: true}
	}
	return all
}

// shape is a kind of master.
type shape int

const (
	leastCVaR shape = iota
	leastExpectile
	cvarUnderLimit
	shapes
)

// randomProgram returns a master over positions and a threshold that has an
// optimum. Its weights span many orders of magnitude.
func randomProgram(random *rand.Rand, kind shape, positions, cells int) *lp.Program {
	n := positions + 1
	program := &lp.Program{Offset: random.NormFloat64(), Cost: make([]float64, n), Lower: make([]float64, n), Upper: make([]float64, n)}
	budget := lp.Row{Coefficients: make([]float64, n), Lower: 1, Upper: 1 + float64(random.IntN(2))}
	for j := range positions {
		program.Lower[j], program.Upper[j] = -float64(random.IntN(2)), []float64{1, 2}[random.IntN(2)]
		budget.Coefficients[j] = 1
	}
	program.Lower[positions], program.Upper[positions], program.Cost[positions] = -inf, inf, 1
	program.Rows = []lp.Row{budget}
	hinge := func(row int, total, threshold float64) lp.Hinge {
		h := lp.Hinge{Row: row}
		spread := float64(random.IntN(3)) * 12
		for range cells {
			for range positions {
				h.Slopes = append(h.Slopes, random.NormFloat64())
			}
			h.Slopes = append(h.Slopes, threshold)
			h.Intercepts = append(h.Intercepts, random.NormFloat64())
			h.Weights = append(h.Weights, math.Exp(-spread*random.Float64()))
		}
		floats.Scale(total/floats.Sum(h.Weights), h.Weights)
		return h
	}
	switch kind {
	case leastExpectile:
		row := lp.Row{Coefficients: make([]float64, n), Lower: -inf, Upper: random.NormFloat64() / 100, Binding: true}
		row.Coefficients[0], row.Coefficients[positions] = 0.001, -0.02
		program.Rows = append(program.Rows, row)
		program.Hinges = []lp.Hinge{hinge(1, 1, -1)}
	case cvarUnderLimit:
		limit := hinge(1, 1, 0)
		first := make([]float64, n)
		first[0] = 1
		program.Rows = append(program.Rows, lp.Row{Coefficients: make([]float64, n), Lower: -inf, Upper: hingeAt(limit, first)})
		program.Hinges = []lp.Hinge{hinge(lp.InObjective, 10, -1), limit}
	case leastCVaR, shapes:
		program.Hinges = []lp.Hinge{hinge(lp.InObjective, 10, -1)}
	}
	return program
}

func hingeAt(hinge lp.Hinge, point []float64) (sum float64) {
	for i, weight := range hinge.Weights {
		sum += weight * max(0, floats.Dot(hinge.Slopes[i*len(point):][:len(point)], point)+hinge.Intercepts[i])
	}
	return sum
}

// evaluate returns a point's objective, and the most by which it breaks a row or a bound.
func evaluate(program *lp.Program, point []float64) (value, violation float64) {
	value = program.Offset + floats.Dot(program.Cost, point)
	for k, entry := range program.Curvature {
		value += entry * point[k/len(point)] * point[k%len(point)] / 2
	}
	rows := make([]float64, len(program.Rows))
	for _, hinge := range program.Hinges {
		if hinge.Row == lp.InObjective {
			value += hingeAt(hinge, point)
		} else {
			rows[hinge.Row] += hingeAt(hinge, point)
		}
	}
	for r, row := range program.Rows {
		at := rows[r] + floats.Dot(row.Coefficients, point)
		violation = max(violation, row.Lower-at, at-row.Upper)
	}
	for j, at := range point {
		violation = max(violation, program.Lower[j]-at, at-program.Upper[j])
	}
	return value, violation
}

// certify checks by weak duality that a solution is optimal.
func certify(program *lp.Program, solution *lp.Solution) error {
	reduced := append([]float64(nil), program.Cost...)
	bound := program.Offset
	for r, row := range program.Rows {
		floats.AddScaled(reduced, solution.Duals[r], row.Coefficients)
		if dual := solution.Duals[r]; dual > 0 {
			bound -= dual * row.Upper
		} else if dual < 0 {
			bound -= dual * row.Lower
		}
	}
	for h, hinge := range program.Hinges {
		price := 1.0
		if hinge.Row != lp.InObjective {
			price = solution.Duals[hinge.Row]
		}
		for i, share := range solution.Shares[h] {
			if !(share >= 0 && share <= 1) {
				return fmt.Errorf("a share is %g", share)
			}
			floats.AddScaled(reduced, price*share*hinge.Weights[i], hinge.Slopes[i*len(reduced):][:len(reduced)])
			bound += price * share * hinge.Weights[i] * hinge.Intercepts[i]
		}
	}
	residual := 0.0
	for j, cost := range reduced {
		side := program.Lower[j]
		if cost < 0 {
			side = program.Upper[j]
		}
		if math.IsInf(side, 0) {
			residual, side = max(residual, math.Abs(cost)), solution.Point[j]
		}
		bound += cost * side
	}
	value, violation := evaluate(program, solution.Point)
	if !(violation <= 1e-9 && residual <= 1e-10 && math.Abs(value-bound) <= 1e-9*max(1, math.Abs(value))) {
		return fmt.Errorf("violation %g, dual residual %g, gap %g at %g", violation, residual, value-bound, value)
	}
	return nil
}

func solveAndCertify(ctx context.Context, engine highs.Engine, program *lp.Program) error {
	solution, err := engine.Solve(ctx, program)
	if err != nil {
		return err
	}
	return certify(program, solution)
}

func TestEveryFormProvesItsOptimum(t *testing.T) {
	testenv.NeedHiGHS(t)
	for name, engine := range engines() {
		for seed := range uint64(90) {
			random := rand.New(rand.NewPCG(seed, 1))
			program := randomProgram(random, shape(seed)%shapes, 1+random.IntN(12), 1+random.IntN(200))
			if err := solveAndCertify(t.Context(), engine, program); err != nil {
				t.Errorf("%s, seed %d: %v", name, seed, err)
			}
		}
	}
}

func TestSmallAndOddPrograms(t *testing.T) {
	testenv.NeedHiGHS(t)
	one := func(cost, lower, upper float64, rows []lp.Row, hinges ...lp.Hinge) *lp.Program {
		return &lp.Program{Cost: []float64{cost}, Lower: []float64{lower}, Upper: []float64{upper}, Rows: rows, Hinges: hinges}
	}
	row := func(coefficient, lower, upper float64, binding bool) []lp.Row {
		return []lp.Row{{Coefficients: []float64{coefficient}, Lower: lower, Upper: upper, Binding: binding}}
	}
	cell := func(row int, slope, intercept float64) lp.Hinge {
		return lp.Hinge{Row: row, Slopes: []float64{slope}, Intercepts: []float64{intercept}, Weights: []float64{1}}
	}
	tests := map[string]struct {
		program *lp.Program
		want    error
	}{
		"no variables":           {&lp.Program{Offset: 2}, nil},
		"bounds alone":           {one(-1, 0, 3, nil), nil},
		"free and costless":      {one(0, -inf, inf, nil), nil},
		"fixed at zero":          {one(-1, 0, 0, nil), nil},
		"row without sides":      {one(1, 1, 3, row(1, -inf, inf, false)), nil},
		"empty hinge":            {one(1, 1, 3, nil, lp.Hinge{Row: lp.InObjective}), nil},
		"empty binding hinge":    {one(1, -inf, inf, row(-1, -inf, -2, true), lp.Hinge{}), nil},
		"bounded cost, binding":  {one(1, 1, inf, row(0, -inf, 1, true), cell(0, -1, 5)), nil},
		"negative cost, binding": {one(1, -inf, inf, row(0, -inf, 1, true), cell(0, -1, -5)), nil},
		"free descent":           {one(1, -inf, inf, nil), lp.ErrUnbounded},
		"descent past a hinge":   {one(2, -inf, inf, nil, cell(lp.InObjective, -1, 0)), lp.ErrUnbounded},
		"descent in a row":       {one(1, -inf, inf, row(0, -inf, 1, true), cell(0, 1, 0)), lp.ErrUnbounded},
		"row beyond the bounds":  {one(1, 0, 1, row(1, 2, inf, false)), lp.ErrInfeasible},
		"crossed bounds":         {one(1, 2, 1, nil), lp.ErrInfeasible},
		"hinge above its limit":  {one(1, 0, 1, row(0, -inf, 1, true), cell(0, -1, 5)), lp.ErrInfeasible},
		"not a number":           {one(1, 0, 1, row(math.NaN(), 0, 1, false)), lp.ErrUnsolved},
	}
	for name, test := range tests {
		for engineName, engine := range engines() {
			if err := solveAndCertify(t.Context(), engine, test.program); !errors.Is(err, test.want) {
				t.Errorf("%s on %s: got %v, want %v", name, engineName, err, test.want)
			}
		}
	}
}

func TestCurvatureIsRefused(t *testing.T) {
	program := &lp.Program{Cost: []float64{0}, Curvature: []float64{1}, Lower: []float64{0}, Upper: []float64{1}}
	if _, err := (highs.Engine{}).Solve(t.Context(), program); err == nil || !strings.Contains(err.Error(), "dense engine") {
		t.Errorf("got %v, want advice to use the dense engine", err)
	}
}

func TestConcurrentSolvesAndCancellations(t *testing.T) {
	testenv.NeedHiGHS(t)
	var group sync.WaitGroup
	for worker := range uint64(16) {
		group.Go(func() {
			random := rand.New(rand.NewPCG(worker, 2))
			for round := range 30 {
				engine := highs.Engine{Form: highs.Form(round % 3), Barrier: worker%2 == 0}
				program := randomProgram(random, shape(worker)%shapes, 4, 30)
				patience := time.Hour
				if round%4 == 0 {
					patience = time.Duration(random.IntN(2000)) * time.Microsecond
				}
				ctx, cancel := context.WithTimeout(t.Context(), patience)
				if err := solveAndCertify(ctx, engine, program); err != nil && !errors.Is(err, ctx.Err()) {
					t.Errorf("worker %d, round %d: %v", worker, round, err)
				}
				cancel()
			}
		})
	}
	group.Wait()
}
