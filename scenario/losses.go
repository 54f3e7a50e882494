package scenario

import "github.com/tailopt/tailopt/internal/kernel"

// Losses returns the loss of the positions in each scenario, −Y·positions,
// computed on all cores. It uses dst if that has the capacity. Like every method
// that takes positions, it panics unless there is one for each column.
func (m *Matrix) Losses(dst, positions []float64) []float64 {
	short, constant := m.short(positions)
	if cap(dst) < m.Rows() {
		dst = kernel.Alloc(m.Rows())
	}
	dst = dst[:m.Rows()]
	product := m.store.product(short)
	m.eachBlock(len(dst), func(from, to int) {
		product(dst[from:to], from, nil)
		addConstant(dst[from:to], constant)
	})
	return dst
}

// LossPair sets dst and otherDst, which have an entry for each scenario, to the
// losses of two portfolios. A pass waits on memory, so the second is nearly free.
func (m *Matrix) LossPair(dst, otherDst, positions, otherPositions []float64) {
	short, constant := m.short(positions)
	otherShort, otherConstant := m.short(otherPositions)
	products := m.store.productPair(short, otherShort)
	m.eachBlock(m.Rows(), func(from, to int) {
		products(dst[from:to], otherDst[from:to], from)
		addConstant(dst[from:to], constant)
		addConstant(otherDst[from:to], otherConstant)
	})
}

// LossesAndLeverage sets dst to the losses of the positions and, in the same pass,
//
//	leverage[i] = √(1 + Σ_j ((y_ij − mean_j) / deviation_j)²)
//
// over the columns that vary: how far the scenario's loss moves for a typical
// change of the positions. Both have an entry for each scenario.
func (m *Matrix) LossesAndLeverage(dst []float64, leverage []float32, positions []float64) {
	short, constant := m.short(positions)
	scale := make([]float64, m.Columns())
	for j, deviation := range m.deviations {
		if deviation > 0 {
			scale[j] = 1 / deviation
		}
	}
	product := m.store.productAndNorms(short, m.centre, scale)
	m.eachBlock(m.Rows(), func(from, to int) {
		product(dst[from:to], leverage[from:to], from)
		addConstant(dst[from:to], constant)
	})
}

// LossesAt sets dst[k] to the loss of the positions in scenario rows[k].
func (m *Matrix) LossesAt(dst []float64, rows []int32, positions []float64) {
	short, constant := m.short(positions)
	product := m.store.product(short)
	kernel.Blocks(len(rows), m.store.blockRows()/2, func(_, from, to int) {
		product(dst[from:to], 0, rows[from:to])
		addConstant(dst[from:to], constant)
	})
}

// CompensatedLosses sets dst, which has an entry for each scenario, to the losses
// of the positions less a centre, as if they were computed in twice the precision
// and then rounded (Ogita, Rump and Oishi 2005, algorithm Dot2). The gains are those
// of [Matrix.Row].
func (m *Matrix) CompensatedLosses(dst, positions []float64, centre float64) {
	short, _ := m.short(positions)
	offsets := m.offsets
	if offsets == nil {
		offsets = make([]float64, m.Columns())
	}
	product := m.store.compensatedProduct(short, offsets, -centre)
	m.eachBlock(m.Rows(), func(from, to int) { product(dst[from:to], from) })
}

// short returns the opposite of the positions, whose gains are their losses, and
// what that gains from the offsets.
func (m *Matrix) short(positions []float64) (short []float64, constant float64) {
	if len(positions) != m.Columns() {
		panic("scenario: there must be one position for each column")
	}
	short = make([]float64, len(positions))
	for j, position := range positions {
		short[j] = 0 - position // never a negative zero
	}
	return short, kernel.Dot(m.offsets, short)
}
