package design

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/tailopt/tailopt/internal/kernel"
)

const (
	// Rounding is the share of a sum's absolute terms that may be rounding error.
	Rounding = 8 * 0x1p-52
	// redundantBelow is the share of them below which what is left of a term counts
	// as nothing. It allows for data that was written with fifteen digits.
	redundantBelow = 1e-13
	// nearlyRedundantBelow is the share of a term's standard deviation below which
	// what is left of it deserves a warning.
	nearlyRedundantBelow = 1e-6
)

// Dependence says that a term is, or nearly is, a constant plus a combination of
// the terms before it. Terms are counted from zero.
type Dependence struct {
	Term int
	On   []int
	// Redundant reports that the dependence is exact.
	Redundant bool
}

// sweeper runs Gram–Schmidt with reorthogonalisation (Daniel, Gragg, Kaufman and
// Stewart, 1976), but only on the columns that need it. A column that is far from
// the span of those before it costs no pass over the rows.
type sweeper struct {
	values, probabilities []float64
	width                 int
	// magnitudes and deviations describe the columns as they came.
	magnitudes, deviations []float64
	// recipes has each column's weights on the columns as they came.
	recipes [][]float64
	gram    []float64
	// kept lists the columns admitted; lower is the factor of their Gram matrix.
	kept  []int
	lower []float64
}

// newSweeper centres the columns of raw, whose values it is given to change, and
// admits the first, which is constant, unless there is no intercept.
func newSweeper(raw *Design, values []float64) *sweeper {
	width := raw.Matrix.Columns()
	s := &sweeper{
		values: values, width: width, probabilities: raw.Probabilities(nil),
		gram: make([]float64, width*width), lower: make([]float64, width*width),
	}
	centre := append([]float64{0}, raw.centre()[1:]...)
	for j := range width {
		recipe := make([]float64, width)
		recipe[0] = -centre[j]
		recipe[j] = 1
		s.recipes, s.magnitudes = append(s.recipes, recipe), append(s.magnitudes, magnitude(raw.Matrix, j))
		s.deviations = append(s.deviations, raw.spread(j))
	}
	s.eachBlock(func(block []float64, _, _ int) {
		for ; len(block) > 0; block = block[width:] {
			kernel.Axpy(block[:width], -1, centre)
		}
	})
	kernel.Gram(s.gram, values, width, s.probabilities)
	if !raw.NoIntercept {
		s.admit(0, 0)
	}
	return s
}

// admit makes column j far from the span of the columns kept, and keeps it. It
// reports false if no more than the given share of its recipe is left of it.
func (s *sweeper) admit(j int, negligible float64) bool {
	count := len(s.kept)
	factor := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: count, Stride: s.width, Data: s.lower}
	row := s.lower[count*s.width:][:count+1]
	projection := blas64.Vector{N: count, Inc: 1, Data: row}
	for {
		square := s.gram[j*s.width+j]
		var size float64
		for k, weight := range s.recipes[j] {
			size += math.Abs(weight) * s.magnitudes[k]
		}
		if !(math.Sqrt(square) > negligible*size) {
			return false
		}
		for k, column := range s.kept {
			row[k] = s.gram[j*s.width+column]
		}
		blas64.Trsv(blas.NoTrans, factor, projection)
		if pivot := square - kernel.Dot(row[:count], row); pivot > square/100 {
			row[count] = math.Sqrt(pivot)
			s.kept = append(s.kept, j)
			return true
		}
		blas64.Trsv(blas.Trans, factor, projection)
		s.subtract(j, row[:count])
	}
}

// subtract takes a combination of the kept columns from column j, and brings its
// row of the Gram matrix up to date.
func (s *sweeper) subtract(j int, combination []float64) {
	weights := make([]float64, s.width)
	weights[j] = 1
	for k, column := range s.kept {
		weights[column] = -combination[k]
		kernel.Axpy(s.recipes[j], -combination[k], s.recipes[column])
	}
	parts := make([][]float64, kernel.BlockCount(len(s.probabilities), sweptRows))
	s.eachBlock(func(block []float64, index, from int) {
		column := make([]float64, len(block)/s.width)
		kernel.MulVec(column, block, s.width, weights)
		for i, value := range column {
			block[i*s.width+j] = value
			column[i] *= s.probabilities[from+i]
		}
		parts[index] = make([]float64, s.width)
		kernel.AddRows(parts[index], block, s.width, nil, column)
	})
	products := s.gram[j*s.width:][:s.width]
	clear(products)
	for _, part := range parts {
		kernel.Axpy(products, 1, part)
	}
	for k, product := range products {
		s.gram[k*s.width+j] = product
	}
}

const sweptRows = 1024

func (s *sweeper) eachBlock(work func(block []float64, index, from int)) {
	kernel.Blocks(len(s.probabilities), sweptRows, func(index, from, to int) {
		work(s.values[from*s.width:to*s.width], index, from)
	})
}

// dependence describes column j after admit, or is nil if enough of it was left.
func (s *sweeper) dependence(j int, redundant bool) *Dependence {
	left := math.Sqrt(s.gram[j*s.width+j])
	if !redundant && left >= nearlyRedundantBelow*s.deviations[j] {
		return nil
	}
	dependence := &Dependence{Term: j - 1, Redundant: redundant}
	for k := 1; k < j; k++ {
		if math.Abs(s.recipes[j][k])*s.deviations[k] > max(1e-8*s.deviations[j], 100*left) {
			dependence.On = append(dependence.On, k-1)
		}
	}
	return dependence
}
