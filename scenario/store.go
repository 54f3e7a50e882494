package scenario

import "github.com/tailopt/tailopt/internal/kernel"

// A store holds a matrix's values in one form. It knows nothing of offsets.
//
// A method that returns a function does there whatever costs as much as a whole
// row. The function works on one goroutine, and may be called from many. It fills
// dst for the listed rows or, if they are nil, for the rows that begin at from.
type store interface {
	rows() int
	bytes() int64
	// blockRows is how many rows a core takes at a time.
	blockRows() int
	// export returns the values as they are held, unless no block can say that.
	export() (Block, bool)
	// summarise completes a survey.
	summarise(s *survey, probabilities []float64) error

	// reader returns a function that writes a row's values in the given columns,
	// which are distinct. Nil means all.
	reader(columns []int) func(dst []float64, row int)
	// pick copies some columns.
	pick(columns []int) store

	// product returns a function for the products of rows with x.
	product(x []float64) func(dst []float64, from int, rows []int32)
	productPair(x, y []float64) func(dst, other []float64, from int)
	// productAndNorms is for the products, and the norms of [kernel.MulVecNorms].
	productAndNorms(x, centre, scale []float64) func(dst []float64, norms []float32, from int)
	// compensatedProduct is for the products with x of rows plus offsets, added to a constant.
	compensatedProduct(x, offsets []float64, constant float64) func(dst []float64, from int)

	// addRows adds Σ weights[k]·(row k − centre) to sum, on one goroutine.
	addRows(sum []float64, from int, rows []int32, weights, centre []float64)
	// gram is [Matrix.Gram] for at least one row. Centre has only the given columns.
	gram(stop kernel.Until, dst []float64, rows []int32, weights, centre []float64, columns []int, single bool)
}

// gramByReading is gram for any store, at the cost of dense rows.
func gramByReading(stop kernel.Until, s store, dst []float64, rows []int32, weights, centre []float64, columns []int, single bool) {
	read := s.reader(columns)
	stop.GramOf(dst, func(row []float64, k int) { read(row, rowAt(rows, 0, k)) }, weights, centre, single)
}

// rowAt returns the kth of the listed rows or, if they are nil, of those that begin at from.
func rowAt(rows []int32, from, k int) int {
	if rows == nil {
		return from + k
	}
	return int(rows[k])
}

// blockOf returns a block that has the values in the field for their type.
func blockOf[T kernel.Value](values []T) (b Block) {
	b.Values, _ = any(values).([]float64)
	b.Singles, _ = any(values).([]float32)
	return b
}

// nonZeros returns the indices at which x is not zero.
func nonZeros(x []float64) []int {
	indices := make([]int, 0, len(x))
	for j, v := range x {
		if v != 0 {
			indices = append(indices, j)
		}
	}
	return indices
}

// pick returns the entries at the given indices, or nil if entries is nil.
func pick[T any](entries []T, indices []int) []T {
	if entries == nil {
		return nil
	}
	picked := make([]T, len(indices))
	for c, j := range indices {
		picked[c] = entries[j]
	}
	return picked
}

func sumOf(values []float64) (sum float64) {
	for _, v := range values {
		sum += v
	}
	return sum
}

func addConstant(dst []float64, constant float64) {
	if constant != 0 {
		for i := range dst {
			dst[i] += constant
		}
	}
}
