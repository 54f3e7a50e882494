package mip

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

const (
	// The covariance comes from a sample of about sampleValues values, and at least
	// sampleRows scenarios. Up to wholeCovariance columns, it is formed at once.
	sampleValues, sampleRows, wholeCovariance = 2 << 20, 500, 1024
	// A binding linear limit is a penalty, firmness times stiffer than a typical position.
	// A ridge of slackness times that keeps the model definite.
	firmness, slackness = 1e3, 1e-6
	// Where a sweep would take more than sweepWork products, only the largest trades adjust.
	sweepWork = 1 << 28
)

// curvature forecasts the second derivatives of a model. A deviation D is nearly a
// multiple of the standard deviation σ, so they are about D / σ² times the covariance.
// It only ranks moves: nothing is proved by it.
type curvature struct {
	model  *model.Model
	units  []float64
	sample pass.Sample
	// rows gives those of the covariance, on any goroutine.
	rows      []func() []float64
	variances []float64
	// factors has D / σ² for the objective and then for each limit, at the last calibration.
	factors []float64
}

func newCurvature(m *model.Model) *curvature {
	d := m.Data.Columns()
	c := &curvature{model: m, units: m.NaturalUnits(), sample: m.Data.Sample(max(sampleValues/d, sampleRows)), variances: make([]float64, d)}
	if d <= wholeCovariance {
		for row := range slices.Chunk(m.Data.CovarianceOver(c.sample, nil), d) {
			c.variances[len(c.rows)] = row[len(c.rows)]
			c.rows = append(c.rows, func() []float64 { return row })
		}
		return c
	}
	centred := make([]float64, len(c.sample.Rows)*d)
	m.Data.CentredLosses(centred, d, c.sample.Rows)
	kernel.AddMoments(make([]float64, d), c.variances, centred, d, c.sample.Weights, make([]float64, d))
	for j := range d {
		c.rows = append(c.rows, sync.OnceValue(func() []float64 {
			row, weights := make([]float64, d), slices.Clone(c.sample.Weights)
			for k := range weights {
				weights[k] *= centred[k*d+j]
			}
			kernel.AddRows(row, centred, d, nil, weights)
			return row
		}))
	}
	return c
}

// calibrate sets the factors from a portfolio, which may be nil.
func (c *curvature) calibrate(p *model.Portfolio) {
	m, losses := c.model, make([]float64, len(c.sample.Rows))
	c.factors = c.factors[:0]
	for _, e := range m.Expressions {
		factor := e.Weight / m.Size.Loss
		if d := e.Deviation; d.Squared() {
			factor = 2 * e.Weight
		} else if d != nil && p != nil {
			m.Data.LossesAt(losses, c.sample.Rows, d.Exposure(p.Positions))
			if variance := riskcore.Variance(losses, c.sample.Weights); variance > 0 && p.Deviation(d) > m.Size.SmallLoss() {
				factor = e.Weight * p.Deviation(d) / variance
			}
		}
		c.factors = append(c.factors, factor)
	}
}

// quadratic forecasts how the Lagrangian changes when positions are moved from a
// relaxation's solution, and the free ones adjust.
type quadratic struct {
	*curvature
	positions, gradient []float64
	// The Hessian H is factor × the covariance + Σ penalty × penaltyᵀ + the ridge.
	factor    float64
	penalties [][]float64
	ridge     []float64

	// free lists the positions F that are off their bounds and kinks, and place has each
	// column's index there, or −1. With K the inverse of H over F, swept has K in the
	// free columns and K H in the others.
	free  []int
	place []int
	swept [][]float64
	// stiffness has each position's second derivative while the free ones adjust.
	stiffness []float64
}

