package lp

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// freeBeyond is how far, in a frame's units, both bounds of a variable must lie for it to
// be whitened.
const freeBeyond = 30

// whitened is a program whose free variables have been replaced by combinations
// with orthogonal columns. Nearly collinear instruments would otherwise square
// their condition number in the normal equations, and hide a long, shallow
// descent behind a reduced cost that looks like rounding.
type whitened struct {
	*Program
	kept   []int       // the variables left as they were, which come first
	free   []int       // the variables replaced
	opened []int       // those of them whose bounds are left out
	pivots []int       // those that are independent of the ones before
	basis  [][]float64 // each new variable as a combination of the first pivots
}

// whiten returns nil where p needs no whitening. A variable with a kink is not free. A combination that changes no
// cell and no row is dropped, unless it changes the cost: then p is unbounded.
// It leaves out the bounds of free variables that lie beyond a horizon.
func (p *Program) whiten(ctx context.Context, horizon float64) (*whitened, error) {
	w := &whitened{}
	for j, kinks := range p.variables() {
		if p.Lower[j] < -freeBeyond && p.Upper[j] > freeBeyond && len(kinks) == 0 {
			w.free = append(w.free, j)
		} else {
			w.kept = append(w.kept, j)
		}
	}
	if p.Quadratic() || len(w.free) < 2 {
		return nil, nil
	}
	rows := append(p.Rows[:len(p.Rows):len(p.Rows)], w.distantBounds(p, horizon)...)
	if len(rows)+p.cells() >= len(w.free) && (w.leastPivot(ctx, rows, p.Hinges, len(p.Cost), len(w.free)*5/4+16) > tolerance.IllConditioned ||
		w.leastPivot(ctx, rows, p.Hinges, len(p.Cost), math.MaxInt) > tolerance.IllConditioned) {
		return nil, ctx.Err()
	}
	if err := w.orthogonalise(ctx, w.stack(rows, p.Hinges, len(p.Cost), math.MaxInt), p.Cost); err != nil {
		return w, err
	}
	w.Program = w.rewrite(ctx, p, rows)
	return w, ctx.Err()
}

// breaks reports that a point of p is beyond a bound that was left out.
func (w *whitened) breaks(p *Program, point []float64) bool {
	return slices.ContainsFunc(w.opened, func(j int) bool { return point[j] < p.Lower[j] || point[j] > p.Upper[j] })
}

// distantBounds returns the bounds of free variables as rows, up to a horizon.
func (w *whitened) distantBounds(p *Program, horizon float64) []Row {
	var rows []Row
	for _, j := range w.free {
		switch nearest := min(-p.Lower[j], p.Upper[j]); {
		case math.IsInf(nearest, 0):
		case nearest > horizon:
			w.opened = append(w.opened, j)
		default:
			row := Row{Coefficients: make([]float64, len(p.Cost)), Lower: p.Lower[j] / nearest, Upper: p.Upper[j] / nearest}
			row.Coefficients[j] = 1 / nearest
			rows = append(rows, row)
		}
	}
	return rows
}

// leastPivot returns the least Cholesky pivot of the free variables' Gram matrix,
// relative to its diagonal. Taking only the first cells of each hinge gives a
// lower bound, since more rows never lower a pivot.
func (w *whitened) leastPivot(ctx context.Context, rows []Row, hinges []Hinge, n, first int) float64 {
	k := len(w.free)
	gram := make([]float64, k*k)
	until := kernel.Until(ctx.Done())
	until.Gram(gram, w.stack(rows, hinges, n, first), k, nil, nil, make([]float64, k), false)
	sums, squares, zeros := make([]float64, n), make([]float64, n), make([]float64, n)
	for _, hinge := range hinges {
		if left := len(hinge.Weights) - first; left > 0 {
			kernel.AddMoments(sums, squares, hinge.Slopes[first*n:], n, slices.Repeat([]float64{1}, left), zeros)
		}
	}
	share := 1.0 // the least that the cells taken have of a diagonal entry
	for c, j := range w.free {
		if taken := gram[c*k+c]; squares[j] > 0 {
			share = min(share, taken/(taken+squares[j]))
		}
	}
	return share * until.Cholesky(gram, k, 0)
}

// stack returns the free variables' coefficients in every row, and in the first
// cells of each hinge.
func (w *whitened) stack(rows []Row, hinges []Hinge, n, first int) []float64 {
	height := len(rows)
	for _, hinge := range hinges {
		height += min(len(hinge.Weights), first)
	}
	stack := make([]float64, 0, height*len(w.free))
	for _, row := range rows {
		stack = vector.Gather(stack, row.Coefficients, w.free)
	}
	for _, hinge := range hinges {
		for i := range min(len(hinge.Weights), first) {
			stack = vector.Gather(stack, hinge.Slopes[i*n:], w.free)
		}
	}
	return stack
}

