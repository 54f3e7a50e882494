package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
)

// leastSquares stands in for a deviation by a multiple of the standard
// deviation σ over a sample. Its curvature is that of the quadratic
// (σ² + σ₀²) / 2σ₀, which lies above σ, so a full step is safe from anywhere.
type leastSquares struct {
	data *passes
	sample
	centre       []float64 // the sample's mean scenario
	losses, step []float64
	multiple     float64
	// fallback is the σ to assume where there is none.
	fallback float64
	// covariance is kept for as long as the columns stay the same.
	covariance []float64
	columns    []int
}

func newLeastSquares(data *passes, s sample, t term, positions []float64, fallback float64) *leastSquares {
	q := &leastSquares{
		data: data, sample: s, centre: data.sum(s.rows, s.weights), fallback: fallback, multiple: 2,
		losses: make([]float64, len(s.rows)), step: make([]float64, len(s.rows)),
	}
	kernel.Axpy(q.centre, 1, data.Means())
	data.lossesAt(q.losses, s.rows, t.spread.exposure(positions, 1))
	if sigma := q.sigma(q.losses); sigma > 0 {
		risk, _ := t.risk(q.losses, s.weights)
		q.multiple = max((risk-riskcore.Mean(q.losses, s.weights))/sigma, 1e-3)
	}
	return q
}

func (q *leastSquares) sigma(losses []float64) float64 {
	return math.Sqrt(riskcore.Variance(losses, q.weights))
}

func (q *leastSquares) tangent() (value float64, gradient []float64) {
	sigma, mean := q.sigma(q.losses), riskcore.Mean(q.losses, q.weights)
	weights := make([]float64, len(q.rows))
	for k, loss := range q.losses {
		weights[k] = -q.multiple * q.weights[k] * (loss - mean) / cmp.Or(sigma, 1)
	}
	return q.multiple * sigma, q.data.sum(q.rows, weights)
}

func (q *leastSquares) hessian(columns []int) hessian {
	if q.covariance == nil || !slices.Equal(columns, q.columns) {
		q.covariance, q.columns = q.data.scatter(q.rows, q.weights, q.centre, columns, 1), columns
	}
	return hessian{q.multiple / max(cmp.Or(q.sigma(q.losses), q.fallback), 1e-9*q.fallback), q.covariance}
}

func (q *leastSquares) aim(step []float64) { q.data.lossesAt(q.step, q.rows, step) }

func (q *leastSquares) valueAt(length float64) float64 {
	moved := scaled(q.step, length)
	kernel.Axpy(moved, 1, q.losses)
	return q.multiple * q.sigma(moved)
}

func (q *leastSquares) advance(length float64) stride {
	kernel.Axpy(q.losses, length, q.step)
	if length*q.sigma(q.step) > 0.5*q.sigma(q.losses)+1e-9*q.fallback {
		return long
	}
	return short
}
