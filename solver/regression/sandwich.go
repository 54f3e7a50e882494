package regression

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailopt/tailopt/internal/kernel"
)

// sandwich estimates the covariance H⁻¹ J H⁻¹ of the kth fit, where H is the Hessian
// of its error and J the variance of the gradient. The intervals are Student's.
func (r *run) sandwich(ctx context.Context, k int) ([]Interval, error) {
	d, level := r.design, r.Levels[k]
	// Each row's weight in H and in J.
	curvatures, variances := d.Probabilities(nil), d.Probabilities(nil)
	switch {
	case d.Exact:
		clear(variances)
	case r.Kind == Quantile:
		if err := r.weighByDensity(ctx, level, curvatures); err != nil {
			return nil, err
		}
		for i, p := range variances {
			variances[i] = level * (1 - level) * p * p
		}
	default: // White (1980); Newey and Powell (1987, theorem 4)
		r.withIntercept(d, level, r.bounds[k].Coefficients)
		squares := r.squares(level)
		for i, residual := range r.residuals {
			curvatures[i] *= squares.Weight(residual)
			variances[i] = curvatures[i] * residual * curvatures[i] * residual
		}
	}
	bread, meat := d.Factorise(d.Gram(nil, curvatures)), d.Gram(nil, variances)
	if bread.Singular || r.Kind == Quantile && !d.Spans(curvatures) {
		return nil, noIntervals("the sandwich is singular, since the density of the residuals cannot be estimated " +
			"in some group of rows, as when many tie; try the bootstrap")
	}

	size := d.Size()
	directions := make([][]float64, size)
	for j := range directions {
		directions[j] = d.Direction(j)
	}
	equation := r.result.Model.Equations[k]
	reach := distuv.StudentsT{Sigma: 1, Nu: float64(r.rows - d.Fitting())}.Quantile((1 + r.Inference.confidence()) / 2)
	var intervals []Interval
	loadings, product := make([]float64, size), make([]float64, size)
	for l, value := range append([]float64{equation.Intercept}, equation.Coefficients...) {
		for j := range loadings {
			loadings[j] = directions[j][l]
		}
		influence := bread.Solve(loadings)
		kernel.MulVec(product, meat, size, influence)
		standardError := math.Sqrt(max(kernel.Dot(influence, product), 0))
		intervals = append(intervals, Interval{standardError, value - reach*standardError, value + reach*standardError})
	}
	return intervals, nil
}

// weighByDensity multiplies each row's weight by the density of its response at the
// quantile, estimated from the distance between the fits at two nearby levels
// (Hendricks and Koenker, 1992). It is zero where those fits meet or cross.
func (r *run) weighByDensity(ctx context.Context, level float64, weights []float64) error {
	h := hallSheather(level, r.effectiveRows)
	above, err := r.refit(ctx, r.design, level+h, r.goal())
	if err != nil {
		return err
	}
	below, err := r.refit(ctx, r.design, level-h, r.goal())
	if err != nil {
		return err
	}
	kernel.Axpy(above, -1, below)
	noise := 1e-8 * r.design.Matrix.Deviations()[r.design.Response]
	for i, distance := range r.design.Fitted(r.residuals, above) {
		if distance > noise {
			weights[i] *= 2 * h / distance
		} else {
			weights[i] = 0
		}
	}
	return nil
}

// hallSheather returns the bandwidth of Hall and Sheather (1988) for 95% intervals,
// halved until the levels on either side lie in (0, 1).
func hallSheather(level, rows float64) float64 {
	normal := distuv.UnitNormal
	x, z := normal.Quantile(level), normal.Quantile(0.975)
	density := normal.Prob(x)
	h := math.Cbrt(z * z * 1.5 * density * density / (2*x*x + 1) / rows)
	for h >= min(level, 1-level) {
		h /= 2
	}
	return h
}
