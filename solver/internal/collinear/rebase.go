package collinear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
)

// rebasing rewrites a model in the variables of a separation.
type rebasing struct {
	*separation
	// inverse gives the combinations' variables from the positions in their columns.
	inverse mat.Dense
	// boundRows lists the positions whose bounds have become limits.
	boundRows []int
	// isNoiseless reports that a charge for noise would hardly change a portfolio's value.
	isNoiseless func(*model.Portfolio) bool
	// views has the combinations' mean errors in each view of the original scenarios.
	views map[*pass.Scenarios][]float64
}

func newRebasing(s *separation) *rebasing {
	r, block := &rebasing{separation: s, views: map[*pass.Scenarios][]float64{}}, mat.NewDense(len(s.basis), len(s.basis), nil)
	for a, row := range s.basis {
		for b, column := range s.basis {
			block.Set(a, b, column.Weights[row.Column])
		}
	}
	// It is a product of unit triangles, so the only error is a warning of its condition.
	_ = r.inverse.Inverse(block)
	return r
}

// variables returns those that give some positions, or nil for nil.
func (r *rebasing) variables(positions []float64) []float64 {
	if positions == nil {
		return nil
	}
	out, amounts := slices.Clone(positions), make([]float64, len(r.basis))
	for a, c := range r.basis {
		for b, other := range r.basis {
			amounts[a] += r.inverse.At(a, b) * positions[other.Column]
		}
		kernel.Axpy(out, -amounts[a], c.Weights)
	}
	for a, c := range r.basis {
		out[c.Column] = amounts[a]
	}
	return out
}

func (r *rebasing) rebased() *model.Model {
	m := r.model.Clone()
	m.Data, m.Objective = r.data, m.Objective.Map(r.expression)
	m.Current, m.Turnover, m.Costs, m.Gain = r.variables(m.Current), r.distance(m.Turnover), r.distance(m.Costs), r.expression(m.Gain)
	if m.Risk != nil {
		m.Risk = new(r.expression(*m.Risk))
	}
	for k, l := range m.Limits {
		m.Limits[k].Expression = r.expression(l.Expression)
	}
	if m.Size.Summed, m.Size.Extents = slices.Clone(m.Size.Summed), r.extents; m.Size.Summed != nil {
		for _, j := range r.light {
			m.Size.Summed[j] = 0
		}
	}
	r.moveBounds(m)
	return m
}

// moveBounds turns the bounds of the combinations' legs into limits.
func (r *rebasing) moveBounds(m *model.Model) {
	for j, lower := range r.model.Lower {
		row, upper := r.basis.Row(j, len(m.Lower)), r.model.Upper[j]
		if row == nil {
			continue
		}
		m.Lower[j], m.Upper[j] = math.Inf(-1), math.Inf(1)
		if !math.IsInf(lower, 0) || !math.IsInf(upper, 0) {
			m.Limits = append(m.Limits, model.Limit{Key: model.Key{Kind: model.Linear}, Expression: model.Expression{Linear: row}, Lower: lower, Upper: upper})
			r.boundRows = append(r.boundRows, j)
		}
	}
	// Bounds that can never bind tell the masters how far a combination may go.
	for a, c := range r.basis {
		reach := 0.0
		for b, other := range r.basis {
			if entry := math.Abs(r.inverse.At(a, b)); entry > 0 {
				reach += 2 * entry * max(-r.implied.Lower[other.Column], r.implied.Upper[other.Column])
			}
		}
		m.Lower[c.Column], m.Upper[c.Column] = -reach, reach
	}
}

func (r *rebasing) expression(e model.Expression) model.Expression {
	e = e.WithLinear(r.slopes(e))
	e.Distance = r.distance(e.Distance)
	if d := e.Deviation; d != nil {
		e = r.scoped(e, *d)
	}
	return e
}

func (r *rebasing) distance(d *model.Distance) *model.Distance {
	if d == nil {
		return nil
	}
	return &model.Distance{Rates: d.Rates, Centre: d.Centre, Basis: r.basis}
}

// proof returns a proof of the rebased model as one of the original.
func (r *rebasing) proof(p *bound.Proof) *bound.Proof {
	limits := len(r.model.Limits)
	out := &bound.Proof{Duals: p.Duals[:limits], Reduced: slices.Clone(p.Reduced), Envelopes: p.Envelopes, Curves: p.Curves}
	for k, j := range r.boundRows {
		out.Reduced[j] = -p.Duals[limits+k]
	}
	return out
}
