package model

import "github.com/tailopt/tailopt/solver/internal/measure"

// Sampled returns a clone whose deviations are measured on a sample of some size, and
// whose means are still the true ones. It returns nil if a deviation reads the rows in
// order or has rows of its own.
func (m *Model) Sampled(size int) *Model {
	for _, e := range m.Expressions {
		for _, part := range e.Deviation.parts() {
			if _, ordered := part.Form.(measure.Drawdown); ordered {
				return nil
			}
		}
		if e.Deviation != nil && e.Deviation.Scope.Count > 0 {
			return nil
		}
	}
	out := m.Clone()
	out.Data = m.Data.Copy(m.Data.Sample(size))
	return out
}
