package simplex

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// objective is the index of the row that is minimised. Row r of an [lp.Program] is r + 1.
const objective = 0

// Program is a linear [lp.Program], scaled to order one. Many solvers may share it.
type Program struct {
	// units has the size of each variable.
	units               []float64
	lower, upper, spans []float64
	rows                []row

	// Cell i adds weights[i] × (slopes[i]·z + intercepts[i])⁺ to row rowOf[i]. Its slopes
	// have length one, so its residual is the distance from its kink.
	slopes              [][]float64
	intercepts, weights []float64
	rowOf               []int32
	// columns has each variable's slope in every cell, once it has been asked for.
	columns []func() []float64
}

// row keeps constant + coefficients·z + its cells between two sides.
type row struct {
	coefficients           []float64
	constant, lower, upper float64
	// unit is its size in the unscaled program.
	unit float64
	// cells has the start and the end of each run of its cells.
	cells [][2]int
}

// New scales a program whose variables are of the given sizes. It takes over the slopes.
func New(from *lp.Program, units []float64) *Program {
	p := &Program{units: units, lower: quotients(from.Lower, units), upper: quotients(from.Upper, units), spans: make([]float64, len(units))}
	copy(p.spans, quotients(from.Spans, units))
	p.rows = append(p.rows, row{coefficients: slices.Clone(from.Cost), constant: from.Offset})
	for _, r := range from.Rows {
		p.rows = append(p.rows, row{coefficients: slices.Clone(r.Coefficients), lower: r.Lower, upper: r.Upper})
	}
	for _, h := range from.WithKinksAsCells().Hinges {
		p.addHinge(h)
	}
	for r := range p.rows {
		p.scaleRow(&p.rows[r])
	}
	for j := range units {
		p.columns = append(p.columns, sync.OnceValue(func() []float64 {
			column := make([]float64, len(p.slopes))
			for i, slopes := range p.slopes {
				column[i] = slopes[j]
			}
			return column
		}))
	}
	return p
}

func (p *Program) addHinge(h lp.Hinge) {
	first, n := len(p.slopes), len(p.units)
	for i, weight := range h.Weights {
		slopes := h.Slopes[i*n:][:n]
		for j, unit := range p.units {
			slopes[j] *= unit
		}
		length := cmp.Or(vector.Length(slopes), 1)
		multiply(slopes, 1/length)
		p.slopes, p.rowOf = append(p.slopes, slopes), append(p.rowOf, int32(h.Row+1))
		p.intercepts, p.weights = append(p.intercepts, h.Intercepts[i]/length), append(p.weights, weight*length)
	}
	p.rows[h.Row+1].cells = append(p.rows[h.Row+1].cells, [2]int{first, len(p.slopes)})
}

func (p *Program) scaleRow(r *row) {
	for j, unit := range p.units {
		r.coefficients[j] *= unit
	}
	r.unit = vector.Largest(r.coefficients)
	for _, run := range r.cells {
		r.unit = max(r.unit, vector.Largest(p.weights[run[0]:run[1]]))
	}
	r.unit = cmp.Or(r.unit, 1)
	multiply(r.coefficients, 1/r.unit)
	r.constant, r.lower, r.upper = r.constant/r.unit, r.lower/r.unit, r.upper/r.unit
	for _, run := range r.cells {
		multiply(p.weights[run[0]:run[1]], 1/r.unit)
	}
}

// residuals sets dst to that of every cell at a point.
func (p *Program) residuals(dst, z []float64) {
	const block = 2048 // of dst, which stays in the first cache
	copy(dst, p.intercepts)
	for from := 0; from < len(dst); from += block {
		part := dst[from:min(from+block, len(dst))]
		for j, value := range z {
			if value != 0 {
				kernel.Axpy(part, value, p.columns[j]()[from:])
			}
		}
	}
}

func multiply(x []float64, factor float64) {
	for j := range x {
		x[j] *= factor
	}
}

func quotients(x, by []float64) []float64 {
	out := make([]float64, len(x))
	for j := range x {
		out[j] = x[j] / by[j]
	}
	return out
}

func finite(x float64) bool { return !math.IsInf(x, 0) }
