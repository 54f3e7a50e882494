package regression

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
)

// largestValue keeps the sums of squares of a term's values finite.
const largestValue = 1e150

// data is the rows of a regression, ready to be fitted.
type data struct {
	// matrix has the user's columns, under the local weights if there are any.
	matrix *scenario.Matrix
	design *design.Design
	// rows counts those of positive probability, and effectiveRows is 1/Σp² (Kish).
	rows          int
	effectiveRows float64
	dependences   []design.Dependence
}

func (p *plan) load(ctx context.Context, matrix *scenario.Matrix) (d *data, err error) {
	if p.Locality != nil {
		if matrix, err = p.Locality.reweight(matrix, p.header); err != nil {
			return nil, err
		}
	}
	d = &data{matrix: matrix}
	d.count()
	switch size := len(p.terms); {
	case p.NoIntercept && d.rows < size:
		return nil, invalid("predictors", "%d coefficients need at least as many rows, but there are %d of positive probability", size, d.rows)
	case !p.NoIntercept && d.rows <= size:
		return nil, invalid("predictors", "%d coefficients, the intercept included, need at least as many rows, but there are %d of positive probability", 1+size, d.rows)
	}
	if mean := matrix.Means()[p.response]; matrix.Deviations()[p.response] <= design.Rounding*math.Abs(mean) && (mean == 0 || !p.NoIntercept) {
		return nil, &scenario.InputError{Field: "response", Column: p.Response,
			Reason: fmt.Sprintf("the response is %g in every row, so there is nothing to explain", matrix.Means()[p.response])}
	}

	// Passes over a matrix that is mostly unused cost more than a copy of the rest.
	if columns := p.linearColumns(); columns != nil && 2*(len(columns)+1) >= matrix.Columns() {
		if d.design = design.InPlace(matrix, columns, p.response, p.NoIntercept); d.design != nil {
			return d, nil
		}
	}
	values, err := p.expand(matrix)
	if err != nil {
		return nil, err
	}
	d.design, d.dependences, err = design.Orthogonalised(ctx, values, len(p.terms), matrix.Probabilities(), p.NoIntercept)
	return d, err
}

func (d *data) count() {
	probabilities := d.matrix.Probabilities()
	if probabilities == nil {
		d.rows, d.effectiveRows = d.matrix.Rows(), float64(d.matrix.Rows())
		return
	}
	for _, p := range probabilities {
		if p > 0 {
			d.rows++
		}
	}
	d.effectiveRows = 1 / kernel.Dot(probabilities, probabilities)
}

// linearColumns returns the columns that the terms are, or nil if any is more.
func (p *plan) linearColumns() []int {
	columns := make([]int, len(p.terms))
	for j, term := range p.terms {
		if !term.linear() {
			return nil
		}
		columns[j] = term.columns[0]
	}
	return columns
}

// expand returns rows that each hold a one, the terms and the response.
func (p *plan) expand(matrix *scenario.Matrix) ([]float64, error) {
	width := len(p.terms) + 2
	values := kernel.Alloc(matrix.Rows() * width)
	return values, eachRow(matrix, func(i int, row func() []float64) error {
		from, to := row(), values[i*width:][:width]
		to[0], to[width-1] = 1, from[p.response]
		for j := range p.terms {
			if to[1+j] = p.terms[j].at(from); !(math.Abs(to[1+j]) <= largestValue) {
				return p.terms[j].undefinedAt(i, from)
			}
		}
		return nil
	})
}

// eachRow calls visit on all cores, and returns the error of the first row that has
// one. A row is read only if visit asks for it.
func eachRow(matrix *scenario.Matrix, visit func(i int, row func() []float64) error) error {
	const size = 4096
	rows := matrix.Rows()
	faults := make([]error, kernel.BlockCount(rows, size))
	kernel.Blocks(rows, size, func(block, from, to int) {
		var fault error
		i, read := from, matrix.Reader()
		row := func() []float64 { return read(i, i+1) }
		for ; i < to && fault == nil; i++ {
			fault = visit(i, row)
		}
		faults[block] = fault
	})
	for _, fault := range faults {
		if fault != nil {
			return fault
		}
	}
	return nil
}

func (d *data) redundant(term int) bool {
	return slices.ContainsFunc(d.dependences, func(x design.Dependence) bool { return x.Term == term && x.Redundant })
}

// warnings names the terms that depend on others.
func (d *data) warnings(terms []boundTerm) []string {
	const mostWarnings, mostNames = 20, 8
	var warnings []string
	for _, x := range d.dependences[:min(len(d.dependences), mostWarnings)] {
		var names []string
		for _, j := range x.On[:min(len(x.On), mostNames)] {
			names = append(names, strconv.Quote(terms[j].Name))
		}
		if more := len(x.On) - mostNames; more > 0 {
			names = append(names, fmt.Sprintf("and %d more", more))
		}
		what, combination := "constant", "a constant plus a combination of "
		if d.design.NoIntercept {
			what, combination = "zero", "a combination of "
		}
		if len(names) > 0 {
			what = combination + strings.Join(names, ", ")
		}
		format := "%q is very nearly %s. The predictions hold, but those coefficients are ill determined."
		if x.Redundant {
			format = "%q is redundant, since it is %s. It was left out, and its coefficient is zero."
		}
		warnings = append(warnings, fmt.Sprintf(format, terms[x.Term].Name, what))
	}
	if more := len(d.dependences) - mostWarnings; more > 0 {
		warnings = append(warnings, fmt.Sprintf("%d more terms are redundant or nearly so.", more))
	}
	return warnings
}
