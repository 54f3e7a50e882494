package dense

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// A step has up to plainRounds corrections as they come, and then up to conjugateRounds more.
const plainRounds, conjugateRounds = 3, 6

// refine corrects the step for the rounding in the normal equations, which
// shows in the stationarity condition and the equalities alone.
func (m *method) refine(v *variables) {
	for range plainRounds {
		if m.missed() < m.accuracy/100 {
			return
		}
		m.kkt.solve(m.correction, v, m.errors)
		m.step.advance(m.correction, 1, 1)
	}
	if m.start != Warm {
		m.conjugate(v)
	}
}

// conjugate goes on by generalised conjugate residuals (Eisenstat, Elman and Schultz 1983).
// Along a direction whose curvature is lost beside that of the cells on their kinks, a plain
// correction is far too short. This finds its length.
func (m *method) conjugate(v *variables) {
	var corrections []*variables
	var effects [][]float64 // orthonormal
	for len(corrections) < conjugateRounds && m.missed() > m.accuracy && !m.kkt.until.Closed() {
		correction, effect := m.newVariables(), make([]float64, m.n+len(v.y))
		m.kkt.solve(correction, v, m.errors)
		m.effect(effect[:m.n], effect[m.n:], correction)
		for k, earlier := range effects {
			overlap := kernel.Dot(effect, earlier)
			kernel.Axpy(effect, -overlap, earlier)
			correction.advance(corrections[k], -overlap, -overlap)
		}
		length := vector.Length(effect)
		if !(length > 0) {
			return
		}
		correction.scale(1 / length)
		effect = vector.Scaled(effect, 1/length)
		amount := kernel.Dot(effect, slices.Concat(m.errors.stationarity, m.errors.equalities))
		m.step.advance(correction, amount, amount)
		corrections, effects = append(corrections, correction), append(effects, effect)
	}
}

// effect sets what a step does to the stationarity condition and to the equalities.
func (m *method) effect(stationarity, equalities []float64, step *variables) {
	m.gradient(stationarity, step)
	kernel.MulVec(equalities, m.equalities.matrix, m.n, step.z)
}

// missed sets the errors to what the step leaves of those residuals, and returns the largest.
func (m *method) missed() float64 {
	e := m.errors
	m.effect(e.stationarity, e.equalities, m.step)
	for j, wanted := range m.residuals.stationarity {
		e.stationarity[j] = wanted - e.stationarity[j]
	}
	for k, wanted := range m.residuals.equalities {
		e.equalities[k] = wanted - e.equalities[k]
	}
	return max(vector.Largest(e.stationarity), vector.Largest(e.equalities))
}
