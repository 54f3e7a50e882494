package scenario

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// A sum over rows is taken in at most maxParts parts, of at least partRows rows.
const maxParts, partRows = 64, 2048

// reduce adds up, in a fixed order, what parts of [0, n) put in vectors of zeros.
func reduce(n, width int, add func(sum []float64, from, to int)) []float64 {
	size := max(kernel.BlockCount(n, maxParts), partRows)
	stride := width + 8 // keeps two cores' sums off one cache line
	parts := make([]float64, kernel.BlockCount(n, size)*stride)
	kernel.Blocks(n, size, func(part, from, to int) { add(parts[part*stride:][:width], from, to) })
	sum := make([]float64, width)
	for part := range slices.Chunk(parts, stride) {
		kernel.Axpy(sum, 1, part)
	}
	return sum
}

// CentredSum returns Σ weights[k]·(scenario rows[k] − means), which is exactly
// zero in a constant column. Nil rows means rows 0 to len(weights)−1.
func (m *Matrix) CentredSum(rows []int32, weights []float64) []float64 {
	sum := reduce(len(weights), m.Columns(), func(sum []float64, from, to int) {
		var listed []int32
		if rows != nil {
			listed = rows[from:to]
		}
		m.store.addRows(sum, from, listed, weights[from:to], m.centre)
	})
	for j, deviation := range m.deviations {
		if deviation == 0 {
			sum[j] = 0
		}
	}
	return sum
}

// CentredLosses sets dst[k·stride + j] to the loss of one unit of instrument j in
// scenario rows[k], less its mean loss.
func (m *Matrix) CentredLosses(dst []float64, stride int, rows []int32) {
	read := m.store.reader(nil)
	kernel.Blocks(len(rows), blockRows(m.Columns()), func(_, from, to int) {
		for k := from; k < to; k++ {
			out := dst[k*stride:][:len(m.centre)]
			read(out, int(rows[k]))
			for j, centre := range m.centre {
				out[j] = centre - out[j]
			}
		}
	})
}

// Gram sets dst, a square with a row for each of the given columns, to
//
//	Σ weights[k]·(scenario rows[k] − centre)·(scenario rows[k] − centre)ᵀ
//
// in those columns, which are distinct. Nil columns means all, and nil rows means
// rows 0 to len(weights)−1. Weights are not negative. Centre has an entry for
// every column.
//
// Single allows single precision, which is up to twice as fast and good to about
// 1e-6 of the diagonal, provided that it holds the weighted values' squares.
//
// If stop, which may be nil, is closed, Gram soon returns and dst means nothing.
func (m *Matrix) Gram(stop <-chan struct{}, dst []float64, rows []int32, weights, centre []float64, columns []int, single bool) {
	centre = centre[:m.Columns()]
	if m.offsets != nil {
		// Going by the means leaves a constant column exactly at its centre.
		centre = slices.Clone(centre)
		for j := range centre {
			centre[j] = m.centre[j] + (centre[j] - m.means[j])
		}
	}
	if columns != nil {
		centre = pick(centre, columns)
	}
	if k := len(centre); k == 0 || len(weights) == 0 {
		clear(dst[:k*k])
		return
	}
	if rows != nil {
		rows = rows[:len(weights)]
	}
	m.store.gram(stop, dst, rows, weights, centre, columns, single)
}
