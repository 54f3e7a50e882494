package lp

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Answer is a solution with what has been proved from it.
type Answer struct {
	Solution
	// Bound is at most the program's optimum, and −Inf if nothing was proved.
	Bound float64
	// Value is the Lagrangian at the solution: the objective there, as nearly as it is optimal.
	Value float64
	// Unit is the size of the objective in the frame, against which a change in
	// it, or a multiplier, counts as large or as rounding.
	Unit float64
	// Held reports that the solution rests on the frame's radius.
	Held bool
	// Shrunk is how many times smaller than typical a ratio's denominator is at the solution.
	Shrunk float64
	// Reduced has each variable's reduced cost: the change in the optimum for
	// each unit by which the bound that it rests on is raised.
	Reduced []float64
	// Prices are what those come from.
	Prices *Prices

	// ample reports that no better answer is wanted, whatever the held variables could add.
	ample bool
}

// Solve conditions a program, has the engine solve it, and proves a bound.
//
// A hint, if not nil, holds the prices of a nearby program. Variables that it
// shows to be firmly on a bound or a kink are then held there until their own
// prices say otherwise, so that a wide program costs little more than the
// variables that it uses.
func Solve(ctx context.Context, engine Engine, p *Program, frame Frame, hint *Prices) (*Answer, error) {
	frame.Origin = p.clamp(frame.Origin)
	return p.widen(ctx, frame, hint, func(columns []int) (*Answer, error) { return p.solveOn(ctx, engine, frame, hint, columns) })
}

// widen solves p over ever larger working sets, until no variable outside could do better.
func (p *Program) widen(ctx context.Context, frame Frame, hint *Prices, solveOn func(columns []int) (*Answer, error)) (*Answer, error) {
	if len(p.Kinks) > 0 {
		trace.Mark(ctx, trace.Kinks)
	}
	columns := p.WorkingSet(frame, hint, 1)
	for width := 2; ; width *= 2 {
		answer, err := solveOn(columns)
		whole := len(columns) == p.movable()
		if !whole {
			trace.Mark(ctx, trace.WorkingSet)
		}
		if err != nil && (whole || ctx.Err() != nil) {
			return nil, err
		}
		if err == nil {
			answer.Reduced, _ = p.reduce(answer.Prices)
			if hint = answer.Prices; whole || answer.ample || p.settles(ctx, answer, frame, columns) {
				return answer, nil
			}
		}
		columns = append(columns, p.WorkingSet(frame, hint, width)...)
		slices.Sort(columns)
		columns = slices.Compact(columns)
	}
}

// solveOn solves p over the given columns, with the rest held at the origin.
func (p *Program) solveOn(ctx context.Context, engine Engine, frame Frame, hint *Prices, columns []int) (*Answer, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	framed := p.inFrame(frame, columns)
	if framed.price(hint); ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if frame.Metric != nil {
		return framed.solve(ctx, engine, p, nil)
	}
	// Distant bounds turn a trade that changes nothing into a variable, which then follows
	// the rounding out to them. So they are left out, unless the solution needs them.
	for horizon := float64(tolerance.Distant); ; horizon = math.Inf(1) {
		var answer *Answer
		whitened, err := framed.whiten(ctx, horizon)
		if err == nil {
			answer, err = framed.solve(ctx, engine, p, whitened)
		}
		if whitened == nil || len(whitened.opened) == 0 || !Unsolved(err) {
			return answer, err
		}
		if errors.Is(err, ErrUnbounded) {
			return framed.solve(ctx, engine, p, nil) // the optimum rests on them, as on any bounds
		}
	}
}

// solve solves a framed part of a program, in its whitened form unless that is nil.
func (f *framed) solve(ctx context.Context, engine Engine, whole *Program, whitened *whitened) (*Answer, error) {
	conditioned, frame := f.Program, f.frame
	if whitened != nil {
		trace.Mark(ctx, trace.Whitened)
		conditioned = whitened.Program
	}
	steered := conditioned.within(cmp.Or(frame.Radius, math.Inf(1)))
	if frame.Metric != nil && len(f.columns) > 0 && ctx.Err() == nil {
		f.steer(steered)
	}
	solution, err := steered.solveWith(ctx, engine)
	if err != nil {
		return nil, err
	}
	bound := (conditioned.prove(solution) - f.shiftError(whole, solution)) * f.valueUnit
	held := frame.Radius > 0 && vector.Largest(solution.Point) > frame.Radius*(1-tolerance.CoarseSnap)
	if whitened != nil {
		if solution.Point = whitened.restore(solution.Point); whitened.breaks(f.Program, solution.Point) {
			return nil, ErrUnsolved
		}
	}
	answer := &Answer{Solution: f.restore(solution), Bound: bound, Unit: f.valueUnit, Held: held}
	answer.Prices, answer.Value = whole.pricesAndValue(&answer.Solution)
	if whitened != nil {
		answer.Bound = min(answer.Bound, answer.Value) // it can be more only by the rounding in whitening
	}
	return answer, nil
}

// solveWith spares engines the program without variables, by giving it one.
func (p *Program) solveWith(ctx context.Context, engine Engine) (*Solution, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	} else if len(p.Cost) > 0 {
		return engine.Solve(ctx, p)
	}
	solution, err := engine.Solve(ctx, p.withVariable(0, 1))
	if err == nil {
		solution.Point = []float64{}
	}
	return solution, err
}

// settles reports whether no held variable could improve on the answer.
func (p *Program) settles(ctx context.Context, answer *Answer, frame Frame, columns []int) bool {
	for j, r := range p.rests(answer.Prices, frame.Origin) {
		if _, working := slices.BinarySearch(columns, j); working {
			continue
		}
		if p.Lower[j] < frame.Origin[j] && frame.Origin[j] < p.Upper[j] {
			trace.Mark(ctx, trace.HeldOnKink)
		}
		gain := max(-r.firmness(), 0)
		if !(gain*frame.Scale[j] <= tolerance.InteriorPoint*answer.Unit) {
			return false
		}
		answer.Bound -= gain * min(p.Upper[j]-p.Lower[j], frame.Scale[j])
	}
	return true
}

// Waiting counts the variables outside some columns that would rather leave a point.
func (p *Program) Waiting(prices *Prices, point []float64, columns []int) (count int) {
	for j, r := range p.rests(prices, point) {
		if _, working := slices.BinarySearch(columns, j); !working && r.firmness() < 0 {
			count++
		}
	}
	return count
}

// WorkingSet returns, in order, the variables worth solving for: those that are
// off their bounds at the origin, unless the prices hold them on a kink, and a margin
// of the others that they hold least firmly. Width multiplies the margin. Without
// prices it returns every variable that is not fixed.
func (p *Program) WorkingSet(frame Frame, prices *Prices, width int) []int {
	var columns, resting []int
	var rests []rest
	if prices != nil {
		rests = p.rests(prices, frame.Origin)
	}
	firmness := make([]float64, len(p.Cost))
	for j, value := range frame.Origin {
		switch onBound := value <= p.Lower[j] || value >= p.Upper[j]; {
		case p.Lower[j] == p.Upper[j]:
		case prices != nil && rests[j].holds() && (onBound || rests[j].firmness() >= 0):
			resting, firmness[j] = append(resting, j), rests[j].firmness()*frame.Scale[j]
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
	framed.Curvature = framed.bent(curvature)
	solution, err := framed.solveWith(ctx, engine)
	if err != nil {
		return nil, err
	}
	restored := framed.restore(solution)
	return &restored, nil
}
