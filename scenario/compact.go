package scenario

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/tailopt/tailopt/internal/kernel"
)

const (
	// compaction is the factor by which a sparse copy must be smaller to repay the
	// pass that makes it, and its slower work for each entry.
	compaction = 5
	// sampleRows is how many rows are read to choose each column's usual value.
	sampleRows = 127
)

// Compact returns a sparse copy of a dense matrix in which each column is mostly
// one value, such as the premium of a contract that seldom has a claim. The copy
// has exactly the same gains and summaries, and takes at most a fifth of the memory.
// Any other matrix is returned as it is, usually after a look at a few rows.
//
// Before it copies, Compact asks reserve, unless that is nil, for the most memory
// that it will need.
func (m *Matrix) Compact(reserve func(bytes int64) bool) *Matrix {
	if reserve == nil {
		reserve = func(int64) bool { return true }
	}
	var copied store
	switch s := m.store.(type) {
	case dense[float64]:
		copied = s.compact(m.centre, m.deviations, reserve)
	case dense[float32]:
		copied = s.compact(m.centre, m.deviations, reserve)
	}
	if copied == nil {
		return m
	}
	return &Matrix{
		names: m.names, store: copied, offsets: m.offsets,
		probabilities: m.probabilities, means: m.means, deviations: m.deviations, centre: m.centre,
	}
}

// compact returns nil if a sparse copy would be too large.
func (s dense[T]) compact(means, deviations []float64, reserve func(bytes int64) bool) store {
	// A matrix of one block stays in the cache, where a dense pass is the faster.
	n, room := s.rows(), s.bytes()/compaction
	if len(s.values) <= blockValues {
		return nil
	}
	most := (room - 8*int64(n)) / (4 + int64(unsafe.Sizeof(T(0))))
	usual, share := s.usual(means, deviations)
	if share*float64(len(s.values)) > float64(most) || !reserve(2*room) {
		return nil
	}

	type part struct {
		columns []uint32
		values  []T
	}
	lengths, parts := make([]uint32, n), make([]part, kernel.BlockCount(n, s.blockRows()))
	var entries atomic.Int64
	kernel.Blocks(n, s.blockRows(), func(block, from, to int) {
		if entries.Load() > most {
			return
		}
		expected := int(1.25 * share * float64((to-from)*s.width))
		p, marks := part{make([]uint32, 0, expected), make([]T, 0, expected)}, make([]byte, kernel.DifferenceRoom(s.width))
		for i := from; i < to; i++ {
			row := s.row(i)
			p.columns = kernel.Differences(p.columns, marks, row, usual)
			lengths[i] = uint32(len(p.columns) - len(p.values))
			for _, j := range p.columns[len(p.values):] {
				p.values = append(p.values, row[j])
			}
		}
		parts[block] = p
		entries.Add(int64(len(p.values)))
	})
	if entries.Load() > most {
		return nil
	}
	fill := make([]float64, s.width)
	kernel.Widen(fill, usual)
	whole := newSparse(make([]T, entries.Load()), lengths, make([]uint32, entries.Load()), fill)
	kernel.Blocks(n, s.blockRows(), func(block, from, _ int) {
		copy(whole.columns[whole.starts[from]:], parts[block].columns)
		copy(whole.values[whole.starts[from]:], parts[block].values)
	})
	return whole
}

// usual returns, for each column, the value that most of a sample of rows have, if
// any does (Boyer and Moore 1991), and the share of the sample's values that differ.
func (s dense[T]) usual(means, deviations []float64) (usual []T, share float64) {
	count := min(s.rows(), sampleRows)
	sample := func(k int) []T { return s.row(k * s.rows() / count) }
	usual, leads := slices.Clone(sample(0)), make([]int, s.width)
	for k := range count {
		for j, v := range sample(k) {
			switch {
			case v == usual[j]:
				leads[j]++
			case leads[j] > 0:
				leads[j]--
			default:
				usual[j], leads[j] = v, 1
			}
		}
	}
	for j, value := range usual {
		if dwarfs(float64(value), means[j], deviations[j]) { // it is usual only among improbable rows
			usual[j] = 0
		}
	}
	differing, listed, marks := 0, make([]uint32, 0, s.width), make([]byte, kernel.DifferenceRoom(s.width))
	for k := range count {
		differing += len(kernel.Differences(listed, marks, sample(k), usual))
	}
	return usual, float64(differing) / float64(count*s.width)
}
