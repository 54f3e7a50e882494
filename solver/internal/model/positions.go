package model

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// SeedInstruments is how many instruments a wide problem starts from.
const SeedInstruments = 128

// budget returns the limit on the sum of the positions, if there is one.
func (m *Model) budget() (Limit, bool) {
	if at := slices.IndexFunc(m.Limits, func(l Limit) bool { return l.Kind == Budget }); at >= 0 {
		return m.Limits[at], true
	}
	return Limit{}, false
}

// shortfall returns what the positions lack of a budget.
func shortfall(budget Limit, positions []float64) float64 {
	total := kernel.Dot(budget.Linear, positions)
	return min(max(total, budget.Lower), budget.Upper) - total
}

// Guess returns a first portfolio: the one nearest to today's that is within
// the bounds, with the budget made up from the calmest instruments.
func (m *Model) Guess() []float64 {
	positions := m.Clamp(m.Current)
	budget, ok := m.budget()
	if !ok {
		return positions
	}
	missing := shortfall(budget, positions)
	takes := make([]bool, len(positions))
	for _, j := range m.Traded {
		takes[j] = budget.Linear[j] == 1
	}
	calmest := slices.DeleteFunc(slices.Clone(m.Data.Calmest()), func(j int) bool { return !takes[j] })
	for k, j := range calmest {
		sharers := max(1, min(len(calmest), SeedInstruments)-k)
		moved := min(max(positions[j]+missing/float64(sharers), m.Lower[j]), m.Upper[j])
		missing -= moved - positions[j]
		positions[j] = moved
	}
	return positions
}

// Clamp returns the nearest positions within the bounds.
func (m *Model) Clamp(positions []float64) []float64 {
	out := make([]float64, len(m.Lower))
	for j := range out {
		out[j] = min(max(positions[j], m.Lower[j]), m.Upper[j])
	}
	return out
}

// Active counts the positions that are off their bounds, and one threshold.
func (m *Model) Active(positions []float64) int {
	count := 1
	for j := range m.Lower {
		if m.Lower[j] < positions[j] && positions[j] < m.Upper[j] {
			count++
		}
	}
	return count
}

// Width guesses how many variables will be active, before anything is known.
func (m *Model) Width() int {
	free, bounded := 0, 0
	for j := range m.Lower {
		if inside := func(x float64) bool { return m.Lower[j] < x && x < m.Upper[j] }; inside(0) || inside(m.Current[j]) {
			free++
		} else if m.Lower[j] < m.Upper[j] {
			bounded++
		}
	}
	return 1 + free + min(bounded, SeedInstruments)
}

// TwoSided reports that some position can be both long and short.
func (m *Model) TwoSided() bool {
	return slices.ContainsFunc(m.Traded, func(j int) bool { return m.Lower[j] < 0 && m.Upper[j] > 0 })
}

// Boxed reports that the limits leave no position room to grow without end.
func (m *Model) Boxed() bool {
	implied := m.Implied()
	return !slices.ContainsFunc(m.Traded, func(j int) bool { return math.IsInf(implied.Upper[j]-implied.Lower[j], 0) })
}

// Snap moves positions that are within some share of their units of a bound, of
// today's holding, of the benchmark or of zero onto it, unless that breaks a limit
// that needs no pass to check.
func (m *Model) Snap(point, units []float64, within float64) []float64 {
	clamped := m.Clamp(point)
	positions, benchmark := slices.Clone(clamped), m.Current
	if d := m.Objective.Minimised().Deviation; d != nil && d.Benchmark != nil {
		benchmark = d.Benchmark
	}
	for j, position := range clamped {
		for _, mark := range []float64{0, benchmark[j], m.Current[j], m.Lower[j], m.Upper[j]} {
			if math.Abs(position-mark) <= within*units[j] && m.Lower[j] <= mark && mark <= m.Upper[j] {
				positions[j] = mark
			}
		}
	}
	m.Rebalance(positions)
	if !m.MeetsPlainLimits(positions) && m.MeetsPlainLimits(clamped) {
		return clamped
	}
	return positions
}

// SnapCoarsely is Snap at [tolerance.CoarseSnap].
func (m *Model) SnapCoarsely(positions []float64) []float64 {
	return m.Snap(positions, m.Units(positions, m.LossUnit(positions, 0)), tolerance.CoarseSnap)
}

// Rebalance puts what snapping or rounding took from the budget on the largest
// position that is off its bounds, if that hardly changes it.
func (m *Model) Rebalance(positions []float64) {
	budget, ok := m.budget()
	if !ok || !budget.Rigid() {
		return
	}
	missing := shortfall(budget, positions)
	taker, size := -1, math.Abs(missing)/(10*tolerance.CoarseSnap)
	for _, j := range m.Traded {
		x := positions[j]
		if math.Abs(x) > size && budget.Linear[j] == 1 && x != m.Current[j] && m.Lower[j] < min(x, x+missing) && max(x, x+missing) < m.Upper[j] {
			taker, size = j, math.Abs(x)
		}
	}
	if taker >= 0 {
		positions[taker] += missing
	}
}

// Direction returns the trade of a master's ray, without the entries that are rounding.
func (m *Model) Direction(point, units []float64) []float64 {
	out := make([]float64, len(m.Lower))
	length := 0.0
	for j := range out {
		length = max(length, math.Abs(point[j])/units[j])
	}
	for j := range out {
		if math.Abs(point[j]) > tolerance.Null*length*units[j] {
			out[j] = min(max(point[j], lp.Recede(m.Lower[j])), lp.Recede(m.Upper[j]))
		}
	}
	return out
}
