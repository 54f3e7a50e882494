package vector

import (
	"slices"
	"sync"

	"github.com/tailopt/tailopt/internal/kernel"
)

// BlockRows is how many scenarios a core takes at a time. Sums are reduced block
// by block, so the number of cores never changes a result.
const BlockRows = 16384

var blockRooms = sync.Pool{New: func() any { return new([BlockRows]int32) }}

// Pick appends some of the rows from one index up to another to dst.
type Pick func(dst []int32, from, to int) []int32

// Select returns, in order, the rows that pick chooses from each block of n, on all cores.
func Select(n int, pick Pick) []int32 {
	parts := make([][]int32, kernel.BlockCount(n, BlockRows))
	kernel.Blocks(n, BlockRows, func(block, from, to int) {
		parts[block] = Collect(func(room []int32) []int32 { return pick(room, from, to) })
	})
	return slices.Concat(parts...)
}

// Collect returns the rows of one block that fill appends to some recycled room.
func Collect(fill func(room []int32) []int32) []int32 {
	room := blockRooms.Get().(*[BlockRows]int32)
	defer blockRooms.Put(room)
	return slices.Clone(fill(room[:0]))
}

// Golden returns the kth point of the golden-ratio sequence, which covers [0, 1)
// evenly and falls in step with no pattern in the rows.
func Golden(k int) float64 {
	return float64((uint64(k)*0x9E3779B97F4A7C15)>>11) / (1 << 53)
}
