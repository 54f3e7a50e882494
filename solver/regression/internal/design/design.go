package design

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
)

// Design is a regression of a centred response y on the vector x = (1, centred
// terms). Coefficients are in the order of x, and the residual is y − x·coefficients.
type Design struct {
	// Matrix holds the Terms and the Response, and perhaps other columns.
	Matrix   *scenario.Matrix
	Terms    []int
	Response int
	// Exact reports that nothing but rounding is left of the response, so that
	// zero coefficients fit it.
	Exact bool
	// Original reports that the Matrix is the user's own, so that residuals on the
	// design are the user's too.
	Original bool
	// NoIntercept reports a fit through the origin. Nothing is then centred, and the
	// constant in x is zero, so that the first coefficient stays zero.
	NoIntercept bool

	// recipes has, for each of the Terms and then for the Response, its weights
	// on the constant and on the user's terms. That of the Response adds the
	// user's response to them.
	recipes [][]float64
	// magnitudes has the root mean squares of the constant, the user's terms and the
	// user's response.
	magnitudes []float64
}

// Rows returns the number of observations.
func (d *Design) Rows() int { return d.Matrix.Rows() }

// Size returns the number of coefficients, the intercept included.
func (d *Design) Size() int { return 1 + len(d.Terms) }

// Fitting returns the number of coefficients that are fitted.
func (d *Design) Fitting() int {
	if d.NoIntercept {
		return len(d.Terms)
	}
	return d.Size()
}

// centre returns what is subtracted from each column of the matrix.
func (d *Design) centre() []float64 {
	if d.NoIntercept {
		return make([]float64, d.Matrix.Columns())
	}
	return d.Matrix.Means()
}

// spread returns the root mean square of a column about its centre.
func (d *Design) spread(column int) float64 {
	if d.NoIntercept {
		return magnitude(d.Matrix, column)
	}
	return d.Matrix.Deviations()[column]
}

// Probability returns the probability of a row.
func (d *Design) Probability(row int) float64 {
	if p := d.Matrix.Probabilities(); p != nil {
		return p[row]
	}
	return 1 / float64(d.Rows())
}

// Probabilities returns, in a new slice, those of the listed rows, or of all
// rows if the list is nil.
func (d *Design) Probabilities(rows []int32) []float64 {
	if rows == nil {
		p := make([]float64, d.Rows())
		for i := range p {
			p[i] = d.Probability(i)
		}
		return p
	}
	p := make([]float64, len(rows))
	for k, row := range rows {
		p[k] = d.Probability(int(row))
	}
	return p
}

// Row sets x to a row's constant and terms, and returns its response.
func (d *Design) Row(x []float64, row int) (y float64) {
	values, means := d.Matrix.Row(row), d.centre()
	if x[0] = 1; d.NoIntercept {
		x[0] = 0
	}
	for j, column := range d.Terms {
		x[1+j] = values[column] - means[column]
	}
	return values[d.Response] - means[d.Response]
}

// Residuals sets dst to y − x·coefficients on every row, and returns it.
func (d *Design) Residuals(dst, coefficients []float64) []float64 {
	return d.combine(dst, 1, -1, coefficients)
}

// Fitted sets dst to x·coefficients on every row, and returns it.
func (d *Design) Fitted(dst, coefficients []float64) []float64 {
	return d.combine(dst, 0, 1, coefficients)
}

func (d *Design) combine(dst []float64, response, terms float64, coefficients []float64) []float64 {
	if dst == nil {
		dst = kernel.Alloc(d.Rows())
	}
	form := d.linearForm(response, terms, coefficients)
	kernel.Blocks(d.Rows(), d.blockRows(), func(_, from, to int) {
		d.eachStretch(from, to, func(rows []float64, from, to int) { form(dst[from:to], nil, rows, from) })
	})
	return dst
}

// linearForm returns a function that evaluates response × y + terms × x·coefficients
// on the rows that begin at from, and sets their entries of norms if that is not nil.
func (d *Design) linearForm(response, terms float64, coefficients []float64) func(dst []float64, norms []float32, rows []float64, from int) {
	width := d.Matrix.Columns()
	weights, scales := make([]float64, width), make([]float64, width)
	weights[d.Response] = response
	for j, column := range d.Terms {
		weights[column], scales[column] = terms*coefficients[1+j], 1/d.spread(column)
	}
	centre := d.centre()
	constant := terms*coefficients[0] - kernel.Dot(weights, centre)
	return func(dst []float64, norms []float32, rows []float64, from int) {
		if norms == nil {
			kernel.MulVec(dst, rows, width, weights)
		} else {
			kernel.MulVecNorms(dst, norms[from:][:len(dst)], rows, width, weights, centre, scales)
		}
		for i := range dst {
			dst[i] += constant
		}
	}
}

