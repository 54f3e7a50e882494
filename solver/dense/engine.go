package dense

import (
	"cmp"
	"context"

	"github.com/tailopt/tailopt/solver/internal/lp"
)

const (
	defaultTolerance = 1e-12
	// usable is the distance from optimal at which a stalled iterate is still
	// returned. What it proves is for the caller to find out.
	usable = 1e-7
	// closeEnough is the multiple of the tolerance within which no other start is tried.
	closeEnough = 1e3
)

// Engine solves programs that are scaled to order one. The zero Engine works to
// near rounding level.
type Engine struct {
	// Tolerance is the relative gap and infeasibility at which to stop.
	Tolerance float64
}

// Solve returns an optimum of the program from the interior of the optimal face.
func (e Engine) Solve(ctx context.Context, program *lp.Program) (*lp.Solution, error) {
	p, tolerance := newProblem(program), cmp.Or(e.Tolerance, defaultTolerance)
	factor := make([]float64, p.n*p.n)

	// A start near the origin is quick when the caller's frame is good, and the
	// quicker for short cuts. One deep in the interior is sure when it is not.
	hasty, gap := newMethod(p, factor, tolerance, true), p.nearGap()
	best := hasty.run(ctx, p.start(gap, nearMargin))
	if best.distance > closeEnough*tolerance && (hasty.hurried || gap < 1) {
		best = newMethod(p, factor, tolerance, false).run(ctx, p.start(1, nearMargin)).orBetter(best)
	}
	if best.distance > closeEnough*tolerance {
		best = best.orBetter(newMethod(p, factor, tolerance, false).run(ctx, p.start(1e4*float64(p.pairs()), 1e2)))
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if best.distance > max(usable, tolerance) {
		return nil, best.err
	}
	return p.solution(best.variables), nil
}
