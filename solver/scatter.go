package solver

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// A scatter may be rough, in single precision, if it has at least roughColumns
// and no relative Cholesky pivot below roughPivot.
const (
	roughColumns = 64
	roughPivot   = 1e-3
)

// scatter returns Σ weights[k] (y − centre)(y − centre)ᵀ over some scenarios y,
// in the given columns, as nearly as Newton's method needs it. It raises the
// diagonal toward density times the variance: an instrument that pays nothing
// in these scenarios would otherwise look free to trade.
func (d *passes) scatter(rows []int32, weights, centre []float64, columns []int, density float64) []float64 {
	k := len(columns)
	out := make([]float64, k*k)
	if k == 0 {
		return out
	}
	values, stride, rows, centre := d.restrict(rows, centre, columns)
	sum := func(gram func(dst, a []float64, stride int, rows []int32, weights, centre []float64)) {
		if len(weights) > 0 {
			gram(out, values, stride, rows, weights, centre)
		}
		for c, j := range columns {
			entry, deviation := &out[c*(k+1)], d.Deviations()[j]
			*entry = max(*entry*(1+1e-10), 0.02*density*deviation*deviation)
		}
	}
	if k >= roughColumns && !d.delicate {
		sum(kernel.RoughGram)
		// Single precision has a narrow range too.
		for c := range k {
			d.delicate = d.delicate || !(1e-24 < out[c*(k+1)] && out[c*(k+1)] < 1e36)
		}
		if d.delicate = d.delicate || !(kernel.Cholesky(slices.Clone(out), k, 0) > roughPivot); !d.delicate {
			return out
		}
		clear(out)
	}
	sum(kernel.GramAbout)
	return out
}

// restrict returns some scenarios and a centre in the given columns, as the
// Gram kernels take them. It copies them unless the columns are adjacent.
func (d *passes) restrict(rows []int32, centre []float64, columns []int) (values []float64, stride int, listed []int32, about []float64) {
	k := len(columns)
	if first := columns[0]; columns[k-1] == first+k-1 {
		return d.Values()[first:], d.Columns(), rows, centre[first:][:k]
	}
	values = make([]float64, len(rows)*k)
	kernel.Blocks(len(rows), 512, func(_, from, to int) {
		for i := from; i < to; i++ {
			row, dst := d.Row(int(rows[i])), values[i*k:][:k]
			for c, j := range columns {
				dst[c] = row[j] - centre[j]
			}
		}
	})
	return values, k, nil, make([]float64, k)
}

// covariances returns the covariance matrix of the instruments.
func (d *passes) covariances() []float64 {
	if d.covariance == nil {
		rows := d.possibleRows()
		weights, _ := d.probabilitiesOf(rows)
		d.covariance = make([]float64, d.Columns()*d.Columns())
		kernel.GramAbout(d.covariance, d.Values(), d.Columns(), rows, weights, d.Means())
	}
	return d.covariance
}
