package lp

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Denominator is the affine function Coefficients·z + Constant. Typical is its
// positive size near the optimum, and a bound allows for one that is Shrink times smaller.
type Denominator struct {
	Coefficients              []float64
	Constant, Typical, Shrink float64
	// Remoteness is how many times the natural size the positions are at which it is typical.
	Remoteness float64
}

// SolveRatio minimises p's objective divided by a positive denominator, by the
// substitution y = t z, t = Typical / denominator of Charnes and Cooper (1962).
// It lets t times the objective fall no lower than −floor, since any negative
// ratio serves callers as well as another.
//
// Where the best ratio is only approached along a ray, the answer's point is
// that ray. Duals and reduced costs are those of the ratio times the denominator
// at an optimum, so that they serve for any optimum, not only the one returned.
func SolveRatio(ctx context.Context, engine Engine, p *Program, d Denominator, frame Frame, hint *Prices, floor float64) (answer *Answer, ray bool, err error) {
	frame.Origin = p.clamp(frame.Origin)
	frame, hint = p.approachRatio(ctx, engine, d, frame, hint, floor)
	answer, err = p.widen(ctx, frame, hint, func(columns []int) (part *Answer, err error) {
		part, ray, err = p.solveCone(ctx, engine, d, frame, columns, floor)
		return part, err
	})
	if err != nil {
		return nil, false, err
	}
	if answer.ample || answer.Bound <= tolerance.ReducedCost*floor {
		answer.Bound = math.Inf(-1) // the floor or rounding may have held it up
	}
	answer.Bound, answer.Value = answer.Bound/d.Typical, answer.Value/d.Typical
	return answer, ray, nil
}

// In the cone each bound and kink is a dense row, which is cheap up to coneColumns
// variables. With more, up to mostRounds of Dinkelbach's method come first.
const coneColumns, mostRounds = 128, 8

// approachRatio moves a frame to near the optimum, where most variables rest on a bound
// or a kink and so stay out of the cone. It minimises the objective less θ times the
// denominator, and sets θ to the ratio found (Dinkelbach 1967).
func (p *Program) approachRatio(ctx context.Context, engine Engine, d Denominator, frame Frame, hint *Prices, floor float64) (Frame, *Prices) {
	const settled = 1e-3 // convergence is superlinear, so the next step would be far smaller
	if hint != nil || p.movable() <= coneColumns || frame.Radius > 0 || frame.Metric != nil {
		return frame, hint
	}
	trace.Mark(ctx, trace.WideRatio)
	theta := max(p.objective(frame.Origin), floor/10) / d.Typical
	for range mostRounds {
		tilted := *p
		tilted.Cost = vector.Plus(p.Cost, -theta, d.Coefficients)
		answer, err := Solve(ctx, engine, &tilted, frame, nil)
		if err != nil {
			break
		}
		denominator := kernel.Dot(d.Coefficients, answer.Point) + d.Constant
		if !(denominator > tolerance.CoarseSnap*d.Typical) {
			theta *= 4 // so low a ratio makes it best to hold nothing
			continue
		}
		last := theta
		frame.Origin, hint, theta = p.snap(answer.Point, frame.Scale, tolerance.CoarseSnap), answer.Prices, p.objective(answer.Point)/denominator
		// A θ that is only rounding would lead off the bounds, into the midst of the riskless portfolios.
		if theta*d.Typical <= tolerance.ReducedCost*floor || math.Abs(theta-last) < settled*theta {
			break
		}
	}
	return frame, hint
}

// objective returns the value at a point of a program without curvature.
func (p *Program) objective(point []float64) float64 {
	value := p.Offset + kernel.Dot(p.Cost, point)
	for _, hinge := range p.Hinges {
		for i, weight := range hinge.Weights {
			if hinge.Row == InObjective {
				value += weight * max(kernel.Dot(point, hinge.Slopes[i*len(point):])+hinge.Intercepts[i], 0)
			}
		}
	}
	for _, kink := range p.Kinks {
		if kink.Row == InObjective {
			value += kink.At(point)
		}
	}
	return value
}

// solveCone solves for the ratio times its typical denominator over the given columns,
// with the rest held at the origin.
func (p *Program) solveCone(ctx context.Context, engine Engine, d Denominator, frame Frame, columns []int, floor float64) (answer *Answer, ray bool, err error) {
	held := Frame{Origin: slices.Clone(frame.Origin), Scale: slices.Repeat([]float64{1}, len(p.Cost))}
	for _, j := range columns {
		held.Origin[j] = 0
	}
	part, n := p.placed(held, columns), len(columns)
	cone, sources := part.WithKinksAsCells().homogeneous(
		Denominator{part.pick(nil, d.Coefficients), d.Constant + kernel.Dot(d.Coefficients, held.Origin), d.Typical, d.Shrink, d.Remoteness}, floor)
	within := Frame{vector.Gather(nil, frame.Origin, columns), vector.Gather(nil, frame.Scale, columns), frame.Radius, nil, nil}
	within.Metric = frame.Metric.homogeneous(columns, within.Origin)
	if frame.Toward != nil {
		within.Metric, within.Toward = frame.Metric.homogeneous(columns, make([]float64, n)), vector.Gather(nil, frame.Toward, columns)
	}
	solved, err := Solve(ctx, engine, cone, within.With(1, 1).With(0, floor), nil)
	if err != nil {
		return nil, false, err
	}
	answer = &Answer{Solution: Solution{Duals: make([]float64, len(p.Rows)), Shares: solved.Shares[:len(p.Hinges)]}, Value: solved.Value, Unit: solved.Unit, Held: solved.Held}
	for r, source := range sources {
		if source < len(p.Rows) {
			answer.Duals[source] += solved.Duals[r]
		}
	}
	t := solved.Point[n]
	answer.Bound, answer.Shrunk = solved.Bound-t*part.shiftError(p, &answer.Solution), t
	// Far out the program's constants are slight, and so a slope in t that is real looks like rounding.
	if -solved.Reduced[n]*d.Remoteness > tolerance.ReducedCost*solved.Unit {
		answer.Bound = math.Inf(-1)
	}
	answer.ample = solved.Value <= tolerance.ReducedCost*floor
	if ray = t <= tolerance.AtInfinity; ray {
		clear(held.Origin)
	} else {
		scale(solved.Point, 1/t)
	}
	answer.Point = part.restorePoint(solved.Point)
	answer.Prices = p.Prices(&answer.Solution)
	kernel.Axpy(answer.Prices.Slopes, solved.Duals[len(cone.Rows)-1], d.Coefficients)
	return answer, ray, nil
}

// homogeneous returns the program in (y, t, ρ) that minimises ρ ≥ −floor, where
// ρ is at least p's objective. Its first rows come from the sources: a row of p,
// or, counting on from those, the bounds of a variable. Its last fixes the denominator.
func (p *Program) homogeneous(d Denominator, floor float64) (cone *Program, sources []int) {
	n, inf := len(p.Cost), math.Inf(1)
	cone = &Program{Cost: make([]float64, n+2), Lower: make([]float64, n+2), Upper: make([]float64, n+2), Spans: extend(p.Spans, d.Shrink)}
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
