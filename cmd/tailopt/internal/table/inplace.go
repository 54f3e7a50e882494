package table

import (
	"os"
	"sync/atomic"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/internal/wire"
)

// Array says where in a file its scenarios lie, as little-endian numbers, row after row.
type Array struct {
	// File is open until the Reader is closed.
	File   *os.File
	Start  int64
	Rows   int
	Single bool
}

const (
	// leastInPlace is the size of file from which reading in place repays its set-up.
	leastInPlace = 4 << 20
	// An array is screened in so many parts, in pieces of so many values.
	screenParts, screenValues = 16, 1 << 15
)

// InPlace returns the array of a large .npy file, if Next would give exactly its
// numbers, without a note or a fault. The scenarios then count as read. It must
// come before Next.
func (r *Reader) InPlace() (Array, bool) {
	l, array := r.layout, r.in.array
	if array == nil || r.in.size < leastInPlace || len(l.names) != array.columns || len(l.MissingValues) > 0 ||
		l.Transpose || l.Prices || l.Losses || l.Last > 0 || l.Probabilities != "" {
		return Array{}, false
	}
	for j, slot := range l.slots {
		if slot != j {
			return Array{}, false
		}
	}
	// Only a short table's last row is compared with the sum of all the others.
	size := array.rows
	if array.rows > maxSummed {
		size = kernel.BlockCount(array.rows, screenParts)
	}
	var doubtful atomic.Bool
	kernel.Blocks(array.rows, size, func(_, from, to int) {
		if !doubtful.Load() && !r.sound(from, to) {
			doubtful.Store(true)
		}
	})
	if doubtful.Load() {
		return Array{}, false
	}
	r.in.tally.rows, r.in.tally.used = array.rows, array.rows
	return Array{File: r.in.plain, Start: array.offset, Rows: array.rows, Single: array.size == 4}, true
}

// sound reports whether the rows [from, to) of the array have no gap, no number that
// seems to mark one, and no total. What is no suspect in any part is none in the whole.
func (r *Reader) sound(from, to int) bool {
	array := r.in.array
	step := max(screenValues/array.columns, 1)
	raw := wire.Bytes(make([]float64, step*array.columns))
	var widened []float64
	var sentinels doubt.Sentinels
	var sums doubt.Sums
	for ; from < to; from += step {
		piece := raw[:min(step, to-from)*array.columns*array.size]
		if _, err := r.in.plain.ReadAt(piece, array.offset+int64(from)*int64(array.columns*array.size)); err != nil {
			return false
		}
		values := wire.Float64s(piece)
		if array.size == 4 {
			widened = wire.AppendFloat32s(widened[:0], piece)
			values = widened
		}
		for i := from; len(values) > 0; i, values = i+1, values[array.columns:] {
			row := values[:array.columns]
			squares := kernel.Dot(row, row)
			if !(squares < 1e300) {
				return false
			}
			if squares >= doubt.LeastWatched*doubt.LeastWatched && !r.layout.Literal {
				sentinels.Add(row, i)
			}
			if array.rows <= maxSummed {
				if i == array.rows-1 && sums.Match(row, 3) {
					return false
				}
				sums.Add(row)
			}
		}
	}
	return len(sentinels.Suspects()) == 0
}
