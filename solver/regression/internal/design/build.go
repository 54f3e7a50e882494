package design

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
)

// InPlace returns the regression of one column of a matrix on others, without a
// copy, or nil if the columns are too nearly dependent for that, or too far from
// zero for their spread.
//
// A sample of the rows settles most cases. All rows are read only if it raises a
// doubt, as it does when it misses a rare indicator.
func InPlace(matrix *scenario.Matrix, terms []int, response int, noIntercept bool) *Design {
	d := &Design{Matrix: matrix, Terms: terms, Response: response, Original: true, NoIntercept: noIntercept}
	sample := d.Sample(1000 + 10*d.Size())
	if !d.wellConditioned(sample) && (sample == nil || !d.wellConditioned(nil)) {
		return nil
	}
	d.magnitudes = []float64{1}
	for j, column := range append(slices.Clone(terms), response) {
		d.magnitudes = append(d.magnitudes, magnitude(matrix, column))
		d.recipes = append(d.recipes, make([]float64, d.Size()))
		if j < len(terms) {
			d.recipes[j][1+j] = 1
		}
	}
	return d
}

// wellConditioned reports whether, on the given rows, at least a thousandth of
// each column's magnitude is left once the columns before it are taken out.
func (d *Design) wellConditioned(rows []int32) bool {
	columns := append(slices.Clone(d.Terms), d.Response)
	weights := d.Probabilities(rows)
	size := len(columns)
	gram := d.scatter(columns, rows, weights)
	if !(kernel.Cholesky(gram, size, 1e-8) > 1e-8) {
		return false
	}
	share := math.Sqrt(float64(len(weights)) / float64(d.Rows()))
	for j, column := range columns {
		if !(gram[j*size+j] > 1e-3*share*magnitude(d.Matrix, column)) {
			return false
		}
	}
	return true
}

// magnitude returns the root mean square of a column.
func magnitude(matrix *scenario.Matrix, column int) float64 {
	return math.Hypot(matrix.Means()[column], matrix.Deviations()[column])
}

// Orthogonalised returns a regression whose rows each hold a one, the terms and
// the response. It takes over the values and changes them. The dependences are
// those of the redundant terms, which it leaves out, and of the nearly redundant.
func Orthogonalised(ctx context.Context, values []float64, terms int, probabilities []float64, noIntercept bool) (*Design, []Dependence, error) {
	names := make([]string, terms+2)
	for j := range names {
		names[j] = strconv.Itoa(j)
	}
	raw, err := scenario.New(names, values, probabilities)
	if err != nil {
		return nil, nil, err
	}
	s := newSweeper(&Design{Matrix: raw, NoIntercept: noIntercept}, values)
	d := &Design{Response: terms + 1, NoIntercept: noIntercept, magnitudes: s.magnitudes}
	var dependences []Dependence
	for j := 1; j <= terms; j++ {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		independent := s.admit(j, redundantBelow)
		if independent {
			d.Terms, d.recipes = append(d.Terms, j), append(d.recipes, s.recipes[j][:terms+1])
		}
		if dependence := s.dependence(j, !independent); dependence != nil {
			dependences = append(dependences, *dependence)
		}
	}
	d.Exact = !s.admit(d.Response, Rounding)
	d.recipes = append(d.recipes, s.recipes[d.Response][:terms+1])
	d.Matrix, err = scenario.New(names, values, probabilities)
	return d, dependences, err
}
