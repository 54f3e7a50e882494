package scenario

import (
	"unsafe"

	"github.com/tailopt/tailopt/internal/kernel"
)

// sparseColumns is the number of columns for each held one from which it is faster
// to pick the held ones out than to read whole rows.
const sparseColumns = 32

// dense is the store of every value, row after row.
type dense[T kernel.Value] struct {
	values []T
	width  int
}

func (s dense[T]) rows() int             { return len(s.values) / s.width }
func (s dense[T]) bytes() int64          { return int64(unsafe.Sizeof(T(0))) * int64(len(s.values)) }
func (s dense[T]) blockRows() int        { return 4 * blockRows(s.width) }
func (s dense[T]) export() (Block, bool) { return blockOf(s.values), true }

func (s dense[T]) row(i int) []T { return s.values[i*s.width:][:s.width] }

// at returns the values that a kernel takes for the listed rows, or those from a row on.
func (s dense[T]) at(from int, rows []int32) []T {
	if rows != nil {
		return s.values
	}
	return s.values[from*s.width:]
}

func (s dense[T]) summarise(into *survey, probabilities []float64) error {
	return extend(into, s.values, probabilities, s.rows())
}

func (s dense[T]) reader(columns []int) func([]float64, int) {
	if first, ok := adjacent(columns); ok {
		return func(dst []float64, i int) { kernel.Widen(dst, s.row(i)[first:]) }
	}
	return func(dst []float64, i int) {
		row := s.row(i)
		for c, j := range columns {
			dst[c] = float64(row[j])
		}
	}
}

// adjacent reports whether each column follows the one before, and returns the first.
func adjacent(columns []int) (first int, ok bool) {
	for c, j := range columns {
		if first = columns[0]; j != first+c {
			return 0, false
		}
	}
	return first, true
}

func (s dense[T]) pick(columns []int) store {
	part := dense[T]{make([]T, s.rows()*len(columns)), len(columns)}
	kernel.Blocks(s.rows(), s.blockRows(), func(_, from, to int) {
		for i := from; i < to; i++ {
			row, dst := s.row(i), part.row(i)
			for c, j := range columns {
				dst[c] = row[j]
			}
		}
	})
	return part
}

func (s dense[T]) product(x []float64) func([]float64, int, []int32) {
	held := nonZeros(x)
	return func(dst []float64, from int, rows []int32) {
		switch {
		case len(held) <= max(s.width/sparseColumns, 1):
			for k := range dst {
				row, sum := s.row(rowAt(rows, from, k)), 0.0
				for _, j := range held {
					sum += float64(row[j]) * x[j]
				}
				dst[k] = sum
			}
		case rows == nil:
			kernel.MulVec(dst, s.at(from, nil), s.width, x)
		default:
			kernel.MulRows(dst, s.values, s.width, rows, x)
		}
	}
}

func (s dense[T]) productPair(x, y []float64) func([]float64, []float64, int) {
	return func(dst, other []float64, from int) { kernel.MulVecPair(dst, other, s.at(from, nil), s.width, x, y) }
}

func (s dense[T]) productAndNorms(x, centre, scale []float64) func([]float64, []float32, int) {
	return func(dst []float64, norms []float32, from int) {
		kernel.MulVecNorms(dst, norms, s.at(from, nil), s.width, x, centre, scale)
	}
}

func (s dense[T]) compensatedProduct(x, offsets []float64, constant float64) func([]float64, int) {
	held := nonZeros(x)
	return func(dst []float64, from int) {
		if len(held) > max(s.width/4, 8) { // whole rows go about four times as fast
			kernel.CompensatedMulVec(dst, s.at(from, nil), s.width, x, offsets, constant)
			return
		}
		for k := range dst {
			row, sum := s.row(from+k), kernel.Compensated{Sum: constant}
			for _, j := range held {
				sum = sum.Plus(float64(row[j])+offsets[j], x[j])
			}
			dst[k] = sum.Rounded()
		}
	}
}

func (s dense[T]) addRows(sum []float64, from int, rows []int32, weights, centre []float64) {
	kernel.AddRows(sum, s.at(from, rows), s.width, rows, weights)
	kernel.Axpy(sum, -sumOf(weights), centre)
}

func (s dense[T]) gram(stop kernel.Until, dst []float64, rows []int32, weights, centre []float64, columns []int, single bool) {
	doubles, inPlace := any(s.values).([]float64)
	if first, ok := adjacent(columns); ok && inPlace {
		stop.Gram(dst, doubles[first:], s.width, rows, weights, centre, single)
	} else {
		gramByReading(stop, s, dst, rows, weights, centre, columns, single)
	}
}
