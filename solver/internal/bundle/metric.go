package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Trust says how far a metric should rely on the curvature at its centre.
type Trust struct {
	// Damping is the share, from 0 to 1, that is a multiple of the covariance instead. That
	// of a standard deviation lies above it, so its full step is safe from anywhere.
	Damping float64
	// Progress is the gain of the last step, as a share of the objective: about the
	// square of the distance that is left.
	Progress float64
}

const (
	// A rough Hessian takes roughRows scenarios for each instrument, and at least fewestRows.
	roughRows, fewestRows = 100, 2000
	// A fine one takes them all, unless that costs more than a pass over fineColumns instruments.
	fineColumns = 200
	// A Hessian is fine once the progress is below fineFrom, and is kept from keptFrom.
	fineFrom, keptFrom = 0.3, 1e-4
	// A Hessian over spans holds each as a row, so it takes only so many for each instrument.
	roughSpans, fineSpans = 25, 1000
)

// Multiple is a factor times a square matrix, which has a row for each position.
type Multiple struct {
	Factor float64
	Matrix []float64
}

func (c *curve) metric(p *model.Portfolio, trust Trust) []Multiple {
	if trust.Damping < 1 && (c.hessian == nil || trust.Progress > keptFrom || trust.Progress > 0 && !c.fine) {
		n := c.data.Columns()
		size := max(roughRows*n, fewestRows)
		// One that is cheap is never kept.
		if c.fine = trust.Progress < fineFrom && c.data.Rows() > 4*size; trust.Progress < fineFrom {
			size = max(size, c.data.Rows()*fineColumns/n)
		}
		curvature := c.Curvature(p.Distribution(c.Deviation), p.Reading(c.Part))
		if curvature.Spans != nil && trust.Progress > keptFrom*keptFrom {
			size, c.fine = roughSpans*n, false // until the peaks have settled, their kinks matter more
		}
		c.formHessian(curvature, size)
	}
	if c.hessian == nil {
		trust.Damping = 1
	}
	if c.ctx.Err() != nil || c.sampleCovariance() == nil {
		return nil
	}
	metric := []Multiple{{trust.Damping * c.stiffness(p), c.sampleCovariance()}}
	if c.hessian != nil {
		metric = append(metric, Multiple{1 - trust.Damping, c.hessian})
	}
	return metric
}

// stiffness returns the multiple of the covariance that is the curvature of the multiple
// of a standard deviation that has the curve's value.
func (c *curve) stiffness(p *model.Portfolio) float64 {
	const leastMultiple = 0.1
	if c.Deviation.Squared() {
		return 1
	}
	exposure, n := c.Deviation.Exposure(p.Positions), c.data.Columns()
	bent := make([]float64, n)
	kernel.MulVec(bent, c.sampleCovariance(), n, exposure)
	sigma := math.Sqrt(max(kernel.Dot(bent, exposure), 0))
	if natural := c.model.Size.Loss; sigma <= natural/tolerance.Remote {
		return 1 / natural
	}
	return min(max(c.value(p)/sigma, leastMultiple), float64(c.data.Rows())) / sigma
}

// sampleCovariance returns the second moments of the losses that the curve reads, over a sample.
func (c *curve) sampleCovariance() []float64 {
	if c.covariance != nil {
		return c.covariance
	}
	n := c.data.Columns()
	if c.covariance = c.gram(c.data.Sample(max(roughRows*n, fewestRows)), c.origin()); c.covariance == nil {
		return nil
	}
	for j, deviation := range c.data.Deviations() {
		// An instrument that pays little in the sample would otherwise look free to trade.
		c.covariance[j*(n+1)] = max(c.covariance[j*(n+1)], deviation*deviation/4)
	}
	return c.covariance
}

// origin returns the scenario in which no position changes the loss that the curve reads.
func (c *curve) origin() []float64 {
	if centre := c.Deviation.Centre; centre != nil {
		return vector.Plus(c.data.Means(), 1, centre.Linear)
	}
	return c.data.Means()
}

