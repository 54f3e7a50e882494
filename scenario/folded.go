package scenario

import (
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
)

// maxCancellation is how many times the size of a column's gains its offset or its fill
// may be. Products with those are added apart, and bring rounding errors of their own size.
const maxCancellation = 64

// dwarfs reports whether a constant is too large to be added apart to gains of a
// given mean and deviation.
func dwarfs(constant, mean, deviation float64) bool {
	return math.Abs(constant) > maxCancellation*(math.Abs(mean)+deviation)
}

// folded is the store of values whose offsets nearly cancel them, as with prices less
// today's price. It adds the offsets to each row as it reads it, so every product is
// as accurate as with the gains themselves, and costs as much as with dense ones.
type folded struct {
	store
	offsets []float64
}

func (s folded) blockRows() int { return 4 * blockRows(len(s.offsets)) }

func (s folded) summarise(into *survey, probabilities []float64) error {
	into.total = summariseByReading(s.reader(nil), s.rows(), len(s.offsets), probabilities)
	return nil
}

func (s folded) reader(columns []int) func([]float64, int) {
	read, offsets := s.store.reader(columns), s.offsets
	if columns != nil {
		offsets = pick(offsets, columns)
	}
	return func(dst []float64, i int) {
		read(dst, i)
		kernel.Axpy(dst, 1, offsets)
	}
}

func (s folded) pick(columns []int) store {
	return folded{s.store.pick(columns), pick(s.offsets, columns)}
}

// each hands so many rows to visit, one at a time.
func (s folded) each(count, from int, rows []int32, visit func(k int, gains []float64)) {
	read, gains := s.reader(nil), make([]float64, len(s.offsets))
	for k := range count {
		read(gains, rowAt(rows, from, k))
		visit(k, gains)
	}
}

func (s folded) product(x []float64) func([]float64, int, []int32) {
	return func(dst []float64, from int, rows []int32) {
		s.each(len(dst), from, rows, func(k int, gains []float64) { kernel.MulVec(dst[k:k+1], gains, 0, x) })
	}
}

func (s folded) productPair(x, y []float64) func([]float64, []float64, int) {
	return func(dst, other []float64, from int) {
		s.each(len(dst), from, nil, func(k int, gains []float64) { kernel.MulVecPair(dst[k:k+1], other[k:], gains, 0, x, y) })
	}
}

func (s folded) productAndNorms(x, centre, scale []float64) func([]float64, []float32, int) {
	return func(dst []float64, norms []float32, from int) {
		s.each(len(dst), from, nil, func(k int, gains []float64) { kernel.MulVecNorms(dst[k:k+1], norms[k:], gains, 0, x, centre, scale) })
	}
}

func (s folded) compensatedProduct(x, offsets []float64, constant float64) func([]float64, int) {
	return func(dst []float64, from int) {
		s.each(len(dst), from, nil, func(k int, gains []float64) { kernel.CompensatedMulVec(dst[k:k+1], gains, 0, x, offsets, constant) })
	}
}

func (s folded) addRows(sum []float64, from int, rows []int32, weights, centre []float64) {
	s.each(len(weights), from, rows, func(k int, gains []float64) { kernel.Axpy(sum, weights[k], gains) })
	kernel.Axpy(sum, -sumOf(weights), centre)
}

func (s folded) gram(stop kernel.Until, dst []float64, rows []int32, weights, centre []float64, columns []int, single bool) {
	gramByReading(stop, s, dst, rows, weights, centre, columns, single)
}
