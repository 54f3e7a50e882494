package newton

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// A deviation is taken for usualMultiple standard deviations where there is none to
// compare, and never for fewer than leastMultiple.
const usualMultiple, leastMultiple = 2, 0.001

// leastSquares stands in for a deviation by a multiple of the standard
// deviation σ over a sample. Its curvature is that of the quadratic
// (σ² + σ₀²) / 2σ₀, which lies above σ, so a full step is safe from anywhere.
type leastSquares struct {
	scatterer
	sample       pass.Sample
	centre       []float64 // the sample's mean scenario
	losses, step []float64
	multiple     float64
	// naturalLoss is the σ to assume where there is none.
	naturalLoss float64
	// covariance is kept for as long as the columns stay the same.
	covariance []float64
	columns    []int
}

func newLeastSquares(s scatterer, sample pass.Sample, t model.Term, positions []float64, naturalLoss float64) *leastSquares {
	q := &leastSquares{
		scatterer: s, sample: sample, centre: vector.Plus(s.data.Sum(sample), 1, s.data.Means()),
		naturalLoss: naturalLoss, multiple: usualMultiple,
		losses: make([]float64, len(sample.Rows)), step: make([]float64, len(sample.Rows)),
	}
	s.data.LossesAt(q.losses, sample.Rows, t.Deviation.Exposure(positions))
	if sigma := q.sigma(q.losses); sigma > 0 {
		losses := measure.Distribution{Losses: q.losses, Probabilities: sample.Weights, Mean: riskcore.Mean(q.losses, sample.Weights)}
		q.multiple = max(t.Read(losses).Deviation/sigma, leastMultiple)
	}
	return q
}

func (q *leastSquares) sigma(losses []float64) float64 {
	return math.Sqrt(riskcore.Variance(losses, q.sample.Weights))
}

// noise returns a σ that counts as none.
func (q *leastSquares) noise() float64 { return tolerance.Feasibility * q.naturalLoss }

func (q *leastSquares) tangent() (value float64, gradient []float64) {
	sigma, mean := q.sigma(q.losses), riskcore.Mean(q.losses, q.sample.Weights)
	weights := make([]float64, len(q.losses))
	for k, loss := range q.losses {
		weights[k] = -q.multiple * q.sample.Weights[k] * (loss - mean) / cmp.Or(sigma, 1)
	}
	return q.multiple * sigma, q.data.CentredSum(q.sample.Rows, weights)
}

func (q *leastSquares) hessian(columns []int) hessian {
	if q.covariance == nil || !slices.Equal(columns, q.columns) {
		q.covariance, q.columns = q.scatter(q.sample, q.centre, columns, 1), columns
	}
	return hessian{q.multiple / max(cmp.Or(q.sigma(q.losses), q.naturalLoss), q.noise()), q.covariance}
}

func (q *leastSquares) aim(step []float64) { q.data.LossesAt(q.step, q.sample.Rows, step) }

func (q *leastSquares) valueAt(length float64) float64 {
	return q.multiple * q.sigma(vector.Plus(q.losses, length, q.step))
}

func (q *leastSquares) advance(length float64) verdict {
	kernel.Axpy(q.losses, length, q.step)
	if length*q.sigma(q.step) > q.sigma(q.losses)/2+q.noise() {
		return unfinished
	}
	return converged
}
