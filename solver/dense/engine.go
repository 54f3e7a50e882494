package dense

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// closeEnough is the multiple of the tolerance that a warm start must reach. Where
// it stalls further off, a cold one does better.
const closeEnough = 1e3

// factors recycles the room for M, since fresh memory costs a small solve more than its arithmetic.
var factors = sync.Pool{New: func() any { return new([]float64) }}

// Start is where a run begins, and so how it trades speed for certainty.
type Start int

// The starts.
const (
	// Deep is far in the interior, which is slow but sure where the origin is poor.
	Deep Start = iota
	// Cold is near the origin. The run takes no short cut, but gives up if its gap diverges.
	Cold
	// Warm takes the origin to be near the optimum. The run drops settled cells, uses
	// single precision and more correctors, and gives up as soon as it stalls.
	Warm
)

// Engine solves programs that are scaled to order one. The zero Engine works to
// near rounding level.
type Engine struct {
	// Tolerance is the relative gap and infeasibility at which to stop.
	Tolerance float64
	Start     Start
}

// Solve returns an optimum of the program from the interior of the optimal face.
func (e Engine) Solve(ctx context.Context, program *lp.Program) (*lp.Solution, error) {
	p, accuracy := newProblem(program), cmp.Or(e.Tolerance, tolerance.InteriorPoint)
	room := factors.Get().(*[]float64)
	defer factors.Put(room)
	*room = slices.Grow((*room)[:0], p.n*p.n)

	var first *variables
	usable := max(tolerance.Stalled, accuracy)
	switch e.Start {
	case Cold:
		first = p.start(1, nearMargin)
	case Warm:
		first, usable = p.warmStart(), closeEnough*accuracy
	case Deep:
		first = p.start(deepProduct*float64(p.pairs()), deepMargin)
	}
	best := newMethod(p, (*room)[:p.n*p.n], accuracy, e.Start).run(ctx, first)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if best.distance > usable {
		return nil, best.err
	}
	return p.solution(best.variables), nil
}