// gram returns the scatter of a sample about a scenario, in single precision if that will do.
// It returns nil if the search is stopped.
func (c *curve) gram(sample pass.Sample, centre []float64) []float64 {
	n := c.data.Columns()
	if len(sample.Rows) > fewestRows && c.precision.Single(n) {
		out := c.data.Scatter(c.ctx, sample, centre, nil, true)
		if until := kernel.Until(c.ctx.Done()); c.precision.Confirm(until.Cholesky(until.Clone(out), n, 0)) && c.ctx.Err() == nil {
			return out
		}
	}
	if c.ctx.Err() == nil {
		if out := c.data.Scatter(c.ctx, sample, centre, nil, false); c.ctx.Err() == nil {
			return out
		}
	}
	return nil
}

// formHessian writes a curvature in the positions, from a sample of some size.
func (c *curve) formHessian(curvature measure.Curvature, size int) {
	n := c.data.Columns()
	if curvature.Spans != nil {
		size = min(size, fineSpans*n)
	}
	sample := pass.Draw(curvature.Weights, size)
	if c.hessian, c.scatter = nil, nil; len(sample.Rows) == 0 {
		return
	}
	// tilted weighs each scenario by its loss too, about their mean if the curve shifts with them.
	losses := make([]float64, len(sample.Rows))
	for k, row := range sample.Rows {
		losses[k] = curvature.Losses[row]
	}
	// Where they are all but equal, the first mean's rounding would make the matrix indefinite.
	for round := 0; curvature.Shifts && round < 2; round++ {
		floats.AddConst(-riskcore.Mean(losses, sample.Weights), losses)
	}
	tilted := floats.MulTo(make([]float64, len(losses)), sample.Weights, losses)
	scatter, sum := c.moments(curvature.Spans, sample)
	if c.ctx.Err() != nil {
		return
	}
	if c.hessian = scatter; curvature.Strict {
		c.scatter = kernel.Until(c.ctx.Done()).Clone(scatter)
	}
	straighten := func(weights []float64, total float64) {
		if total > 0 && c.ctx.Err() == nil {
			// A trace is left, so that rounding cannot make the matrix indefinite.
			pull := sum(weights)
			for j, entry := range pull {
				kernel.Axpy(c.hessian[j*n:][:n], -(1-tolerance.SinglePrecision)*entry/total, pull)
			}
		}
	}
	if curvature.Shifts {
		straighten(sample.Weights, sample.Mass())
	}
	if curvature.Scales {
		straighten(tilted, kernel.Dot(tilted, losses))
	}
}

// moments returns the weighted second moments of the slopes of a sample's losses, and a
// function that gives their sum under other weights, up to its sign.
func (c *curve) moments(spans []measure.Span, sample pass.Sample) (scatter []float64, sum func(weights []float64) []float64) {
	n := c.data.Columns()
	if spans == nil {
		drift := vector.Plus(c.data.Means(), -1, c.origin())
		return c.gram(sample, c.origin()), func(weights []float64) []float64 {
			return vector.Plus(c.data.CentredSum(sample.Rows, weights), pass.Sample{Weights: weights}.Mass(), drift)
		}
	}
	drawn := make([]measure.Span, len(sample.Rows))
	for k, row := range sample.Rows {
		drawn[k] = spans[row]
	}
	slopes := c.data.SpanLosses(drawn)
	for k, span := range drawn {
		kernel.Axpy(slopes[k*n:][:n], float64(span.Len()), c.Deviation.Centre.Linear)
	}
	scatter = make([]float64, n*n)
	kernel.Until(c.ctx.Done()).Gram(scatter, slopes, n, nil, sample.Weights, make([]float64, n), false)
	return scatter, func(weights []float64) []float64 {
		total := make([]float64, n)
		kernel.AddRows(total, slopes, n, nil, weights)
		return total
	}
}

func (c *curve) straight(p *model.Portfolio) []float64 {
	if c.hessian == nil {
		c.formHessian(c.Curvature(p.Distribution(c.Deviation), p.Reading(c.Part)), max(roughRows*c.data.Columns(), fewestRows))
	}
	return c.scatter
}
