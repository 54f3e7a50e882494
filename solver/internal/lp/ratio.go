package lp

import (
	"context"
	"math"

	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Denominator is the affine function Coefficients·z + Constant. Typical is its
// positive size near the optimum.
type Denominator struct {
	Coefficients      []float64
	Constant, Typical float64
}

// SolveRatio minimises p's objective divided by a positive denominator, by the
// substitution y = t z, t = Typical / denominator of Charnes and Cooper (1962).
// It lets t times the objective fall no lower than −floor, since any negative
// ratio serves callers as well as another.
//
// Where the best ratio is only approached along a ray, the answer's point is
// that ray. Duals and reduced costs are those of the ratio times the denominator
// at an optimum, so that they serve for any optimum, not only the one returned.
func SolveRatio(ctx context.Context, engine Engine, p *Program, d Denominator, frame Frame, hint []float64, floor float64) (answer *Answer, ray bool, err error) {
	n := len(p.Cost)
	frame.Origin = p.clamp(frame.Origin)
	cone, sources := p.homogeneous(d, floor)
	if hint != nil {
		hint = extend(hint, 0, 0)
	}
	solved, err := Solve(ctx, engine, cone, frame.With(1, 1).With(0, floor), hint)
	if err != nil {
		return nil, false, err
	}
	t := solved.Point[n]
	answer = &Answer{
		Solution: Solution{Point: solved.Point[:n], Duals: make([]float64, len(p.Rows)), Shares: solved.Shares},
		Bound:    solved.Bound / d.Typical, Reduced: make([]float64, n), Unit: solved.Unit, Held: solved.Held,
	}
	if solved.Bound <= tolerance.ReducedCost*floor {
		answer.Bound = math.Inf(-1) // the floor or rounding may have held it up
	}
	copy(answer.Reduced, solved.Reduced)
	for r, source := range sources {
		if source < len(p.Rows) {
			answer.Duals[source] += solved.Duals[r]
		} else {
			answer.Reduced[source-len(p.Rows)] -= solved.Duals[r]
		}
	}
	if t <= tolerance.AtInfinity {
		return answer, true, nil
	}
	scale(answer.Point, 1/t)
	return answer, false, nil
}

// homogeneous returns the program in (y, t, ρ) that minimises ρ ≥ −floor, where
// ρ is at least p's objective. Its first rows come from the sources: a row of p,
// or, counting on from those, the bounds of a variable.
func (p *Program) homogeneous(d Denominator, floor float64) (cone *Program, sources []int) {
	n, inf := len(p.Cost), math.Inf(1)
	cone = &Program{Cost: make([]float64, n+2), Lower: make([]float64, n+2), Upper: make([]float64, n+2), Spans: p.Spans}
	cone.Upper[n] = inf
	cone.Cost[n+1], cone.Lower[n+1], cone.Upper[n+1] = 1, -floor, inf

	add := func(source int, coefficients []float64, lower, upper float64) {
		side := func(value, lower, upper float64) {
			if !math.IsInf(value, 0) {
				cone.Rows = append(cone.Rows, Row{Coefficients: extend(coefficients, -value, 0), Lower: lower, Upper: upper})
				sources = append(sources, source)
			}
		}
		if lower == upper {
			side(upper, 0, 0)
			return
		}
		side(upper, -inf, 0)
		side(lower, 0, inf)
	}
	places := make(map[int]int) // where each row's hinges go
	for r, row := range p.Rows {
		places[r] = len(cone.Rows)
		add(r, row.Coefficients, row.Lower, row.Upper)
	}
	for j := range n {
		lower, upper := p.Lower[j], p.Upper[j]
		cone.Lower[j], cone.Upper[j] = -inf, inf
		if lower == 0 {
			cone.Lower[j], lower = 0, -inf
		}
		if upper == 0 {
			cone.Upper[j], upper = 0, inf
		}
		if !math.IsInf(lower, 0) || !math.IsInf(upper, 0) {
			alone := make([]float64, n)
			alone[j] = 1
			add(len(p.Rows)+j, alone, lower, upper)
		}
	}
	places[InObjective] = len(cone.Rows)
	cone.Rows = append(cone.Rows,
		Row{Coefficients: extend(p.Cost, p.Offset, -1), Lower: -inf},
		Row{Coefficients: extend(d.Coefficients, d.Constant, 0), Lower: d.Typical, Upper: d.Typical})

	for _, hinge := range p.Hinges {
		slopes := make([]float64, 0, len(hinge.Weights)*(n+2))
		for i, intercept := range hinge.Intercepts {
			slopes = append(append(slopes, hinge.Slopes[i*n:][:n]...), intercept, 0)
		}
		cone.Hinges = append(cone.Hinges, Hinge{places[hinge.Row], slopes, make([]float64, len(hinge.Weights)), hinge.Weights})
	}
	return cone, sources
}
