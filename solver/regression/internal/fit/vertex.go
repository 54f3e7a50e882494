package fit

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
)

// lowerToVertex breaks a tie between quantile fits through the origin as the lower
// quantile breaks one between intercepts. The fit is lowered, for as long as that costs
// no error, until it passes through as many rows as it has coefficients.
func lowerToVertex(d *design.Design, level float64, b *Bounds) {
	const onFit, independent = 1e-8, 1e-7 // shares of the largest residual, and of a vector's length
	size, p := d.Size(), d.Probabilities(nil)
	// held is an orthonormal basis of the rows on the fit, and of the absent intercept.
	held := [][]float64{append([]float64{1}, make([]float64, size-1)...)}
	free := func(v []float64) (share float64) {
		length := math.Sqrt(kernel.Dot(v, v))
		for _, unit := range held {
			kernel.Axpy(v, -kernel.Dot(v, unit), unit)
		}
		return math.Sqrt(kernel.Dot(v, v)) / length
	}
	residuals, falls := d.Residuals(nil, b.Coefficients), make([]float64, d.Rows())
	near, x := onFit*max(slices.Max(residuals), -slices.Min(residuals)), make([]float64, size)
	for range size {
		for i, residual := range residuals {
			if p[i] > 0 && math.Abs(residual) <= near && len(held) < size {
				if d.Row(x, i); free(x) > independent {
					held = append(held, make([]float64, size))
					kernel.Axpy(held[len(held)-1], 1/math.Sqrt(kernel.Dot(x, x)), x)
				}
			}
		}
		rise := d.Sum(nil, p) // of the mean fit
		if len(held) == size || !(free(rise) > independent) {
			return
		}
		step := math.Inf(1)
		for i, fall := range d.Fitted(falls, rise) {
			if reach := -residuals[i] / fall; p[i] > 0 && math.Abs(residuals[i]) > near && reach > 0 {
				step = min(step, reach)
			}
		}
		lowered := slices.Clone(b.Coefficients)
		kernel.Axpy(lowered, -step, rise)
		value := riskcore.QuantileQuadrangle(level).Error(d.Residuals(residuals, lowered), d.Matrix.Probabilities())
		if b.offer(lowered, value); !slices.Equal(b.Coefficients, lowered) {
			return
		}
	}
}
