package lp

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Face is an affine set that holds every optimum of a program, in its first few
// variables. By complementary slackness no optimum leaves a bound, row or kink whose
// multiplier is not zero.
type Face struct {
	// Free lists the variables that no bound or kink holds.
	Free []int
	// scale has each variable's unit. normals are orthonormal rows over the free
	// variables, in those units.
	scale, normals []float64
}

// WholeSpace returns the face on which only the given variables can move, and freely.
func WholeSpace(free []int, scale []float64) *Face { return &Face{Free: free, scale: scale} }

// Face returns the optimal face of an answer in the first n variables. If the context
// ends it returns a point, which leaves nothing to choose.
func (p *Program) Face(ctx context.Context, a *Answer, frame Frame, n int) *Face {
	// Among thousands of reduced costs some are small by chance, while an engine's own
	// error in each shrinks with their number.
	const many = 64
	var free []int
	flat := tolerance.Active * a.Unit / max(float64(len(p.Cost))/many, 1)
	for j, slope := range p.flattest(a.Prices) {
		if slope*frame.Scale[j] <= flat {
			free = append(free, j)
		}
	}
	kept, _ := slices.BinarySearch(free, n)
	var rows [][]float64
	for _, active := range p.activeConstraints(a, frame) {
		if ctx.Err() != nil {
			return &Face{}
		}
		row := vector.Gather(nil, active, free)
		for c, j := range free {
			row[c] *= frame.Scale[j]
		}
		if length := vector.Length(row); length > 0 {
			scale(row, 1/length)
			rows = append(rows, row)
		}
	}
	for c := kept; c < len(free) && ctx.Err() == nil; c++ {
		rows = eliminate(rows, c)
	}
	stack := make([]float64, 0, len(rows)*kept)
	for _, row := range rows {
		stack = append(stack, row[:kept]...)
	}
	if kept == 0 || len(rows) >= kept && hasFullRank(ctx.Done(), stack, kept) {
		return &Face{}
	}
	face := WholeSpace(free[:kept], frame.Scale[:n])
	face.normals = stack[:0] // no normal overtakes the rows that it is made from
	for row := range slices.Chunk(stack, kept) {
		if ctx.Err() != nil {
			return &Face{}
		}
		face.add(row, 1)
	}
	return face
}

// activeConstraints returns the slopes of the rows and cells that hold at every optimum.
func (p *Program) activeConstraints(a *Answer, frame Frame) (active [][]float64) {
	n := len(p.Cost)
	binding := map[int][]float64{InObjective: nil}
	for r, row := range p.Rows {
		if row.Lower == row.Upper || math.Abs(a.Duals[r])*p.size(row.Coefficients, frame) > tolerance.Active*a.Unit {
			binding[r] = slices.Clone(row.Coefficients)
			active = append(active, binding[r])
		}
	}
	for k, hinge := range p.Hinges {
		row, binds := binding[hinge.Row]
		for i, share := range a.Shares[k] {
			slopes := hinge.Slopes[i*n:][:n]
			if binds && min(share, 1-share) > tolerance.OnKink {
				active = append(active, slopes)
			} else if row != nil && share > 0.5 {
				kernel.Axpy(row, hinge.Weights[i], slopes)
			}
		}
	}
	_, shares := p.reduce(a.Prices)
	for k, kink := range p.Kinks {
		if row := binding[kink.Row]; row != nil && shares[k] > 0.5 {
			row[kink.Variable] += kink.Weight
		}
	}
	return slices.AppendSeq(active, p.curved)
}

// eliminate returns the combinations of rows in which column c vanishes.
func eliminate(rows [][]float64, c int) [][]float64 {
	at, largest := -1, tolerance.Active
	for i, row := range rows {
		if size := math.Abs(row[c]); size > largest {
			at, largest = i, size
		}
	}
	if at < 0 {
		return rows
	}
	pivot := rows[at]
	rows = slices.Delete(rows, at, at+1)
	for _, row := range rows {
		kernel.Axpy(row, -row[c]/pivot[c], pivot)
	}
	return rows
}

// hasFullRank is a quick test, which an ill-conditioned matrix may fail.
func hasFullRank(until kernel.Until, stack []float64, columns int) bool {
	gram := make([]float64, columns*columns)
	until.Gram(gram, stack, columns, nil, nil, make([]float64, columns), false)
	for c := range columns {
		if gram[c*(columns+1)] < tolerance.Dependent {
			return false
		}
	}
	return until.Cholesky(gram, columns, 0) > tolerance.Collinear
}

// add makes the face normal to a row of the given size, unless it already is.
func (f *Face) add(row []float64, size float64) {
	if f.IsPoint() {
		return
	}
	if along := f.along(row); vector.Length(along) > tolerance.Active*size {
		f.normals = append(f.normals, vector.Scaled(along, 1/vector.Length(along))...)
	}
}

// along returns the projection of a row on the face, by Gram–Schmidt applied twice.
func (f *Face) along(row []float64) []float64 {
	k, out := len(f.Free), slices.Clone(row)
	overlaps := make([]float64, len(f.normals)/k)
	for range 2 {
		kernel.MulVec(overlaps, f.normals, k, out)
		kernel.AddRows(out, f.normals, k, nil, vector.Scaled(overlaps, -1))
	}
	return out
}

// inUnits returns a linear function of the variables as a row of the face.
func (f *Face) inUnits(slopes []float64) []float64 {
	row := make([]float64, len(f.Free))
	for c, j := range f.Free {
		row[c] = slopes[j] * f.scale[j]
	}
	return row
}

// IsPoint reports that the optimum is unique.
func (f *Face) IsPoint() bool { return len(f.normals) == len(f.Free)*len(f.Free) }

// Varies reports whether a linear function changes along the face.
func (f *Face) Varies(slopes []float64) bool {
	row := f.inUnits(slopes)
	return !f.IsPoint() && vector.Length(f.along(row)) > tolerance.OnKink*vector.Length(row)
}

// Hold narrows the face to where a linear function is constant.
func (f *Face) Hold(slopes []float64) {
	row := f.inUnits(slopes)
	f.add(row, vector.Length(row))
}

// Constants returns linear functions that are constant on the face, and define it.
func (f *Face) Constants() (functions [][]float64) {
	for normal := range slices.Chunk(f.normals, max(len(f.Free), 1)) {
		slopes := make([]float64, len(f.scale))
		for c, j := range f.Free {
			slopes[j] = normal[c] / f.scale[j]
		}
		functions = append(functions, slopes)
	}
	return functions
}
