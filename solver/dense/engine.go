package dense

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// closeEnough is the multiple of the tolerance that a warm start must reach. Where
// it stalls further off, a cold one does better, unless the rounding of the side of the
// rows is what stalls it. A sparse problem ends on that side.
const closeEnough = 1e3

// room holds the large matrices of a run. It is recycled, since fresh memory costs a
// small solve more than its arithmetic.
type room struct{ factor, columns []float64 }

var rooms = sync.Pool{New: func() any { return new(room) }}

func (r *room) square(order int) []float64 {
	r.factor = slices.Grow(r.factor[:0], order*order)
	return r.factor[:order*order]
}

func (r *room) transposed(size int) []float64 {
	r.columns = slices.Grow(r.columns[:0], size)
	return r.columns[:size]
}

// Start is where a run begins, and so how it trades speed for certainty.
type Start int

// The starts.
const (
	// Deep is far in the interior, which is slow but sure where the origin is poor.
	Deep Start = iota
	// Cold is near the origin. The run takes no short cut, but gives up if its gap diverges.
	Cold
	// Warm is as near the origin as the cells show the optimum to be. The run drops settled cells, uses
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

// Solve returns an optimum of the program: from the interior of the optimal face, or a
// vertex if the start is warm and the program suits pivots.
func (e Engine) Solve(ctx context.Context, program *lp.Program) (*lp.Solution, error) {
	p, accuracy := newProblem(program), cmp.Or(e.Tolerance, tolerance.InteriorPoint)
	room := rooms.Get().(*room)
	defer rooms.Put(room)

	if p.Root != nil && !p.fewerRows() {
		p.Program = squared(ctx, program)
	}
	if e.Start == Warm {
		if vertex := p.pivotToOptimum(ctx); vertex != nil {
			trace.Mark(ctx, trace.Pivots)
			return p.solution(vertex), nil
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if p.matrix = (full{p.slopes, p.n}).thinned(); p.isSparse() {
		trace.Mark(ctx, trace.SparseMaster)
	}
	m, usable := newMethod(ctx, p, room, accuracy, e.Start), max(tolerance.Stalled, accuracy)
	var first *variables
	switch e.Start {
	case Cold:
		first = p.start(p.farGap(), nearMargin, nil)
	case Warm:
		if first = m.warmStart(ctx); !p.fewerRows() && !p.isSparse() {
			usable = closeEnough * accuracy
		}
	case Deep:
		first = p.start(deepProduct*float64(p.pairs()), deepMargin, nil)
	}
	best := m.run(ctx, first)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if best.distance > usable {
		return nil, best.err
	}
	return p.solution(best.variables), nil
}

// squared returns a program with the square of its root added to its curvature.
func squared(ctx context.Context, p *lp.Program) *lp.Program {
	out, n := *p, len(p.Cost)
	out.Root, out.Curvature = nil, make([]float64, n*n)
	kernel.Until(ctx.Done()).Gram(out.Curvature, p.Root, n, nil, nil, make([]float64, n), false)
	kernel.Axpy(out.Curvature[:len(p.Curvature)], 1, p.Curvature)
	return &out
}
