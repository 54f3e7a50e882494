package vector

import (
	"cmp"
	"math"
	"slices"
)

// Order sorts rows by their values less a centre, the least first. It is a radix sort
// in single precision, after which only the rare runs of equal keys are compared.
func Order(rows []int32, values []float64, centre float64) {
	const digitBits, digits, fewRows = 11, 3, 200
	byValue := func(a, b int32) int { return cmp.Compare(values[a], values[b]) }
	if len(rows) < fewRows {
		slices.SortStableFunc(rows, byValue)
		return
	}
	var counts [digits][1 << digitBits]int32
	digit := func(item uint64, place int) uint64 { return item >> (32 + place*digitBits) & (1<<digitBits - 1) }
	items, spare := make([]uint64, len(rows)), make([]uint64, len(rows))
	for k, row := range rows {
		key := math.Float32bits(float32(values[row] - centre))
		key ^= uint32(int32(key)>>31) | 1<<31 // so that keys rise with their values
		items[k] = uint64(key)<<32 | uint64(row)
		for place := range digits {
			counts[place][digit(items[k], place)]++
		}
	}
	for place := range digits {
		next, total := &counts[place], int32(0)
		for d, count := range next {
			next[d], total = total, total+count
		}
		for _, item := range items {
			d := digit(item, place)
			spare[next[d]] = item
			next[d]++
		}
		items, spare = spare, items
	}
	from := 0
	for k, item := range items {
		if rows[k] = int32(uint32(item)); k+1 == len(items) || items[k+1]>>32 != item>>32 {
			if k > from {
				slices.SortStableFunc(rows[from:k+1], byValue)
			}
			from = k + 1
		}
	}
}
