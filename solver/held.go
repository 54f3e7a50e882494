package solver

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
)

// heldColumns keeps copies of the columns that successive portfolios hold. A
// frontier's points mostly hold the same few instruments, so that a pass over the
// copies reads a small part of what a pass over the matrix would.
type heldColumns struct {
	scenarios *scenario.Matrix
	// columns has the instrument in each slot, or −1.
	columns []int
	// tiles holds, for each tileRows scenarios in turn, a run of them for each slot.
	tiles []float64
}

// tileRows is how many scenarios stay in the cache while each slot is visited.
const tileRows = 128

// heldCapacity returns how many columns are worth copying: up to a third of
// them, within 512 MB.
func heldCapacity(rows, columns int) int { return min(columns/3, (512<<20)/8/max(rows, 1)) }

func newHeldColumns(scenarios *scenario.Matrix) *heldColumns {
	return &heldColumns{scenarios: scenarios, columns: slices.Repeat([]int{-1}, heldCapacity(scenarios.Rows(), scenarios.Columns()))}
}

// losses sets dst to the losses of positions, and reports true, unless they hold
// more instruments than there is room for.
func (h *heldColumns) losses(dst, positions []float64) bool {
	slots, weights, fresh := h.assign(positions)
	if len(slots) == 0 {
		return false
	}
	if h.tiles == nil {
		h.tiles = kernel.Alloc(kernel.BlockCount(len(dst), tileRows) * tileRows * len(h.columns))
	}
	values, stride := h.scenarios.Values(), h.scenarios.Columns()
	kernel.Blocks(len(dst), blockRows, func(_, from, to int) {
		clear(dst[from:to])
		for first := from; first < to; first += tileRows {
			tile, count := h.tiles[first*len(h.columns):], min(tileRows, to-first)
			for _, slot := range fresh {
				run, column := tile[slot*tileRows:][:count], values[first*stride+h.columns[slot]:]
				for i := range run {
					run[i] = column[i*stride]
				}
			}
			kernel.AddRows(dst[first:][:count], tile, tileRows, slots, weights)
		}
	})
	return true
}

// assign gives each instrument that is held a slot, if all fit. It returns those
// slots, minus their positions, and the ones that have yet to be filled.
func (h *heldColumns) assign(positions []float64) (slots []int32, weights []float64, fresh []int) {
	for _, position := range positions {
		if position != 0 {
			weights = append(weights, -position)
		}
	}
	if len(weights) > len(h.columns) {
		return nil, nil, nil
	}
	for j, position := range positions {
		if position == 0 {
			continue
		}
		slot := slices.Index(h.columns, j)
		if slot < 0 {
			if slot = slices.Index(h.columns, -1); slot < 0 {
				slot = slices.IndexFunc(h.columns, func(other int) bool { return positions[other] == 0 })
			}
			h.columns[slot], fresh = j, append(fresh, slot)
		}
		slots = append(slots, int32(slot))
	}
	return slots, weights, fresh
}