// orthogonalise finds the basis by Gram–Schmidt, applied twice to each column of the
// stack. A column that nearly repeats the pivots waits for a later sweep, by when others may
// have made it needless. It returns [ErrUnbounded] if a combination that vanishes has a cost.
func (w *whitened) orthogonalise(ctx context.Context, stack, cost []float64) error {
	k := len(w.free)
	height := len(stack) / k
	directions := make([]float64, 0, min(k, height)*height) // orthonormal, one a row
	var lengths, costs []float64                            // of the pivots
	column, waiting := make([]float64, height), slices.Clone(w.free)
	for _, least := range []float64{math.Sqrt(tolerance.IllConditioned), tolerance.IllConditioned, tolerance.Null} {
		sweep := waiting
		waiting = nil
		for _, j := range sweep {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			c, _ := slices.BinarySearch(w.free, j)
			for i := range column {
				column[i] = stack[i*k+c]
			}
			rank := len(w.basis)
			lengths, costs = append(lengths[:rank], vector.Length(column)), append(costs[:rank], cost[j])
			combination, terms := w.project(column, directions), 0.0
			for i, weight := range combination {
				terms += math.Abs(weight) * lengths[i]
			}
			switch length := vector.Length(column); {
			case length > least*terms:
				scale(column, 1/length)
				scale(combination, 1/length)
				directions, w.pivots, w.basis = append(directions, column...), append(w.pivots, j), append(w.basis, combination)
			case length > tolerance.Null*terms:
				waiting = append(waiting, j)
			case math.Abs(kernel.Dot(costs, combination)) > tolerance.ReducedCost*vector.Largest(combination):
				return ErrUnbounded
			}
		}
	}
	for _, combination := range w.basis {
		scale(combination, math.Sqrt(float64(height)/float64(min(k, max(height, 1)))))
	}
	return nil
}

// project takes the directions of the basis off a column, and returns what is left as a
// combination of the pivots and the column.
func (w *whitened) project(column, directions []float64) []float64 {
	rank := len(w.basis)
	combination, overlaps := make([]float64, rank+1), make([]float64, rank)
	combination[rank] = 1
	for range 2 {
		kernel.MulVec(overlaps, directions, len(column), column)
		scale(overlaps, -1)
		kernel.AddRows(column, directions, len(column), nil, overlaps)
		for b, overlap := range overlaps {
			kernel.Axpy(combination[:b+1], overlap, w.basis[b])
		}
	}
	return combination
}

// rewrite returns p, with the given rows, in the new variables, unless the context ends.
func (w *whitened) rewrite(ctx context.Context, p *Program, rows []Row) *Program {
	var free []float64
	convert := func(dst, coefficients []float64) []float64 {
		dst = vector.Gather(dst, coefficients, w.kept)
		free = vector.Gather(free[:0], coefficients, w.pivots)
		for _, combination := range w.basis {
			dst = append(dst, kernel.Dot(combination, free))
		}
		return dst
	}
	out := &Program{
		Offset: p.Offset, Cost: convert(nil, p.Cost),
		Lower: vector.Gather(nil, p.Lower, w.kept), Upper: vector.Gather(nil, p.Upper, w.kept), Spans: vector.Gather(nil, p.Spans, w.kept),
		Kinks: p.kinksIn(w.kept),
	}
	span := vector.Largest(vector.Gather(nil, p.Spans, w.free))
	for range w.basis {
		out.Lower = append(out.Lower, math.Inf(-1))
		out.Upper = append(out.Upper, math.Inf(1))
		out.Spans = append(out.Spans, span)
	}
	for _, row := range rows {
		row.Coefficients = convert(nil, row.Coefficients)
		out.Rows = append(out.Rows, row)
	}
	for _, hinge := range p.Hinges {
		slopes := make([]float64, 0, len(hinge.Weights)*len(out.Cost))
		for i := 0; i < len(hinge.Weights) && ctx.Err() == nil; i++ {
			slopes = convert(slopes, hinge.Slopes[i*len(p.Cost):])
		}
		hinge.Slopes = slopes
		out.Hinges = append(out.Hinges, hinge)
	}
	return out
}

// restore returns a point in the variables of the program that was whitened.
func (w *whitened) restore(point []float64) []float64 {
	out := make([]float64, len(w.kept)+len(w.free))
	for k, j := range w.kept {
		out[j] = point[k]
	}
	for b, combination := range w.basis {
		for k, weight := range combination {
			out[w.pivots[k]] += point[len(w.kept)+b] * weight
		}
	}
	return out
}
