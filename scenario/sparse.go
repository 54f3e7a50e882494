package scenario

import (
	"cmp"
	"math"
	"slices"
	"unsafe"

	"github.com/tailopt/tailopt/internal/kernel"
)

// sparse is the store of compressed rows. Row i lists the entries from starts[i]
// up to starts[i+1], in rising columns. A cell that is not listed holds its
// column's fill, which is zero unless the store was compacted from a dense one.
type sparse[T kernel.Value] struct {
	starts  []int
	columns []uint32
	values  []T
	fill    []float64
	// filled reports that some fill is not zero.
	filled bool
}

func newSparse[T kernel.Value](values []T, lengths, columns []uint32, fill []float64) *sparse[T] {
	starts := make([]int, len(lengths)+1)
	for i, length := range lengths {
		starts[i+1] = starts[i] + int(length)
	}
	return &sparse[T]{starts, columns, values, fill, len(nonZeros(fill)) > 0}
}

func (s *sparse[T]) rows() int { return len(s.starts) - 1 }

func (s *sparse[T]) bytes() int64 {
	return 8*int64(s.rows()) + (4+int64(unsafe.Sizeof(T(0))))*int64(len(s.values))
}

func (s *sparse[T]) blockRows() int { return blockRows(1 + len(s.values)/s.rows()) }

func (s *sparse[T]) export() (Block, bool) {
	if s.filled {
		return Block{}, false
	}
	b := blockOf(s.values)
	b.Lengths, b.Columns = make([]uint32, s.rows()), s.columns
	for i := range b.Lengths {
		b.Lengths[i] = uint32(s.starts[i+1] - s.starts[i])
	}
	return b, true
}

func (s *sparse[T]) row(i int) (columns []uint32, values []T) {
	from, to := s.starts[i], s.starts[i+1]
	return s.columns[from:to], s.values[from:to]
}

// places returns the place of every column among the given ones, or −1. Nil means all.
func (s *sparse[T]) places(columns []int) []int32 {
	places := make([]int32, len(s.fill))
	for j := range places {
		if places[j] = -1; columns == nil {
			places[j] = int32(j)
		}
	}
	for c, j := range columns {
		places[j] = int32(c)
	}
	return places
}

// fillIn returns the fill of some columns. Nil means all.
func (s *sparse[T]) fillIn(columns []int) []float64 {
	if columns == nil {
		return s.fill
	}
	return pick(s.fill, columns)
}

// searchSteps is about what a binary search of a row costs, in entries scanned.
const searchSteps = 16

func (s *sparse[T]) reader(columns []int) func([]float64, int) {
	places, fill := s.places(columns), s.fillIn(columns)
	return func(dst []float64, i int) {
		copy(dst, fill)
		listed, values := s.row(i)
		if searchSteps*len(fill) < len(listed) {
			for c, j := range columns {
				if e, found := slices.BinarySearch(listed, uint32(j)); found {
					dst[c] = float64(values[e])
				}
			}
			return
		}
		for e, j := range listed {
			if c := places[j]; c >= 0 {
				dst[c] = float64(values[e])
			}
		}
	}
}

func (s *sparse[T]) pick(columns []int) store {
	places, ordered := s.places(columns), slices.IsSorted(columns)
	return collect(s.rows(), s.blockRows(), s.fillIn(columns), func(row []entry[T], i int) []entry[T] {
		listed, values := s.row(i)
		for e, j := range listed {
			if c := places[j]; c >= 0 {
				row = append(row, entry[T]{uint32(c), values[e]})
			}
		}
		if !ordered {
			slices.SortFunc(row, func(a, b entry[T]) int { return cmp.Compare(a.column, b.column) })
		}
		return row
	})
}

type entry[T kernel.Value] struct {
	column uint32
	value  T
}

// collect builds a store on all cores from the entries that list appends for each
// row. It asks for each row twice, so as to hold no entry twice.
func collect[T kernel.Value](rows, blockRows int, fill []float64, list func(row []entry[T], i int) []entry[T]) *sparse[T] {
	each := func(take func(i int, row []entry[T])) {
		kernel.Blocks(rows, blockRows, func(_, from, to int) {
			var row []entry[T]
			for i := from; i < to; i++ {
				row = list(row[:0], i)
				take(i, row)
			}
		})
	}
	lengths := make([]uint32, rows)
	each(func(i int, row []entry[T]) { lengths[i] = uint32(len(row)) })
	entries := total(lengths)
	s := newSparse(make([]T, entries), lengths, make([]uint32, entries), fill)
	each(func(i int, row []entry[T]) {
		columns, values := s.row(i)
		for e, entry := range row {
			columns[e], values[e] = entry.column, entry.value
		}
	})
	return s
}

