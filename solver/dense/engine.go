package dense

import (
	"cmp"
	"context"
	"slices"
	"sync"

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

// factors recycles the room for M, since fresh memory costs a small solve more than its arithmetic.
var factors = sync.Pool{New: func() any { return new([]float64) }}

// Engine solves programs that are scaled to order one. The zero Engine works to
// near rounding level.
type Engine struct {
	// Tolerance is the relative gap and infeasibility at which to stop.
	Tolerance float64
}

// Solve returns an optimum of the program from the interior of the optimal face.
func (e Engine) Solve(ctx context.Context, program *lp.Program) (*lp.Solution, error) {
	p, tolerance := newProblem(program), cmp.Or(e.Tolerance, defaultTolerance)
	room := factors.Get().(*[]float64)
	defer factors.Put(room)
	*room = slices.Grow((*room)[:0], p.n*p.n)
	factor := (*room)[:p.n*p.n]

	run := func(start *variables, pace pace) outcome {
		return newMethod(p, factor, tolerance, pace).run(ctx, start)
	}

	// A start near the origin is quick when the caller's frame is good, and the
	// quicker for short cuts. One deep in the interior is sure when it is not.
	best := run(p.warmStart(), hasty)
	if best.distance > closeEnough*tolerance {
		best = run(p.start(1, nearMargin), steady).orBetter(best)
	}
	if best.distance > closeEnough*tolerance {
		best = run(p.start(1e4*float64(p.pairs()), 1e2), dogged).orBetter(best)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if best.distance > max(usable, tolerance) {
		return nil, best.err
	}
	return p.solution(best.variables), nil
}
