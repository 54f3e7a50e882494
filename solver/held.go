package solver

import (
	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
)

// heldColumns keeps copies of the columns that successive portfolios hold. A
// frontier's points mostly hold the same few instruments, so that a pass over the
// copies reads a small part of what a pass over the matrix would.
type heldColumns struct {
	copies map[int][]float64
	most   int
}

// heldCapacity returns how many columns are worth copying: up to a third of
// them, within 512 MB.
func heldCapacity(rows, columns int) int { return min(columns/3, (512<<20)/8/max(rows, 1)) }

// losses sets dst to the losses of positions, and reports true, unless they hold
// more instruments than there is room for.
func (h *heldColumns) losses(dst []float64, scenarios *scenario.Matrix, positions []float64) bool {
	var held, missing []int
	for j, position := range positions {
		if position != 0 {
			held = append(held, j)
		}
	}
	if len(held) > h.most {
		return false
	}
	for _, j := range held {
		if h.copies[j] == nil {
			missing = append(missing, j)
			h.copies[j] = h.spare(positions, len(dst))
		}
	}
	values, columns := scenarios.Values(), scenarios.Columns()
	const cached = 512 // rows that stay in the cache while each column is visited
	kernel.Blocks(len(dst), blockRows, func(_, from, to int) {
		for first := from; first < to && len(missing) > 0; first += cached {
			for _, j := range missing {
				column := h.copies[j]
				for i := first; i < min(first+cached, to); i++ {
					column[i] = values[i*columns+j]
				}
			}
		}
		clear(dst[from:to])
		for _, j := range held {
			kernel.Axpy(dst[from:to], -positions[j], h.copies[j][from:to])
		}
	})
	return true
}

// spare returns room for a column, from one that is no longer held if need be.
func (h *heldColumns) spare(positions []float64, rows int) []float64 {
	for j, position := range positions {
		if column := h.copies[j]; len(h.copies) >= h.most && position == 0 && column != nil {
			delete(h.copies, j)
			return column
		}
	}
	return kernel.Alloc(rows)
}
