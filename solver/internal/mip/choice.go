package mip

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Choice returns the continuous model over the portfolios that make the same discrete
// choices as the given positions, once those are rounded to the rules.
func Choice(m *model.Model, positions []float64) *model.Model {
	r, out := m.Rules, m.Continuous()
	heaviest := slices.SortedStableFunc(slices.Values(m.Traded), func(a, b int) int {
		return cmp.Compare(importance(m, b, positions[b]), importance(m, a, positions[a]))
	})
	for rank, j := range heaviest {
		x := positions[j]
		lower, upper := math.Inf(-1), math.Inf(1)
		switch {
		case r.Most >= 0 && rank >= r.Most, math.Abs(x) < r.Least/2, x == 0 && r.Switches():
			lower, upper = 0, 0
		case r.Lots[j] > 0:
			lots := max(math.Round(math.Abs(x)/r.Lots[j]), math.Ceil(r.Least/r.Lots[j]-tolerance.Integrality))
			lower = math.Copysign(lots*r.Lots[j], x) + 0
			if clamped := min(max(lower, m.Lower[j]), m.Upper[j]); math.Abs(clamped-lower) <= tolerance.Integrality*r.Lots[j] {
				lower = clamped
			}
			upper = lower
		case r.Least > 0 && x > 0:
			lower = r.Least
		case r.Least > 0:
			upper = -r.Least
		}
		out.Lower[j], out.Upper[j] = max(m.Lower[j], lower), min(m.Upper[j], upper)
	}
	return out
}

// importance ranks a position by what it would take to do without it.
func importance(m *model.Model, j int, position float64) float64 {
	switch deviation := m.Data.Deviations()[j]; {
	case model.Forced(m.Lower[j], m.Upper[j]) > 0:
		return math.Inf(1)
	case m.Size.Summed != nil || deviation == 0:
		return math.Abs(position)
	default:
		return math.Abs(position) * deviation
	}
}
