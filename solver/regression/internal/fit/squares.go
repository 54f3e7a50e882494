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
	if residual > 0 {
		return s.Above
	}
	return s.Below
}

// Minimise runs iteratively reweighted least squares (Newey and Powell, 1987),
// which is Newton's method. The gradient is always exact. On many rows the Hessian
// comes from a sample, for as long as that converges quickly.
//
// The error is strongly convex: with g half its gradient, and G the Gram matrix of
// any rows under their own probabilities, it is at most gᵀG⁻¹g / min(Above, Below)
// from its least value. That gives the lower bound.
func (s Squares) Minimise(ctx context.Context, d *design.Design, b *Bounds) error {
	it := &reweighting{Squares: s, design: d, residuals: kernel.Alloc(d.Rows())}
	it.useRows(s.sample(d))
	current := it.evaluate(it.start(ctx))
	for gap, stalls := math.Inf(1), 0; ; {
		previous := gap
		gap = kernel.Dot(current.slope, it.factor.Solve(current.slope)) / min(s.Above, s.Below)
		if it.factor.Singular {
			gap = math.Inf(1)
		}
		b.offer(current.coefficients, current.value)
		b.step(current.value - gap)

		// With the exact Hessian, the first step that moves no row across the fit
		// ends at the optimum.
		polishing := b.goal.Polish && it.sample == nil && gap > 1e-26*current.value
		if b.closed() && !polishing {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if it.sample != nil && b.Iterations > 3 && !(gap < previous/4) {
			it.useRows(nil)
		}
		next := it.descend(current)
		if !(next.value < current.value) {
			if stalls++; stalls > 5 {
				return nil
			}
		}
		current = next
	}
}

// sample chooses the rows of the Hessian: all of them, as nil, unless that would
// cost several passes at each of several steps.
func (s Squares) sample(d *design.Design) []int32 {
	if s.Above == s.Below || d.Size() < 20 {
		return nil
	}
	return d.Sample(max(d.Rows()/24, 400*d.Size()))
}

// reweighting is the state of the iteration.
type reweighting struct {
	Squares
	design *design.Design
	// residuals are those of the coefficients last evaluated.
	residuals []float64
	// gram and factor are of the sample's rows, under their own probabilities.
	sample []int32
	gram   []float64
	factor design.Factor
}

// iterate is a point with its error, and half the error's downhill gradient.
type iterate struct {
	coefficients, slope []float64
	value               float64
}

func (it *reweighting) useRows(sample []int32) {
	it.sample, it.gram = sample, it.design.Gram(sample, it.design.Probabilities(sample))
	it.factor = it.design.Factorise(slices.Clone(it.gram))
	if it.factor.Singular && sample != nil {
		it.useRows(nil)
	}
}

// start returns zero, or on many rows the fit to a few of them, which spares the
// passes of the first steps.
func (it *reweighting) start(ctx context.Context) []float64 {
	d := it.design
	b := NewBounds(d.Size(), Goal{Gap: 1e-2}, nil)
	if it.sample == nil {
		return b.Coefficients
	}
	subset, err := d.Subset(d.Sample(100 * d.Size()))
	if err != nil || it.Minimise(ctx, subset, b) != nil {
		return make([]float64, d.Size()) // those rows have no probability, or it is time to stop
	}
	return d.Adopt(subset, b.Coefficients)
}

func (it *reweighting) evaluate(coefficients []float64) iterate {
	p, uniform := it.design.Matrix.Probabilities(), it.design.Probability(0)
	slope, value := it.design.Sweep(it.residuals, coefficients, func(weights, residuals []float64, from int) (value float64) {
		// Indexing by the sign bit spares a branch that no processor could predict.
		sides := [2]float64{it.Above, it.Below}
		for i, r := range residuals {
			probability := uniform
			if p != nil {
				probability = p[from+i]
			}
			weights[i] = probability * sides[math.Float64bits(r)>>63] * r
			value += weights[i] * r
		}
		return value
	})
	return iterate{coefficients, slope, value}
}

// descend takes a Newton step, shortened until the error falls: the plain
// iteration can cycle.
func (it *reweighting) descend(from iterate) iterate {
	step := it.hessian().Solve(from.slope)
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

// hessian factorises half the Hessian: the lighter weight on all rows, and the
// rest on the rows of the heavier side. At a far level those are few, so they are
// sampled apart.
func (it *reweighting) hessian() design.Factor {
	d := it.design
	hessian := make([]float64, len(it.gram))
	if it.Above != it.Below {
		var heavy []int32
		for i, r := range it.residuals {
			if r > 0 == (it.Above > it.Below) {
				heavy = append(heavy, int32(i))
			}
		}
		stride := 1
		if it.sample != nil {
			stride += len(heavy) / len(it.sample)
			for k := 0; k < len(heavy); k += stride {
				heavy[k/stride] = heavy[k]
			}
			heavy = heavy[:(len(heavy)+stride-1)/stride]
		}
		if len(heavy) > 0 {
			kernel.Axpy(hessian, math.Abs(it.Above-it.Below)*float64(stride), d.Gram(heavy, d.Probabilities(heavy)))
		}
	}
	light := min(it.Above, it.Below)
	if it.sample != nil {
		light /= it.gram[0]
	}
	kernel.Axpy(hessian, light, it.gram)
	return d.Factorise(hessian)
}
