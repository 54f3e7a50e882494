package model

import "github.com/tailopt/tailopt/solver/internal/pass"

// Fork returns a clone with passes of its own, for another goroutine.
func (m *Model) Fork() *Model {
	out := m.Clone()
	out.Data = pass.Over(m.Data.Matrix)
	return out
}

// PiecewiseLinear reports that every deviation is made of hinges, so that a master with a
// cell for each scenario is the model itself.
func (m *Model) PiecewiseLinear() bool {
	parts := 0
	for _, e := range m.Expressions {
		parts += len(e.Deviation.parts())
	}
	return parts == len(m.Terms()) && m.Budgets() == nil
}
