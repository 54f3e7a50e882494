package newton

import (
	"context"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// surrogate is a smooth stand-in for one hinge's deviation, at moving positions.
type surrogate interface {
	// tangent returns the value and the gradient at the present positions.
	tangent() (value float64, gradient []float64)
	// hessian returns the curvature there, in the given columns.
	hessian(columns []int) hessian
	// aim fixes a step; valueAt and advance take a length along it.
	aim(step []float64)
	valueAt(length float64) float64
	advance(length float64) verdict
}

// hessian is a factor times a square matrix, which its reader leaves unchanged.
type hessian struct {
	factor float64
	matrix []float64
}

// verdict is how a step looked to a surrogate. The last of several counts.
type verdict int

const (
	converged  verdict = iota // the step was within the surrogate's own error
	unfinished                // it is worth taking another
	tooNarrow                 // a wider screen would have held it
	outside                   // it has left the region where the surrogate holds
)

const (
	// leastCurvature is the share of an instrument's variance, for each unit of
	// density, that a Hessian gives it at least. One that pays nothing in the
	// scenarios near the threshold would otherwise look free to trade.
	leastCurvature = 0.02
	// Single precision holds squares between these, with room to spare.
	leastSingle, mostSingle = 1e-24, 1e36
)

// scatterer forms the matrices of Hessians.
type scatterer struct {
	data      *pass.Scenarios
	precision *lp.Precision
	// ctx is that of the descent, which a scatterer does not outlive.
	ctx context.Context
}

// scatter returns Σ weight × (y − centre)(y − centre)ᵀ over some scenarios y, in the
// given columns, as nearly as Newton's method needs it.
func (s scatterer) scatter(scenarios pass.Sample, centre []float64, columns []int, density float64) []float64 {
	k := len(columns)
	out := []float64{}
	if k == 0 {
		return out
	}
	if k >= wide {
		trace.Mark(s.ctx, trace.WideHessian)
	}
	form := func(single bool) (inRange bool) {
		out, inRange = s.data.Scatter(s.ctx, scenarios, centre, columns, single), true
		for c, j := range columns {
			entry, deviation := &out[c*(k+1)], s.data.Deviations()[j]
			*entry = max(*entry*(1+tolerance.Collinear), leastCurvature*density*deviation*deviation)
			inRange = inRange && leastSingle < *entry && *entry < mostSingle
		}
		return inRange
	}
	if s.precision.Single(k) {
		pivot := 0.0
		if form(true) && s.ctx.Err() == nil {
			pivot = kernel.Until(s.ctx.Done()).Cholesky(slices.Clone(out), k, 0)
		}
		if s.precision.Confirm(pivot) || s.ctx.Err() != nil {
			trace.Mark(s.ctx, trace.SingleHessian)
			return out
		}
	}
	form(false)
	return out
}
