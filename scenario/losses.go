package scenario

import (
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
)

// sparseColumns is the number of columns for each held one from which it is faster
// to pick the held ones out than to read whole rows.
const sparseColumns = 32

// Losses returns the loss of the positions in each scenario, −Y·positions,
// computed on all cores. It uses dst if that has the capacity. Like every method
// that takes positions, it panics unless there is one for each column.
func (m *Matrix) Losses(dst, positions []float64) []float64 {
	n, d := m.Rows(), m.Columns()
	short, held := m.short(positions)
	if cap(dst) < n {
		dst = kernel.Alloc(n)
	}
	dst = dst[:n]
	kernel.Blocks(n, 4*blockRows(d), func(_, from, to int) {
		if len(held) > max(d/sparseColumns, 1) {
			kernel.MulVec(dst[from:to], m.values[from*d:], d, short)
			return
		}
		for i := from; i < to; i++ {
			row, loss := m.values[i*d:], 0.0
			for _, j := range held {
				loss += row[j] * short[j]
			}
			dst[i] = loss
		}
	})
	return dst
}

// LossPair sets dst and otherDst, which have an entry for each scenario, to the
// losses of two portfolios. A pass waits on memory, so the second is nearly free.
func (m *Matrix) LossPair(dst, otherDst, positions, otherPositions []float64) {
	d := m.Columns()
	short, _ := m.short(positions)
	otherShort, _ := m.short(otherPositions)
	kernel.Blocks(m.Rows(), 4*blockRows(d), func(_, from, to int) {
		kernel.MulVecPair(dst[from:to], otherDst[from:to], m.values[from*d:], d, short, otherShort)
	})
}

// LossesAndLeverage sets dst to the losses of the positions and, in the same pass,
//
//	leverage[i] = √(1 + Σ_j ((y_ij − mean_j) / deviation_j)²)
//
// over the columns that vary: how far the scenario's loss moves for a typical
// change of the positions. Both have an entry for each scenario.
func (m *Matrix) LossesAndLeverage(dst []float64, leverage []float32, positions []float64) {
	d := m.Columns()
	short, _ := m.short(positions)
	scale := make([]float64, d)
	for j, deviation := range m.deviations {
		if deviation > 0 {
			scale[j] = 1 / deviation
		}
	}
	kernel.Blocks(m.Rows(), 4*blockRows(d), func(_, from, to int) {
		kernel.MulVecNorms(dst[from:to], leverage[from:to], m.values[from*d:], d, short, m.means, scale)
	})
}

// LossesAt sets dst[k] to the loss of the positions in scenario rows[k].
func (m *Matrix) LossesAt(dst []float64, rows []int32, positions []float64) {
	short, _ := m.short(positions)
	kernel.MulRowsShared(dst, m.values, m.Columns(), rows, short)
}

// CompensatedLosses sets dst, which has an entry for each scenario, to the losses
// of the positions less a centre, as if they were computed in twice the precision
// and then rounded (Ogita, Rump and Oishi 2005, algorithm Dot2).
func (m *Matrix) CompensatedLosses(dst, positions []float64, centre float64) {
	d := m.Columns()
	short, held := m.short(positions)
	kernel.Blocks(m.Rows(), blockRows(d), func(_, from, to int) {
		for i := from; i < to; i++ {
			row, loss := m.values[i*d:], compensated{sum: -centre}
			for _, j := range held {
				loss = loss.plus(row[j], short[j])
			}
			dst[i] = loss.sum + loss.lost
		}
	})
}

// A compensated sum keeps what rounding has taken from it.
type compensated struct{ sum, lost float64 }

// plus adds a·b. The conversion keeps the compiler from fusing the product.
func (c compensated) plus(a, b float64) compensated {
	product := float64(a * b)
	sum := c.sum + product
	part := sum - c.sum
	return compensated{sum, c.lost + (((c.sum - (sum - part)) + (product - part)) + math.FMA(a, b, -product))}
}

// short returns the opposite of the positions, whose gains are their losses, and
// the columns in which they are not zero.
func (m *Matrix) short(positions []float64) (short []float64, held []int) {
	if len(positions) != m.Columns() {
		panic("scenario: there must be one position for each column")
	}
	short, held = make([]float64, len(positions)), make([]int, 0, len(positions))
	for j, position := range positions {
		if position != 0 {
			short[j], held = -position, append(held, j)
		}
	}
	return short, held
}
