package fit

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
)

// Squares is the error E[Above × (Z⁺)² + Below × (Z⁻)²] of a residual Z.
type Squares struct{ Above, Below float64 }

// Weight returns the factor of a residual's square.
func (s Squares) Weight(residual float64) float64 {
	// Indexing by the sign bit spares a branch that no processor could predict.
	return [2]float64{s.Above, s.Below}[math.Float64bits(residual)>>63]
}

// sampledGap is as far as a polished fit goes on sampled Hessians. Their bound is
// loose by a factor of a hundred or so, and each such factor costs a pass.
const sampledGap = 0.9e-7

// Minimise runs iteratively reweighted least squares (Newey and Powell, 1987),
// which is Newton's method. The gradient is always exact. On many rows the Hessian
// comes from a sample, for as long as that converges quickly.
func (s Squares) Minimise(ctx context.Context, d *design.Design, b *Bounds) error {
	return s.minimise(ctx, d, b, s.sampleSize(d))
}

func (s Squares) minimise(ctx context.Context, d *design.Design, b *Bounds, sampled int) error {
	it := &reweighting{Squares: s, design: d, residuals: kernel.Alloc(d.Rows()), sampled: sampled}
	current := it.evaluate(it.start(ctx))
	it.updateHessian()
	for fall, stalls := math.Inf(1), 0; stalls <= 5; {
		previous := fall
		fall = kernel.Dot(current.slope, it.hessian.Solve(current.slope))
		gap := math.Inf(1)
		if !it.hessian.Singular {
			gap = fall / it.convexity
		}
		b.offer(current.coefficients, current.value)
		b.step(current.value - gap)

		done := b.closed()
		if b.goal.Polish && it.sampled > 0 {
			done = gap <= sampledGap*current.value
		} else if b.goal.Polish { // the first step that moves no row across the fit is exact
			done = done && fall <= 1e-26*current.value
		}
		if done {
			if slices.Equal(b.Coefficients, current.coefficients) {
				b.Residuals = it.residuals
			}
			break
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if b.Iterations > 4 && !(fall < previous/4) {
			it.sampled = 0
		}
		// A sampled Hessian is made again only if the start was far off.
		stale := it.sampled == 0 || b.Iterations == 2 && fall > 3e-4*current.value
		if stale && b.Iterations > 1 && s != leastSquares {
			it.updateHessian()
		}
		next := it.descend(current)
		if !(next.value < current.value) {
			stalls++
		}
		it.learn(current, next)
		current = next
	}
	return nil
}

var leastSquares = Squares{1, 1}

// sampleSize is zero, for all rows, unless their Gram matrix would cost several
// passes, and a noticeable time, at each of several steps.
func (s Squares) sampleSize(d *design.Design) int {
	count := max(d.Rows()/16, 400*d.Size())
	work := float64(d.Rows()) * float64(d.Size()*d.Size())
	if s == leastSquares || d.Size() < 20 || d.Rows() < 6*count || work < 1e9 {
		return 0
	}
	return count
}

// reweighting is the state of the iteration.
type reweighting struct {
	Squares
	design *design.Design
	// residuals are those of the coefficients last evaluated.
	residuals []float64
	// sampled is about how many rows make up a Hessian, or zero for all. Norms then
	// has each row's distance from the centre.
	sampled int
	norms   []float32
	// hessian estimates half the error's. At any coefficients the true one is at
	// least convexity times as large, so a point whose slope is g lies at most
	// gᵀ hessian⁻¹ g / convexity above the least error.
	hessian   design.Factor
	convexity float64
	// secants has the steps taken since a sampled Hessian was made.
	secants []secant
}

// iterate is a point with its error, and half the error's downhill gradient.
type iterate struct {
	coefficients, slope []float64
	value               float64
}

// start returns zero, or on many rows the fit to a few of them, which spares the
// passes of the first steps.
func (it *reweighting) start(ctx context.Context) []float64 {
	d := it.design
	b := NewBounds(d.Size(), Goal{Gap: 1e-2}, nil)
	if it.sampled == 0 {
		return b.Coefficients
	}
	subset, err := d.Subset(d.Sample(100 * d.Size()))
	if err != nil || it.Minimise(ctx, subset, b) != nil {
		return make([]float64, d.Size()) // those rows have no probability, or it is time to stop
	}
	return d.Adopt(subset, b.Coefficients)
}

func (it *reweighting) evaluate(coefficients []float64) iterate {
	var norms []float32
	if it.sampled > 0 && it.norms == nil {
		norms = make([]float32, len(it.residuals))
		it.norms = norms
	}
	p, uniform := it.design.Matrix.Probabilities(), it.design.Probability(0)
	slope, value := it.design.Sweep(it.residuals, norms, coefficients, func(weights, residuals []float64, from int) (value float64) {
		for i, r := range residuals {
			probability := uniform
			if p != nil {
				probability = p[from+i]
			}
			weights[i] = probability * it.Weight(r) * r
			value += weights[i] * r
		}
		return value
	})
	return iterate{coefficients, slope, value}
}

// descend takes a Newton step, shortened until the error falls: the plain
// iteration can cycle.
func (it *reweighting) descend(from iterate) iterate {
	step := it.direction(from.slope)
	fall := kernel.Dot(step, from.slope)
	for length := 1.0; ; length /= 2 {
		coefficients := slices.Clone(from.coefficients)
		kernel.Axpy(coefficients, length, step)
		to := it.evaluate(coefficients)
		if to.value <= from.value*(1+1e-13)-1e-4*length*fall || length < 1e-12 {
			return to
		}
	}
}
