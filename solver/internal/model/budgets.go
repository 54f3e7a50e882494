package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Budgets has each position's share of the risk. The shares sum to one.
type Budgets []float64

// Mean returns the geometric mean of some positions, Π x^share. It is concave, and zero
// unless every position that has a share is positive.
func (b Budgets) Mean(positions []float64) float64 {
	if b == nil {
		return 0
	}
	var sum vector.Sum
	for j, share := range b {
		if share > 0 && positions[j] <= 0 {
			return 0
		} else if share > 0 {
			sum.Add(share, math.Log(positions[j]))
		}
	}
	return math.Exp(sum.Value())
}

// Budgets returns those of the objective, or nil if it has none.
func (m *Model) Budgets() Budgets {
	if ratio, ok := m.Objective.(Ratio); ok {
		return ratio.Excess.Budgets
	}
	return nil
}

// SetBudgets makes the objective the model's risk for each unit of the geometric mean,
// once the model has its size and a budget. Where the risk grows in proportion to the
// positions, that is the least risk with Σ share × ln x ≥ 0, and at its optimum each
// position contributes its share (Maillard, Roncalli and Teiletche 2010).
func (m *Model) SetBudgets(shares []float64) {
	ratio := Ratio{Risk: *m.Risk, Excess: m.Zero(), Power: 1}
	if d := m.Risk.Deviation; d.Squared() {
		root := d.Parts[0].Form.(measure.Quadratic).Root()
		ratio.Risk.Deviation, ratio.Power = d.With([]measure.Part{{Weight: 1, Form: root}}), 2
	}
	for j, share := range shares {
		if share > 0 {
			m.Lower[j] = max(m.Lower[j], 0)
		}
	}
	budget, _ := m.budget()
	ratio.Excess.Budgets = vector.Scaled(shares, 1/floats.Sum(shares))
	// The factor makes the ratio a pure number, of order one.
	ratio.Excess.Geometric = m.Size.Loss / (budget.Upper * ratio.Excess.Budgets.Mean(ratio.Excess.Budgets))
	m.Objective = ratio
}

// Spend returns positions that would meet the risk budgets if the instruments were
// perfectly correlated, whatever the limits other than the budget.
func (m *Model) Spend() []float64 {
	positions, total := m.Clamp(m.Zero().Linear), 0.0
	budget, _ := m.budget()
	for _, j := range m.Traded {
		positions[j] = m.Budgets()[j] / max(m.Data.Deviations()[j], m.Size.typical/100)
		total += positions[j]
	}
	for _, j := range m.Traded {
		positions[j] *= budget.Upper / total
	}
	return positions
}
