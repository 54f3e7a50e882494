package dense

import "github.com/tailopt/tailopt/internal/kernel"

// matrix is the slopes of the cells, or their transpose. Each operation takes a list of its rows.
type matrix interface {
	// multiply sets dst to the rows' products with x, and add adds their weighted sum to dst.
	multiply(dst []float64, rows []int32, x []float64)
	add(dst []float64, rows []int32, weights []float64)
	// gram sets at least the lower half of dst to their weighted Gram matrix. It may use
	// single precision if that is allowed.
	gram(until kernel.Until, dst []float64, rows []int32, weights []float64, single bool)
	// transposed returns the transpose of the rows, with some more columns for end to write.
	transposed(until kernel.Until, rows []int32, more int, room *room) transpose
}

type transpose interface {
	matrix
	// end returns the last entries of a row.
	end(row, count int) []float64
}

// full holds every entry, row after row.
type full struct {
	values []float64
	width  int
}

func (f full) multiply(dst []float64, rows []int32, x []float64) {
	kernel.MulRowsShared(dst, f.values, f.width, rows, x)
}

func (f full) add(dst []float64, rows []int32, weights []float64) {
	kernel.AddRowsShared(dst, f.values, f.width, rows, weights)
}

func (f full) gram(until kernel.Until, dst []float64, rows []int32, weights []float64, single bool) {
	until.Gram(dst, f.values, f.width, rows, weights, make([]float64, f.width), single)
}

func (f full) transposed(until kernel.Until, rows []int32, more int, room *room) transpose {
	const strip = 256 // so many rows of the transpose stay in the cache
	width := len(rows) + more
	out := full{room.transposed(width * f.width), width}
	kernel.Blocks(f.width, max(strip, strip*strip/max(len(rows), 1)), func(_, from, to int) {
		for i := 0; i < len(rows) && !until.Closed(); i++ {
			column := out.values[from*width+i:]
			for j, entry := range f.values[int(rows[i])*f.width:][from:to] {
				column[j*width] = entry
			}
		}
	})
	return out
}

func (f full) end(row, count int) []float64 { return f.values[(row+1)*f.width-count:][:count] }
