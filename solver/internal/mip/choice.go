package mip

import (
	"slices"

	"github.com/tailopt/tailopt/solver/internal/model"
)

// Choice returns the continuous model over the portfolios that make the same discrete
// choices as some positions, which keep to the rules.
func Choice(m *model.Model, positions []float64) *model.Model {
	out := m.Continuous()
	out.Lower, out.Upper = pieces(m, positions)
	return out
}

// pieces returns the bounds of a Choice.
func pieces(m *model.Model, positions []float64) (lower, upper []float64) {
	lower, upper = slices.Clone(m.Lower), slices.Clone(m.Upper)
	for _, j := range m.Traded {
		lower[j], upper[j] = piece(m, j, positions[j])
	}
	return lower, upper
}

// piece returns the interval over which a position can move without a discrete choice.
func piece(m *model.Model, j int, x float64) (lower, upper float64) {
	if m.Rules.Lots[j] > 0 {
		x = m.NextAllowed(j, x, 1)
		return x, x
	}
	lower, upper = m.Lower[j], m.Upper[j]
	for _, of := range model.Subjects {
		switch centre, least := m.Centre(of, j), m.Rules.Least[of][j].Size; {
		case x == centre && m.Rules.Switches(of, j):
			return x, x
		case least > 0 && x > centre:
			lower = max(lower, min(centre+least, x))
		case least > 0:
			upper = min(upper, max(centre-least, x))
		}
	}
	return lower, upper
}

// rounded returns the positions with each moved to the nearest that its own rules allow.
func rounded(m *model.Model, positions []float64) []float64 {
	out := m.Clamp(positions)
	for _, j := range m.Traded {
		x := out[j]
		below, above := m.NextAllowed(j, x, -1), m.NextAllowed(j, x, 1)
		if out[j] = above; above > m.Upper[j] || below >= m.Lower[j] && x-below < above-x {
			out[j] = below
		}
	}
	return m.Clamp(out)
}