// dot returns the product with x of row i less the fill.
func (s *sparse[T]) dot(i int, x []float64) float64 {
	columns, values := s.row(i)
	var s0, s1, s2, s3 float64
	if fill := s.fill[:len(x)]; s.filled {
		for ; len(columns) >= 2 && len(values) >= 2; columns, values = columns[2:], values[2:] {
			s0 += x[columns[0]] * (float64(values[0]) - fill[columns[0]])
			s1 += x[columns[1]] * (float64(values[1]) - fill[columns[1]])
		}
	} else {
		for ; len(columns) >= 4 && len(values) >= 4; columns, values = columns[4:], values[4:] {
			s0 += x[columns[0]] * float64(values[0])
			s1 += x[columns[1]] * float64(values[1])
			s2 += x[columns[2]] * float64(values[2])
			s3 += x[columns[3]] * float64(values[3])
		}
	}
	for e, j := range columns {
		s0 += x[j] * (float64(values[e]) - s.fill[j])
	}
	return (s0 + s1) + (s2 + s3)
}

func (s *sparse[T]) product(x []float64) func([]float64, int, []int32) {
	constant := kernel.Dot(s.fill, x)
	return func(dst []float64, from int, rows []int32) {
		for k := range dst {
			dst[k] = s.dot(rowAt(rows, from, k), x) + constant
		}
	}
}

func (s *sparse[T]) productPair(x, y []float64) func([]float64, []float64, int) {
	constant, otherConstant := kernel.Dot(s.fill, x), kernel.Dot(s.fill, y)
	return func(dst, other []float64, from int) {
		for k := range dst {
			dst[k], other[k] = s.dot(from+k, x)+constant, s.dot(from+k, y)+otherConstant
		}
	}
}

// remoteFill is the squared distance from the centre, in deviations, beyond which
// a fill cannot be added to a norm and taken off again. By Chebyshev's inequality
// so remote a fill is in at most a millionth of the scenarios, by probability.
const remoteFill = 1e6

// productAndNorms starts each norm from that of a row of fills, and corrects it for
// the listed entries. Remote fills are added only where they occur.
func (s *sparse[T]) productAndNorms(x, centre, scale []float64) func([]float64, []float32, int) {
	square := func(j int, value float64) float64 {
		z := (value - centre[j]) * scale[j]
		return z * z
	}
	assumed := make([]float64, len(x))
	var remote []int
	for j, fill := range s.fill {
		if assumed[j] = square(j, fill); assumed[j] > remoteFill {
			assumed[j], remote = 0, append(remote, j)
		}
	}
	constant, start := kernel.Dot(s.fill, x), sumOf(assumed)
	return func(dst []float64, norms []float32, from int) {
		for k := range dst {
			columns, values := s.row(from + k)
			squares := start
			for e, j := range columns {
				squares += square(int(j), float64(values[e])) - assumed[j]
			}
			for _, j := range remote {
				if _, listed := slices.BinarySearch(columns, uint32(j)); !listed {
					squares += square(j, s.fill[j])
				}
			}
			dst[k], norms[k] = s.dot(from+k, x)+constant, float32(math.Sqrt(1+max(squares, 0)))
		}
	}
}

func (s *sparse[T]) compensatedProduct(x, offsets []float64, constant float64) func([]float64, int) {
	start := kernel.Compensated{Sum: constant}
	usual := make([]float64, len(x))
	for j, fill := range s.fill {
		usual[j] = fill + offsets[j]
		start = start.Plus(usual[j], x[j])
	}
	return func(dst []float64, from int) {
		for k := range dst {
			columns, values := s.row(from + k)
			sum := start
			for e, j := range columns {
				if x[j] == 0 {
					continue
				}
				if sum = sum.Plus(float64(values[e])+offsets[j], x[j]); usual[j] != 0 {
					sum = sum.Plus(-usual[j], x[j])
				}
			}
			dst[k] = sum.Rounded()
		}
	}
}

func (s *sparse[T]) addRows(sum []float64, from int, rows []int32, weights, centre []float64) {
	fill := s.fill[:len(sum)]
	for k, weight := range weights {
		if weight == 0 {
			continue
		}
		columns, values := s.row(rowAt(rows, from, k))
		for e, j := range columns {
			sum[j] += weight * (float64(values[e]) - fill[j])
		}
	}
	weight := sumOf(weights)
	for j := range sum {
		sum[j] += weight * (fill[j] - centre[j])
	}
}
