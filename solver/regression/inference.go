package regression

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tailopt/tailopt/internal/resume"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
	"github.com/tailopt/tailopt/solver/regression/internal/fit"
)

// noIntervals is the reason why the data supports no intervals at some level.
type noIntervals string

func (n noIntervals) Error() string { return string(n) }

// infer gives intervals to the coefficients of the kth fit, or warns that it cannot.
func (r *run) infer(ctx context.Context, k int) error {
	var intervals []Interval
	err := ctx.Err()
	switch {
	case err != nil:
	case r.rows == r.design.Fitting():
		err = noIntervals("there are no more rows than coefficients")
	case r.bootstraps():
		intervals, err = r.bootstrap(ctx, k)
	default:
		intervals, err = r.sandwich(ctx, k)
	}
	f := &r.result.Fits[k]
	if reason, ok := errors.AsType[noIntervals](err); ok {
		if r.Kind == LeastSquares {
			r.warn("There are no intervals: %s.", reason)
		} else {
			r.warn("There are no intervals at level %g: %s.", f.Level, reason)
		}
		return nil
	}
	if err != nil {
		return err
	}
	if !r.NoIntercept {
		f.Intercept.Interval = &intervals[0]
	}
	for j := range f.Coefficients {
		if !f.Coefficients[j].Redundant {
			f.Coefficients[j].Interval = &intervals[1+j]
		}
	}
	return nil
}

// refit returns the coefficients of a design at a level, the intercept included.
func (r *run) refit(ctx context.Context, d *design.Design, level float64, goal fit.Goal) ([]float64, error) {
	b := fit.NewBounds(d.Size(), goal, nil)
	if err := minimise(ctx, r.fastMethod(level), d, b); err != nil {
		return nil, err
	}
	if b.Iterations > 0 && b.Lower < (1-max(1e-5, 2*goal.Gap))*b.Upper {
		return nil, noIntervals("rounding kept one of the fits behind them from its optimum")
	}
	return r.withIntercept(d, level, b.Coefficients), nil
}

// withIntercept completes slopes on a design, and leaves their residuals in r.
func (r *run) withIntercept(d *design.Design, level float64, slopes []float64) []float64 {
	coefficients := slices.Clone(slopes)
	d.Residuals(r.residuals, coefficients)
	coefficients[0] += r.centreResiduals(level, d.Matrix.Probabilities())
	return coefficients
}

// bootstrap refits with each row's probability multiplied by an independent
// exponential weight (Rubin, 1981). Unlike drawing rows with replacement, that never
// loses a rare indicator. Every level sees the same weights.
func (r *run) bootstrap(ctx context.Context, k int) ([]Interval, error) {
	draws := make([][]float64, 1+len(r.terms))
	weights := make([]float64, r.design.Rows())
	for resample := range r.Inference.resamples() {
		coefficients, err := resume.Part(ctx, fmt.Sprintf("resample %d of fit %d", resample, k), func() ([]float64, error) {
			return r.resample(ctx, r.Levels[k], resample, weights)
		})
		if err != nil {
			return nil, err
		}
		for j, c := range coefficients {
			draws[j] = append(draws[j], c)
		}
		r.report(k, r.bounds[k], resample+1)
	}

	outside := (1 - r.Inference.confidence()) / 2
	intervals := make([]Interval, len(draws))
	for j, draw := range draws {
		slices.Sort(draw)
		intervals[j] = Interval{stat.StdDev(draw, nil), percentile(outside, draw), percentile(1-outside, draw)}
	}
	return intervals, nil
}

// resample returns the user's coefficients under one draw of the weights, which are scratch.
func (r *run) resample(ctx context.Context, level float64, draw int, weights []float64) ([]float64, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(r.Inference.Seed, uint64(draw)))
	for i := range weights {
		weights[i] = r.design.Probability(i) * random.ExpFloat64()
	}
	d, err := r.design.Reweighted(weights)
	if err != nil {
		return nil, err
	}
	coefficients, err := r.refit(ctx, d, level, fit.Goal{Gap: resampleGap})
	if err != nil {
		return nil, err
	}
	return d.Restore(coefficients), nil
}

// percentile interpolates sorted draws at rank level × (count + 1), which a further
// draw falls below with that probability (Davison and Hinkley, 1997).
func percentile(level float64, sorted []float64) float64 {
	last := float64(len(sorted) - 1)
	whole, part := math.Modf(min(max(level*(last+2)-1, 0), last))
	low, high := sorted[int(whole)], sorted[int(min(whole+1, last))]
	return low + part*(high-low)
}