// blockRows is how many rows a core takes at a time.
func (d *Design) blockRows() int { return max(256, (1<<19)/d.Matrix.Columns()) }

// stretchRows is how many rows stay in the second-level cache.
func (d *Design) stretchRows() int { return max(8, (1<<14)/d.Matrix.Columns()) }

// eachStretch hands the matrix's rows [from, to) to visit, a stretch at a time.
func (d *Design) eachStretch(from, to int, visit func(rows []float64, from, to int)) {
	for read := d.Matrix.Reader(); from < to; from += d.stretchRows() {
		end := min(from+d.stretchRows(), to)
		visit(read(from, end), from, end)
	}
}

// Reweighted returns the same regression under other probabilities.
func (d *Design) Reweighted(probabilities []float64) (*Design, error) {
	other := *d
	var err error
	other.Matrix, err = d.Matrix.Reweighted(probabilities)
	return &other, err
}

// Anchored returns the matrix with one more row, of zeros, that leaves the other rows
// so much of the probability.
func (d *Design) Anchored(rest float64) (*scenario.Matrix, error) {
	width := d.Matrix.Columns()
	values := kernel.Alloc((d.Rows() + 1) * width)
	kernel.Blocks(d.Rows(), 1024, func(_, from, to int) {
		copy(values[from*width:to*width], d.Matrix.Reader()(from, to))
	})
	clear(values[d.Rows()*width:])
	return scenario.New(d.Matrix.Names(), values, append(d.Probabilities(nil), 1/rest-1))
}

// Sample returns about so many rows in rising order, one at random from each of
// equal stretches, so that no period in the data can hide from it. The choice is
// the same at every call. It returns nil, for all rows, if count is half of them.
func (d *Design) Sample(count int) []int32 {
	stride := d.Rows() / count
	if stride < 2 {
		return nil
	}
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([]int32, d.Rows()/stride)
	for k := range rows {
		rows[k] = int32(k*stride + random.IntN(stride))
	}
	return rows
}

// Direction returns the change in the user's intercept and slopes for one unit
// of the jth coefficient.
func (d *Design) Direction(j int) []float64 {
	direction := make([]float64, len(d.recipes[0]))
	if j == 0 {
		direction[0] = 1
		return direction
	}
	copy(direction, d.recipes[j-1])
	direction[0] -= d.centre()[d.Terms[j-1]]
	return direction
}

// Restore returns the user's intercept and slopes that leave the same residuals
// as the coefficients. A redundant term's slope is zero.
func (d *Design) Restore(coefficients []float64) []float64 {
	restored := make([]float64, len(d.recipes[0]))
	restored[0] = d.centre()[d.Response]
	kernel.Axpy(restored, -1, d.recipes[len(d.Terms)])
	for j, c := range coefficients {
		kernel.Axpy(restored, c, d.Direction(j))
	}
	return restored
}

// Blur returns the size of the rounding error in a residual that is computed from
// the user's columns with the user's intercept and slopes.
func (d *Design) Blur(restored []float64) float64 {
	size := d.magnitudes[len(restored)]
	for j, c := range restored {
		size += math.Abs(c) * d.magnitudes[j]
	}
	return Rounding * size
}

// Subset returns the regression on a copy of some rows. Its slopes are comparable
// with this design's, but it has its own centre.
func (d *Design) Subset(rows []int32) (*Design, error) {
	width := d.Matrix.Columns()
	values := kernel.Alloc(len(rows) * width)
	kernel.Blocks(len(rows), 1024, func(_, from, to int) {
		read := d.Matrix.Reader()
		for k := from; k < to; k++ {
			copy(values[k*width:], read(int(rows[k]), int(rows[k])+1))
		}
	})
	other := *d
	var err error
	other.Matrix, err = scenario.New(d.Matrix.Names(), values, d.Probabilities(rows))
	return &other, err
}

// Adopt returns the coefficients that predict here as the given ones do on a subset.
func (d *Design) Adopt(subset *Design, coefficients []float64) []float64 {
	here, there := d.centre(), subset.centre()
	adopted := slices.Clone(coefficients)
	adopted[0] += there[d.Response] - here[d.Response]
	for j, column := range d.Terms {
		adopted[0] -= adopted[1+j] * (there[column] - here[column])
	}
	return adopted
}
