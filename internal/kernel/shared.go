package kernel

// sharedValues is how many values of scattered rows a core takes at a time.
const sharedValues = 1 << 17

func sharedRows(width int) int { return max(sharedValues/max(width, 1), 16) }

// MulRowsShared is MulRows on all cores.
func MulRowsShared[T Value](dst []float64, a []T, stride int, rows []int32, x []float64) {
	if 0 < len(rows) && len(rows) <= sharedRows(len(x)) {
		MulRows(dst[:len(rows)], a, stride, rows, x)
		return
	}
	Blocks(len(rows), sharedRows(len(x)), func(_, from, to int) { MulRows(dst[from:to], a, stride, rows[from:to], x) })
}

var partialSums pool[slabs]

// AddRowsShared is AddRows of the listed rows on all cores. The number of cores
// changes no bit of the result.
func AddRowsShared[T Value](dst []float64, a []T, stride int, rows []int32, weights []float64) {
	width, size := len(dst), sharedRows(len(dst))
	if 0 < len(rows) && len(rows) <= size {
		AddRows(dst, a, stride, rows, weights[:len(rows)])
		return
	}
	room := partialSums.get()
	defer partialSums.put(room)
	room.values = resize(room.values, max(BlockCount(len(rows), size)-1, 0)*width)
	partial := room.values
	Blocks(len(rows), size, func(block, from, to int) {
		sum := dst
		if block > 0 {
			sum = partial[(block-1)*width:][:width]
			clear(sum)
		}
		AddRows(sum, a, stride, rows[from:to], weights[from:to])
	})
	for ; len(partial) > 0; partial = partial[width:] {
		Axpy(dst, 1, partial)
	}
}
