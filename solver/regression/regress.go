package regression

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/tailopt/tailopt/internal/resume"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
	"github.com/tailopt/tailopt/solver/regression/internal/fit"
)

const (
	// defaultGap defines optimal, and defaultAim is where a fit then stops.
	defaultGap, defaultAim = 1e-7, 1e-10
	// resampleGap is enough for a bootstrap fit, whose own noise is far larger.
	resampleGap = 1e-8
	// vectorBlock is how many entries of a vector a core takes at a time.
	vectorBlock = 1 << 14
)

// Regress fits a problem to the rows of a matrix.
//
// A call that is stopped by the context or the time limit is an answer, not an
// error: its result has the levels that were begun, each with its best coefficients
// and bounds. Bad input gets a [scenario.InputError].
func Regress(ctx context.Context, rows *scenario.Matrix, problem Problem, options Options) (*Result, error) {
	p, err := newPlan(rows.Names(), problem, options)
	if err != nil {
		return nil, err
	}
	if options.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, options.TimeLimit)
		defer cancel()
	}
	r := &run{plan: p, options: options, started: time.Now(), result: &Result{}}
	if r.data, err = p.load(ctx, rows); err == nil {
		err = r.fitLevels(ctx)
	}
	if err := r.conclude(err); err != nil {
		return nil, err
	}
	r.result.Elapsed = time.Since(r.started)
	return r.result, nil
}

// run is one call of Regress.
type run struct {
	*plan
	*data
	options Options
	started time.Time
	result  *Result
	// responses and residuals have an entry for each row; the second is scratch.
	responses, residuals []float64
	// bounds has those of each fit, with its coefficients on the design.
	bounds []*fit.Bounds
}

// fitLevels fits every level before it starts on the intervals, so that a stop
// loses the less important.
func (r *run) fitLevels(ctx context.Context) error {
	r.result.Rows, r.result.Warnings = r.rows, r.warnings(r.terms)
	r.responses = r.matrix.Column(r.response)
	for k := range r.Levels {
		if err := r.fitLevel(ctx, k); err != nil {
			return err
		}
	}
	r.warnOfThinTails()
	if err := r.tameOutliers(ctx); err != nil {
		return err
	}
	if r.Inference == nil {
		return nil
	}
	for k := range r.Levels {
		if err := r.infer(ctx, k); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) fitLevel(ctx context.Context, k int) error {
	b := fit.NewBounds(r.design.Size(), r.goal(), func(b *fit.Bounds) { r.report(k, b, 0) })
	begun := false
	// Coefficients mean something only on the same design. Whatever they are, assess judges them afresh.
	name := fmt.Sprintf("fit %d on %d columns, original %t", k, r.design.Size(), r.design.Original)
	outcome, stopped := resume.Part(ctx, name, func() ([]float64, error) {
		if k > 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		m, err := r.method(r.design, r.Levels[k])
		if err != nil {
			return nil, err
		}
		begun = true
		err = minimise(ctx, m, r.design, b)
		return append([]float64{b.Lower, b.Upper, float64(b.Iterations)}, b.Coefficients...), err
	})
	if stopped != nil && (!begun || ctx.Err() == nil) {
		return stopped
	}
	b.Lower, b.Upper, b.Iterations, b.Coefficients = outcome[0], outcome[1], int(outcome[2]), outcome[3:]
	r.bounds = append(r.bounds, b)
	if err := r.assess(r.Levels[k], b, stopped != nil); err != nil {
		return err
	}
	return stopped
}

func (r *run) goal() fit.Goal {
	if gap := r.options.RelativeGap; gap != nil {
		return fit.Goal{Gap: *gap}
	}
	return fit.Goal{Gap: defaultAim, Polish: true}
}

// minimise spares a method the designs that leave it nothing to choose. Their
// bounds stay as they were.
func minimise(ctx context.Context, m method, d *design.Design, b *fit.Bounds) error {
	if d.Exact || d.Size() == 1 {
		return nil
	}
	return m.Minimise(ctx, d, b)
}

func (r *run) report(k int, b *fit.Bounds, resamples int) {
	if r.options.Progress != nil {
		r.options.Progress(Progress{
			Fit: k, Level: r.Levels[k], Iteration: b.Iterations, LowerBound: b.Lower, UpperBound: b.Upper,
			PartitionSize: b.Cells, Resamples: resamples, Elapsed: time.Since(r.started),
		})
	}
}

// conclude completes the result after the work has ended with the given error, and
// returns that error unless it was a stop.
func (r *run) conclude(outcome error) error {
	result := r.result
	var cause string
	switch {
	case errors.Is(outcome, context.Canceled):
		result.StoppedBy, cause = solver.StopRequested, "on request"
	case errors.Is(outcome, context.DeadlineExceeded):
		result.StoppedBy, cause = solver.TimeLimit, "at the time limit"
	case outcome != nil:
		return outcome
	}
	if len(result.Fits) == 0 {
		result.Status, result.Message = solver.NoSolution, fmt.Sprintf("Stopped %s, before any fit was begun.", cause)
		return nil
	}

	done := 0
	for _, f := range result.Fits {
		if f.Status == solver.Optimal {
			done++
		}
	}
	switch {
	case outcome != nil && done < len(r.Levels):
		result.Status = solver.Feasible
		result.Message = fmt.Sprintf("Stopped %s, with %d of %d fits optimal. The least error of each fit shown lies between its bounds.", cause, done, len(r.Levels))
	case outcome != nil && r.Inference != nil:
		result.Status, result.Message = solver.Feasible, fmt.Sprintf("Stopped %s. The fits are optimal, but intervals are missing.", cause)
	case done < len(r.Levels):
		result.Status = solver.Imprecise
		result.Message = "Rounding kept the bounds on the least error from meeting within the gap. They still hold."
	default:
		result.Status, result.StoppedBy = solver.Optimal, 0
	}

	result.Model.Kind, result.Model.Response = r.Kind, r.Response
	for _, term := range r.terms {
		result.Model.Terms = append(result.Model.Terms, term.Term)
	}
	r.samplePoints()
	return r.findCrossings()
}

// warnOfThinTails says when a level leaves too few rows to determine the slopes.
func (r *run) warnOfThinTails() {
	thinnest, at := math.Inf(1), 0.0
	for _, level := range r.Levels {
		tail := min(level, 1-level)
		if r.Kind == Superquantile {
			tail = 1 - level
		}
		if tail < thinnest {
			thinnest, at = tail, level
		}
	}
	if rows := thinnest * r.effectiveRows; (r.Kind == Quantile || r.Kind == Superquantile) && rows < float64(r.design.Fitting()) && !r.design.Exact {
		r.warn("The tail at level %g holds about %.3g rows for %d coefficients, so the fit follows a few extreme rows.", at, rows, r.design.Fitting())
	}
}

func (r *run) warn(format string, args ...any) {
	r.result.Warnings = append(r.result.Warnings, fmt.Sprintf(format, args...))
}
