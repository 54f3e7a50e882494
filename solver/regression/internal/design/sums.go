package design

import "github.com/tailopt/tailopt/internal/kernel"

// Sum returns Σ weights[k] × x over the listed rows, or all rows if nil.
func (d *Design) Sum(rows []int32, weights []float64) []float64 {
	centred, sum := d.Matrix.CentredSum(rows, weights), make([]float64, 1, d.Size())
	for _, w := range weights {
		sum[0] += w
	}
	for _, column := range d.Terms {
		sum = append(sum, centred[column])
	}
	if d.NoIntercept {
		for j, column := range d.Terms {
			sum[1+j] += sum[0] * d.Matrix.Means()[column]
		}
		sum[0] = 0
	}
	return sum
}

// Sweep sets the residuals of the coefficients and returns Σ weight × x, reading
// the matrix once for both. For each stretch of rows, which starts at row from,
// weigh sets the weights from the residuals; the sum of what it returns is total.
// It is called on all cores. Norms, if not nil, gets the length of each x in
// standard units.
func (d *Design) Sweep(residuals []float64, norms []float32, coefficients []float64, weigh func(weights, residuals []float64, from int) float64) (sum []float64, total float64) {
	width := d.Matrix.Columns()
	form := d.linearForm(1, -1, coefficients)
	sum = d.reduce(d.Rows(), func(sum []float64, from, to int) {
		buffer := make([]float64, min(d.stretchRows(), to-from))
		d.eachStretch(from, to, func(rows []float64, from, to int) {
			r, weights := residuals[from:to], buffer[:to-from]
			form(r, norms, rows, from)
			sum[width+1] += weigh(weights, r, from)
			kernel.AddRows(sum[:width], rows, width, nil, weights)
			var mass float64
			for _, w := range weights {
				mass += w
			}
			sum[width] += mass
		})
	})
	return sum[:d.Size()], sum[d.Size()]
}

// reduce adds up, in a fixed order, what blocks of [0, n) put in a vector of the
// matrix's columns, the total weight and one more figure. It returns the first
// two as a weighted sum of x, followed by the third.
func (d *Design) reduce(n int, add func(sum []float64, from, to int)) []float64 {
	width := d.Matrix.Columns()
	parts := make([][]float64, kernel.BlockCount(n, d.blockRows()))
	kernel.Blocks(n, d.blockRows(), func(block, from, to int) {
		parts[block] = make([]float64, width+2)
		add(parts[block], from, to)
	})
	whole := make([]float64, width+2)
	for _, part := range parts {
		kernel.Axpy(whole, 1, part)
	}
	mass := whole[width]
	if d.NoIntercept {
		mass = 0
	}
	sum := append(make([]float64, 0, d.Size()+1), mass)
	for _, column := range d.Terms {
		sum = append(sum, whole[column]-mass*d.Matrix.Means()[column])
	}
	return append(sum, whole[width+1])
}

// Gram returns Σ weights[k] × x xᵀ over the listed rows, or all rows if nil.
func (d *Design) Gram(rows []int32, weights []float64) []float64 {
	size := d.Size()
	gram := make([]float64, size*size)
	if len(weights) == 0 {
		return gram
	}
	if d.NoIntercept {
		gram[0] = 1 // any pivot keeps the first coefficient at zero
	} else {
		for j, sum := range d.Sum(rows, weights) {
			gram[j], gram[j*size] = sum, sum
		}
	}
	scatter := d.scatter(d.Terms, rows, weights)
	for j := range d.Terms {
		copy(gram[(1+j)*size+1:][:size-1], scatter[j*(size-1):])
	}
	return gram
}

// scatter returns the weighted Gram matrix of some columns about their means.
func (d *Design) scatter(columns []int, rows []int32, weights []float64) []float64 {
	width := d.Matrix.Columns()
	whole := make([]float64, width*width)
	d.Matrix.Gram(nil, whole, rows, weights, d.centre(), nil, false)
	part := make([]float64, 0, len(columns)*len(columns))
	for _, a := range columns {
		for _, b := range columns {
			part = append(part, whole[a*width+b])
		}
	}
	return part
}

// Factor is the Cholesky factorisation of a Gram matrix.
type Factor struct {
	lower []float64
	// Singular reports that rounding left nothing of some pivot. Its unknown
	// solves to zero.
	Singular bool
}

// Factorise overwrites a Gram matrix of the design with its factor.
func (d *Design) Factorise(gram []float64) Factor {
	const floor = 1e-14
	least := kernel.Cholesky(gram, d.Size(), floor)
	return Factor{gram, !(least > floor)}
}

// Solve returns the Gram matrix's inverse times b.
func (f Factor) Solve(b []float64) []float64 {
	x := append([]float64(nil), b...)
	kernel.CholeskySolve(x, f.lower, len(x))
	return x
}

// Spans reports whether the rows of positive weight determine every coefficient. They
// do not if a term is a combination of the others on those rows, as an indicator is
// when its whole group has no weight. Rounding leaves such a term a trace of a pivot,
// so each pivot is held against the one that all rows give.
func (d *Design) Spans(weights []float64) bool {
	const leastShare = 1e-4 // of a diagonal entry of the factor, the root of a pivot
	p := d.Probabilities(nil)
	all := d.Factorise(d.Gram(nil, p))
	for i, weight := range weights {
		if !(weight > 0) {
			p[i] = 0
		}
	}
	some := d.Factorise(d.Gram(nil, p))
	for j := range d.Size() {
		if diagonal := j * (d.Size() + 1); !(some.lower[diagonal] > leastShare*all.lower[diagonal]) {
			return false
		}
	}
	return !some.Singular
}
