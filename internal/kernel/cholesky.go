package kernel

import "math"

// stageColumns is the number of columns of the factor that are finished between
// two meetings of the cores. Every panel width divides it.
const stageColumns = 48

// Cholesky overwrites the lower triangle of a, n × n and positive semidefinite,
// with L such that a = L·Lᵀ. It neither reads nor writes above the diagonal.
//
// A pivot at or below floor times its diagonal entry of a, or whose entry is not
// positive, is made infinite, so that its unknown solves to zero (Wright 1999,
// "Modified Cholesky factorizations in interior-point algorithms"). The result is
// the least ratio of a pivot to its entry: zero for an entry that is not positive,
// and NaN if a holds one.
func Cholesky(a []float64, n int, floor float64) (least float64) {
	return active.cholesky(a, n, floor)
}

// CholeskySolve overwrites x with the solution of L·Lᵀ·solution = x, where factor
// is as Cholesky left it.
func CholeskySolve(x, factor []float64, n int) {
	require(len(x) >= n && len(factor) >= n*n)
	for i := range n {
		row := factor[i*n:]
		x[i] = (x[i] - active.dot(x[:i], row)) / row[i]
	}
	for i := n - 1; i >= 0; i-- {
		row := factor[i*n:]
		x[i] /= row[i]
		active.axpy(x[:i], -x[i], row)
	}
}

// A choleskyJob is the recycled state of one left-looking factorisation.
type choleskyJob struct {
	set          *set
	a            []float64
	floor, least float64
	factor       triangle
	// inverse holds the reciprocal of each finished diagonal entry of L.
	inverse []float64
	// The stage finishes the columns [first, last).
	first, last int
	below       func(block, from, to int) // advanceBelow, bound once
}

var choleskyJobs pool[choleskyJob]

func (s *set) cholesky(a []float64, n int, floor float64) float64 {
	return s.choleskyUntil(nil, a, n, floor)
}

func (s *set) choleskyUntil(until Until, a []float64, n int, floor float64) float64 {
	require(n >= 0 && len(a) >= n*n)
	f := choleskyJobs.get()
	if f.below == nil {
		f.below = f.advanceBelow
	}
	width := s.panelWidth()
	f.set, f.a, f.floor, f.least = s, a, floor, 1
	f.factor.reshape(n, width)
	f.inverse = resize(f.inverse, n)
	for f.first = 0; f.first < n && !until.Closed(); f.first = f.last {
		f.last = min(f.first+stageColumns, n)
		for p := f.first / width; p*width < f.last; p++ {
			f.advance(p)
		}
		remaining := f.factor.panels() - BlockCount(f.last, width)
		Blocks(remaining, BlockCount(parallelWork/2, width*stageColumns*f.last), f.below)
	}
	least := f.least
	f.a = nil
	choleskyJobs.put(f)
	return least
}

func (f *choleskyJob) advanceBelow(_, from, to int) {
	for p := from; p < to; p++ {
		f.advance(f.last/f.factor.width + p)
	}
}

// advance finishes the stage's columns for the rows of panel p.
func (f *choleskyJob) advance(p int) {
	t, lanes := &f.factor, f.set.lanes
	n, width, panel := t.order, t.width, t.panel(p)
	top, bottom := t.rows(p)
	last := min(f.last, bottom)

	clear(panel[f.first*width : BlockCount(last, lanes)*lanes*width])
	for r := top; r < bottom; r++ {
		column := panel[f.first*width+r-top:]
		for c, v := range f.a[r*n+f.first : r*n+min(last, r+1)] {
			column[c*width] = v
		}
	}

	for k := 0; k < f.first; k += slabDepth {
		for c := f.first; c < last; c += lanes {
			f.subtract(p, c, k, min(k+slabDepth, f.first))
		}
	}
	for c := f.first; c < last; c += lanes {
		f.subtract(p, c, f.first, c)
		f.substitute(p, c, min(c+lanes, last))
	}

	for r := top; r < bottom; r++ {
		column := panel[f.first*width+r-top:]
		row := f.a[r*n+f.first : r*n+min(last, r+1)]
		for c := range row {
			row[c] = column[c*width]
		}
		if r < last && f.inverse[r] == 0 {
			f.a[r*n+r] = math.Inf(1)
		}
	}
}

// subtract takes the finished columns [from, to) out of the tile of panel p at column c.
func (f *choleskyJob) subtract(p, c, from, to int) {
	if t := &f.factor; from < to {
		t.update(f.set.tile, p, c, t.panel(c / t.width)[from*t.width+c%t.width:], t.panel(p)[from*t.width:], to-from, -1)
	}
}

// substitute finishes the columns [from, to) of panel p, from which all earlier
// columns have been subtracted.
func (f *choleskyJob) substitute(p, from, to int) {
	width, panel := f.factor.width, f.factor.panel(p)
	diagonal := f.factor.panel(from / width)
	lane := from % width
	for c := from; c < to; c, lane = c+1, lane+1 {
		column := panel[c*width:][:width]
		for k := from; k < c; k++ {
			f.set.axpy(column, -diagonal[k*width+lane], panel[k*width:])
		}
		if c >= p*width {
			f.inverse[c] = f.invert(column[lane], f.a[c*f.factor.order+c])
		}
		inverse := f.inverse[c]
		for j := range column {
			column[j] *= inverse
		}
	}
}

// invert returns 1/√pivot, or zero for a pivot that counts as infinite.
func (f *choleskyJob) invert(pivot, entry float64) float64 {
	ratio := pivot / entry
	if entry <= 0 {
		ratio = 0
	}
	f.least = min(f.least, ratio)
	if ratio > max(f.floor, 0) {
		return 1 / math.Sqrt(pivot)
	}
	return 0
}
