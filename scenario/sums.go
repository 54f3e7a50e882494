package scenario

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// gatherRows is how many scattered scenarios a core takes at a time.
const gatherRows = 2048

// CentredSum returns Σ weights[k]·(scenario rows[k] − means), which is exactly
// zero in a constant column. Nil rows means rows 0 to len(weights)−1.
func (m *Matrix) CentredSum(rows []int32, weights []float64) []float64 {
	d := m.Columns()
	partial := make([]float64, kernel.BlockCount(len(weights), gatherRows)*d)
	kernel.Blocks(len(weights), gatherRows, func(block, from, to int) {
		sum, total := partial[block*d:][:d], 0.0
		if rows == nil {
			kernel.AddRows(sum, m.values[from*d:], d, nil, weights[from:to])
		} else {
			kernel.AddRows(sum, m.values, d, rows[from:to], weights[from:to])
		}
		for _, weight := range weights[from:to] {
			total += weight
		}
		kernel.Axpy(sum, -total, m.means)
	})
	sum := make([]float64, d)
	for part := range slices.Chunk(partial, d) {
		kernel.Axpy(sum, 1, part)
	}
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
	kernel.Blocks(len(rows), blockRows(m.Columns()), func(_, from, to int) {
		for k := from; k < to; k++ {
			out := dst[k*stride:][:len(m.means)]
			for j, gain := range m.Row(int(rows[k])) {
				out[j] = m.means[j] - gain
			}
		}
	})
}

// Gram sets dst, a square with a row for each of the given columns, to
//
//	Σ weights[k]·(scenario rows[k] − centre)·(scenario rows[k] − centre)ᵀ
//
// in those columns. Nil columns means all, and nil rows means rows 0 to
// len(weights)−1. Weights are not negative. Centre has an entry for every column.
//
// Single allows single precision, which is up to twice as fast and good to about
// 1e-6 of the diagonal, provided that it holds the weighted values' squares.
func (m *Matrix) Gram(dst []float64, rows []int32, weights, centre []float64, columns []int, single bool) {
	first, k := 0, m.Columns()
	if columns != nil {
		k = len(columns)
	}
	if k == 0 || len(weights) == 0 {
		clear(dst[:k*k])
		return
	}
	if rows != nil {
		rows = rows[:len(weights)]
	}
	gram := kernel.GramAbout
	if single {
		gram = kernel.RoughGram
	}
	if columns != nil {
		first = columns[0]
	}
	if adjacent(columns) {
		gram(dst, m.values[first:], m.Columns(), rows, weights, centre[first:][:k])
		return
	}
	values := make([]float64, len(weights)*k)
	kernel.Blocks(len(weights), 512, func(_, from, to int) {
		for i := from; i < to; i++ {
			row, out := m.Row(rowAt(rows, i)), values[i*k:][:k]
			for c, j := range columns {
				out[c] = row[j]
			}
		}
	})
	gram(dst, values, k, nil, weights, pick(centre, columns))
}

// adjacent reports whether each column follows the one before.
func adjacent(columns []int) bool {
	for c, j := range columns {
		if j != columns[0]+c {
			return false
		}
	}
	return true
}

// rowAt returns the kth of the rows, where nil stands for all in order.
func rowAt(rows []int32, k int) int {
	if rows == nil {
		return k
	}
	return int(rows[k])
}
