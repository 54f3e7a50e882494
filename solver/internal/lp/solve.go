package lp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Answer is a solution with what has been proved from it.
type Answer struct {
	Solution
	// Bound is at most the program's optimum, and −Inf if nothing was proved.
	Bound float64
	// Unit is the size of the objective in the frame, against which a change in
	// it, or a multiplier, counts as large or as rounding.
	Unit float64
	// Held reports that the solution rests on the frame's radius.
	Held bool
	// Reduced has each variable's reduced cost: the change in the optimum for
	// each unit by which the bound that it rests on is raised.
	Reduced []float64
}

// Solve conditions a program, has the engine solve it, and proves a bound.
//
// A hint, if not nil, holds the reduced costs of a nearby program. Variables
// that it shows to be firmly on a bound are then held there until their own
// reduced costs say otherwise, so that a wide program costs little more than
// the variables that it uses.
func Solve(ctx context.Context, engine Engine, p *Program, frame Frame, hint []float64) (*Answer, error) {
	frame.Origin = p.clamp(frame.Origin)
	columns := p.WorkingSet(frame, hint, 1)
	for width := 2; ; width *= 2 {
		answer, err := p.solveOn(ctx, engine, frame, columns)
		whole := len(columns) == p.movable()
		if !whole {
			trace.Mark(ctx, trace.WorkingSet)
		}
		if err != nil && (whole || ctx.Err() != nil) {
			return nil, err
		}
		if err == nil {
			if hint = answer.Reduced; p.settles(answer, frame, columns) {
				return answer, nil
			}
		}
		columns = append(columns, p.WorkingSet(frame, hint, width)...)
		slices.Sort(columns)
		columns = slices.Compact(columns)
	}
}

// solveOn solves p over the given columns, with the rest held at the origin.
func (p *Program) solveOn(ctx context.Context, engine Engine, frame Frame, columns []int) (*Answer, error) {
	framed := p.inFrame(frame, columns)
	conditioned := framed.Program
	whitened, err := conditioned.whiten()
	if err != nil {
		return nil, err
	}
	if whitened != nil {
		trace.Mark(ctx, trace.Whitened)
		conditioned = whitened.Program
	}
	solution, err := conditioned.within(cmp.Or(frame.Radius, math.Inf(1))).solveWith(ctx, engine)
	if err != nil {
		return nil, err
	}
	bound := (conditioned.prove(solution) - framed.shiftError(p, solution)) * framed.valueUnit
	held := frame.Radius > 0 && vector.Largest(solution.Point) > frame.Radius*(1-tolerance.CoarseSnap)
	if whitened != nil {
		solution.Point = whitened.restore(solution.Point)
	}
	answer := &Answer{Solution: framed.restore(solution), Bound: bound, Unit: framed.valueUnit, Held: held}
	answer.Reduced = p.ReducedCosts(&answer.Solution)
	return answer, nil
}

// solveWith spares engines the program without variables, by giving it one.
func (p *Program) solveWith(ctx context.Context, engine Engine) (*Solution, error) {
	if len(p.Cost) > 0 {
		return engine.Solve(ctx, p)
	}
	solution, err := engine.Solve(ctx, p.withVariable(0, 1))
	if err == nil {
		solution.Point = []float64{}
	}
	return solution, err
}

// settles reports whether no held variable could improve on the answer.
func (p *Program) settles(answer *Answer, frame Frame, columns []int) bool {
	for j, slope := range answer.Reduced {
		if _, working := slices.BinarySearch(columns, j); working {
			continue
		}
		room := p.descentRoom(j, frame.Origin[j], slope)
		if room > 0 && math.Abs(slope)*frame.Scale[j] > tolerance.InteriorPoint*answer.Unit {
			return false
		}
		answer.Bound -= math.Abs(slope) * min(room, frame.Scale[j])
	}
	return true
}

// WorkingSet returns, in order, the variables worth solving for: those that are
// off their bounds at the origin, and a margin of those that the reduced costs
// hold on a bound least firmly. Width multiplies the margin. Without reduced
// costs it returns every variable that is not fixed.
func (p *Program) WorkingSet(frame Frame, reduced []float64, width int) []int {
	var columns, resting []int
	firmness := make([]float64, len(p.Cost))
	for j, value := range frame.Origin {
		switch {
		case p.Lower[j] == p.Upper[j]:
		case reduced != nil && value <= p.Lower[j]:
			resting, firmness[j] = append(resting, j), reduced[j]*frame.Scale[j]
		case reduced != nil && value >= p.Upper[j]:
			resting, firmness[j] = append(resting, j), -reduced[j]*frame.Scale[j]
		default:
			columns = append(columns, j)
		}
	}
	slices.SortStableFunc(resting, func(a, b int) int { return cmp.Compare(firmness[a], firmness[b]) })
	margin := width * max(24, len(columns)/2)
	columns = append(columns, resting[:min(margin, len(resting))]...)
	slices.Sort(columns)
	return columns
}

// movable counts the variables that are not fixed.
func (p *Program) movable() int {
	count := 0
	for j := range p.Cost {
		if p.Lower[j] != p.Upper[j] {
			count++
		}
	}
	return count
}

// clamp returns the point within the variables' bounds that is nearest to z.
func (p *Program) clamp(z []float64) []float64 {
	out := make([]float64, len(z))
	for j := range z {
		out[j] = min(max(z[j], p.Lower[j]), p.Upper[j])
	}
	return out
}

// Step solves a quadratic model of p over the given columns, without proof: it
// adds ½ δᵀ curvature δ to the objective, where δ is the move of those columns
// from the frame's origin. It overwrites curvature.
func Step(ctx context.Context, engine Engine, p *Program, frame Frame, columns []int, curvature []float64) (*Solution, error) {
	framed := p.inFrame(frame, columns)
	k := len(columns)
	scales := vector.Gather(nil, frame.Scale, columns)
	for a, unit := range scales {
		row, factor := curvature[a*k:][:k], unit/framed.valueUnit
		for b := range row {
			row[b] *= factor * scales[b]
		}
	}
	if framed.Curvature != nil {
		kernel.Axpy(curvature, 1, framed.Curvature)
	}
	framed.Curvature = curvature
	solution, err := framed.solveWith(ctx, engine)
	if err != nil {
		return nil, err
	}
	restored := framed.restore(solution)
	return &restored, nil
}