// at returns the quadratic model of a relaxation that was solved between some bounds.
func (c *curvature) at(r relaxation, lower, upper []float64) *quadratic {
	m, d := c.model, len(lower)
	if r.reduced == nil {
		r.duals, r.reduced = make([]float64, len(m.Limits)), make([]float64, d)
	}
	q := &quadratic{curvature: c, positions: r.positions, gradient: r.reduced, place: slices.Repeat([]int{-1}, d), ridge: make([]float64, d)}
	for limit := range m.Expressions {
		q.factor += r.multiplier(limit) * c.factors[limit+1]
	}
	typical := cmp.Or(q.factor*m.Size.Loss*m.Size.Loss, m.Objective.NaturalSize(m))
	for k, l := range m.Limits {
		if l.Deviation != nil || l.Distance != nil || r.duals[k] == 0 && l.Lower != l.Upper {
			continue
		}
		size := 0.0
		for _, j := range m.Traded {
			size = max(size, math.Abs(l.Linear[j])*c.units[j])
		}
		value, terms := l.At(m.Unmeasured(r.positions))
		if size > 0 && min(value-l.Lower, l.Upper-value) <= tolerance.FeasibilityCeiling*terms {
			q.penalties = append(q.penalties, vector.Scaled(l.Linear, math.Sqrt(firmness*typical)/size))
		}
	}
	for j, x := range r.positions {
		q.ridge[j] = slackness * (typical/(c.units[j]*c.units[j]) + q.factor*c.variances[j])
		if lower[j] < x && x < upper[j] && x != 0 && x != m.Current[j] {
			q.free = append(q.free, j)
		}
	}
	if most := int(math.Sqrt(sweepWork / float64(d))); len(q.free) > most {
		size := func(j int) float64 { return math.Abs(r.positions[j]-m.Current[j]) / c.units[j] }
		slices.SortStableFunc(q.free, func(a, b int) int { return cmp.Compare(size(b), size(a)) })
		q.free = q.free[:most]
	}
	for a, j := range q.free {
		q.place[j] = a
	}
	q.sweep()
	return q
}

// row returns one of the Hessian.
func (q *quadratic) row(j int) []float64 {
	row := vector.Scaled(q.rows[j](), q.factor)
	for _, penalty := range q.penalties {
		kernel.Axpy(row, penalty[j], penalty)
	}
	row[j] += q.ridge[j]
	return row
}

// sweep eliminates the free positions (Goodnight 1979).
func (q *quadratic) sweep() {
	q.stiffness = vector.Plus(q.ridge, q.factor, q.variances)
	for _, penalty := range q.penalties {
		for j, entry := range penalty {
			q.stiffness[j] += entry * entry
		}
	}
	for _, j := range q.free {
		q.swept = append(q.swept, q.row(j))
	}
	for a, j := range q.free {
		row := q.swept[a]
		pivot := max(row[j], q.ridge[j])
		row[j] = 1
		for k, entry := range row {
			row[k] = entry / pivot
			q.stiffness[k] = max(q.stiffness[k]-entry*row[k], q.ridge[k])
		}
		for b, other := range q.swept {
			if factor := other[j]; b != a {
				other[j] = 0
				kernel.Axpy(other, -factor, row)
			}
		}
	}
	for a, j := range q.free {
		q.stiffness[j] = 1 / q.swept[a][j]
	}
}

// cost returns the forecast for a move of one position.
func (q *quadratic) cost(j int, move float64) float64 {
	return move * (q.gradient[j] + q.stiffness[j]*move/2)
}

// coupling returns, for the positions that are not free, their mixed derivative with
// position i, and their stiffness while that one is held.
func (q *quadratic) coupling(i int) (mixed, stiffness []float64) {
	if a := q.place[i]; a >= 0 {
		mixed, stiffness = vector.Scaled(q.swept[a], q.stiffness[i]), slices.Clone(q.stiffness)
		for j, entry := range q.swept[a] {
			stiffness[j] += entry * mixed[j]
		}
		return mixed, stiffness
	}
	mixed = q.row(i)
	for a, entry := range vector.Gather(nil, mixed, q.free) {
		kernel.Axpy(mixed, -entry, q.swept[a])
	}
	return mixed, q.stiffness
}

// shift sends a position to a new value.
type shift struct {
	column int
	to     float64
}

// after returns the positions after some shifts, of which only the last may be of a free
// one, with the other free ones adjusted.
func (q *quadratic) after(shifts ...shift) []float64 {
	positions := slices.Clone(q.positions)
	for _, s := range shifts {
		move := positions[s.column] - s.to
		if q.place[s.column] >= 0 {
			move *= -q.stiffness[s.column]
		}
		for a, j := range q.free {
			positions[j] += move * q.swept[a][s.column]
		}
		positions[s.column] = s.to
	}
	return positions
}
