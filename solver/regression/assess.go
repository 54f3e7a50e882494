package regression

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression/internal/fit"
)

// assess adds a level's fit to the result. It takes only the slopes and the lower
// bound from the method, and computes the rest from the user's own columns.
func (r *run) assess(level float64, b *fit.Bounds, stopped bool) error {
	restored := r.design.Restore(b.Coefficients)
	equation := Equation{Level: level, Coefficients: restored[1:]}
	if b.Residuals != nil && r.design.Original {
		equation.Intercept, r.residuals = restored[0], b.Residuals
	} else if err := r.subtract(equation); err != nil {
		return err
	}
	b.Residuals = nil
	quadrangle, p := r.quadrangle(level), r.matrix.Probabilities()
	equation.Intercept += r.centreResiduals(level, p) // so that the deviation cancels nothing large
	restored[0] = equation.Intercept

	// About their statistic, the residuals' error is their deviation. A quantile's
	// error needs no further selection.
	measure, baseline, constants := quadrangle.Deviation, quadrangle.Deviation, 1
	if r.NoIntercept {
		measure, baseline, constants = quadrangle.Error, quadrangle.Error, 0
	} else if r.Kind == Quantile {
		measure = quadrangle.Error
	}
	f := Fit{
		Level: level, Iterations: b.Iterations, Error: measure(r.residuals, p), NoIntercept: r.NoIntercept,
		Intercept: Coefficient{Name: "intercept", Value: equation.Intercept},
	}
	if f.LowerBound = b.Lower; r.design.Size() == 1 {
		f.LowerBound = f.Error // the statistic is the best constant
	} else if total := baseline(r.responses, p); total > 0 {
		f.RSquared = 1 - f.Error/total
	}
	if spare := r.rows - r.design.Fitting(); spare > 0 {
		f.AdjustedRSquared = new(1 - (1-f.RSquared)*float64(r.rows-constants)/float64(spare))
	}
	r.judge(&f, r.design.Blur(restored), stopped)
	for j, term := range r.terms {
		f.Coefficients = append(f.Coefficients, Coefficient{Name: term.Name, Value: equation.Coefficients[j], Redundant: r.redundant(j)})
	}
	if r.Locality != nil {
		f.LocalEstimate = r.Locality.estimate(r.header, r.terms, equation)
	}
	r.result.Fits, r.result.Model.Equations = append(r.result.Fits, f), append(r.result.Model.Equations, equation)
	return nil
}

// subtract sets the residuals to the responses less an equation's predictions.
func (r *run) subtract(equation Equation) (err error) {
	if r.residuals, err = equation.predict(r.residuals, r.terms, r.matrix); err != nil {
		return err
	}
	kernel.Blocks(len(r.residuals), vectorBlock, func(_, from, to int) {
		for i := from; i < to; i++ {
			r.residuals[i] = r.responses[i] - r.residuals[i]
		}
	})
	return nil
}

// centreResiduals takes their statistic off the residuals and returns it, unless there
// is no intercept to receive it.
func (r *run) centreResiduals(level float64, probabilities []float64) (intercept float64) {
	if r.NoIntercept {
		return 0
	}
	intercept = r.quadrangle(level).Statistic(r.residuals, probabilities)
	kernel.Blocks(len(r.residuals), vectorBlock, func(_, from, to int) {
		for i := from; i < to; i++ {
			r.residuals[i] -= intercept
		}
	})
	return intercept
}

// judge sets a fit's status, given the rounding error of a residual.
func (r *run) judge(f *Fit, blur float64, stopped bool) {
	// So much can the error change when each residual moves by blur.
	rounding := blur * (blur + 2*math.Sqrt(f.Error))
	if !r.squared() {
		rounding = 2 * blur / min(f.Level, 1-f.Level)
	}
	gap := defaultGap
	if r.options.RelativeGap != nil {
		gap = *r.options.RelativeGap
	}
	tolerance := max(gap*f.Error, rounding)
	switch {
	case f.LowerBound > f.Error+max(tolerance, defaultGap*f.Error):
		f.Status, f.LowerBound = solver.Imprecise, 0 // a bound that the answer refutes proves nothing
	case f.Error-f.LowerBound <= tolerance:
		f.Status = solver.Optimal
	case stopped:
		f.Status = solver.Feasible
	default:
		f.Status = solver.Imprecise
	}
	f.LowerBound = min(f.LowerBound, f.Error)
}

// findCrossings compares the fits of neighbouring levels on all rows.
func (r *run) findCrossings() (err error) {
	equations := slices.SortedFunc(slices.Values(r.result.Model.Equations), func(a, b Equation) int { return cmp.Compare(a.Level, b.Level) })
	for k := 1; k < len(equations); k++ {
		lower, upper := equations[k-1], equations[k]
		excess := Equation{Intercept: lower.Intercept - upper.Intercept}
		for j, c := range lower.Coefficients {
			excess.Coefficients = append(excess.Coefficients, c-upper.Coefficients[j])
		}
		if r.residuals, err = excess.predict(r.residuals, r.terms, r.matrix); err != nil {
			return err
		}
		// Fits that pass through the same row differ there by their own inaccuracy.
		noise := 1e-7*r.design.Matrix.Deviations()[r.design.Response] +
			4*r.design.Blur(append([]float64{upper.Intercept}, upper.Coefficients...))
		crossing := Crossing{LowerLevel: lower.Level, UpperLevel: upper.Level}
		for i, x := range r.residuals {
			if p := r.design.Probability(i); x > noise && p > 0 {
				crossing.Rows++
				crossing.Probability += p
				if x > crossing.Largest {
					crossing.Largest, crossing.WorstRow = x, i
				}
			}
		}
		if crossing.Rows > 0 {
			r.result.Crossings = append(r.result.Crossings, crossing)
		}
	}
	return nil
}

// samplePoints spaces the points evenly among the rows of positive probability.
func (r *run) samplePoints() {
	count := min(r.PlotPoints, r.rows)
	for i, seen := 0, 0; len(r.result.Points) < count; i++ {
		if r.design.Probability(i) == 0 {
			continue
		}
		if seen++; seen <= len(r.result.Points)*r.rows/count {
			continue
		}
		row := r.matrix.Row(i)
		point := Point{Row: i, Response: row[r.response]}
		if len(r.terms) > 0 {
			point.FirstTerm = r.terms[0].at(row)
		}
		for _, e := range r.result.Model.Equations {
			point.Fitted = append(point.Fitted, e.at(r.terms, row))
		}
		r.result.Points = append(r.result.Points, point)
	}
}
