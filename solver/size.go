package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// size holds the natural units of a problem. They come from its data alone, so
// that no answer can widen its own tolerances.
type size struct {
	// position is the order of the traded positions, or zero if no limit tells.
	position float64
	// loss is the positive order of a portfolio's loss.
	loss float64
	// typical is the loss of one unit of a typical traded instrument, and ample a
	// position as large as any that the loss or the limits suggest.
	typical, ample float64
	// budgeted reports that the positions are summed, and so share one unit.
	budgeted bool
}

func (m *model) naturalSize() size {
	magnitudes := make([]float64, len(m.lower))
	var ofTraded []float64
	for j, deviation := range m.scenarios.Deviations() {
		magnitudes[j] = math.Hypot(deviation, m.scenarios.Means()[j])
		if m.lower[j] != m.upper[j] {
			ofTraded = append(ofTraded, magnitudes[j])
		}
	}
	typical := cmp.Or(medianPositive(ofTraded), 1)

	// What the limits force counts first; what they allow counts only without it.
	var s size
	allowed := math.Inf(1)
	allow := func(lower, upper, lossPerUnit float64) {
		if widest := max(-lower, upper); widest > 0 {
			allowed = min(allowed, widest*lossPerUnit)
		}
	}
	for j, magnitude := range magnitudes {
		s.loss += forced(m.lower[j], m.upper[j]) * magnitude
		if m.lower[j] != m.upper[j] {
			allow(m.lower[j], m.upper[j], max(magnitude, typical))
		}
	}
	for _, l := range m.limits {
		lossPerUnit := typical / cmp.Or(lp.Largest(l.linear), 1)
		if l.spread != nil || l.name == minReturnLimit {
			lossPerUnit = 1
		}
		s.loss = max(s.loss, forced(l.lower, l.upper)*lossPerUnit)
		s.ample = max(s.ample, lp.FiniteSize(l.lower, l.upper)*lossPerUnit/typical)
		allow(0, l.upper, lossPerUnit)
		if l.name == budgetLimit || l.distance != nil {
			s.budgeted, s.position = true, max(s.position, forced(l.lower, l.upper))
		}
	}
	s.loss = max(s.loss, m.grossLoss(m.current), m.costs.at(m.current, 0))
	for _, e := range m.expressions() {
		if e.spread != nil {
			s.loss = max(s.loss, m.grossLoss(e.spread.benchmark))
		}
	}
	if s.loss == 0 && !math.IsInf(allowed, 1) {
		s.loss = allowed
	}
	s.loss = cmp.Or(s.loss, typical)
	s.typical, s.ample = typical, max(s.ample, s.loss/typical)
	return s
}

// forced returns the least magnitude of a value between two sides.
func forced(lower, upper float64) float64 { return max(lower, -upper, 0) }

// grossLoss returns the order of the loss of positions if nothing cancels.
func (m *model) grossLoss(positions []float64) (total float64) {
	for j, position := range positions {
		total += math.Abs(position) * math.Hypot(m.scenarios.Deviations()[j], m.scenarios.Means()[j])
	}
	return total
}

// lossUnit returns the order of the changes in loss that matter near positions
// whose largest deviation is as given, or zero if that is not known.
func (m *model) lossUnit(positions []float64, deviation float64) float64 {
	gross := max(m.grossLoss(positions), m.loss)
	if deviation <= 0 {
		return gross
	}
	return max(deviation, 1e-4*gross)
}

// positionUnits returns, for each instrument, the trade that changes the loss by
// about lossUnit, or less if its limits keep it smaller.
func (m *model) positionUnits(positions []float64, lossUnit float64) []float64 {
	units := make([]float64, len(positions))
	for j, deviation := range m.scenarios.Deviations() {
		if size := cmp.Or(deviation, math.Abs(m.scenarios.Means()[j])); size > 0 {
			units[j] = lossUnit / size
		}
	}
	typical := cmp.Or(medianPositive(units), 1)
	most := math.Inf(1)
	if m.budgeted {
		most = max(cmp.Or(m.position, typical), lp.Largest(m.onTraded(positions)))
	}
	for j, unit := range units {
		units[j] = min(cmp.Or(unit, typical), most)
		if width := m.upper[j] - m.lower[j]; width > 0 {
			units[j] = min(units[j], width)
		}
	}
	return units
}

// guess returns a first portfolio: the one nearest to today's that is within
// the bounds, with the budget made up from the calmest instruments.
func (m *model) guess() []float64 {
	positions := m.clamp(m.current)
	at := slices.IndexFunc(m.limits, func(l limit) bool { return l.name == budgetLimit })
	if at < 0 {
		return positions
	}
	budget := m.limits[at]
	total := kernel.Dot(budget.linear, positions)
	missing := min(max(total, budget.lower), budget.upper) - total
	calmest := slices.SortedStableFunc(slices.Values(m.traded), func(a, b int) int {
		return cmp.Compare(m.scenarios.Deviations()[a], m.scenarios.Deviations()[b])
	})
	for k, j := range calmest {
		sharers := max(1, min(len(calmest), seedInstruments)-k)
		moved := min(max(positions[j]+missing/float64(sharers), m.lower[j]), m.upper[j])
		missing -= moved - positions[j]
		positions[j] = moved
	}
	return positions
}

// clamp returns the nearest positions within the bounds.
func (m *model) clamp(positions []float64) []float64 {
	out := make([]float64, len(m.lower))
	for j := range out {
		out[j] = min(max(positions[j], m.lower[j]), m.upper[j])
	}
	return out
}

// active counts the positions that are off their bounds, and one threshold.
func (m *model) active(positions []float64) int {
	count := 1
	for j := range m.lower {
		if m.lower[j] < positions[j] && positions[j] < m.upper[j] {
			count++
		}
	}
	return count
}

// medianPositive returns the lower median of the positive values, or zero.
func medianPositive(values []float64) float64 {
	positive := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v <= 0 })
	if len(positive) == 0 {
		return 0
	}
	slices.Sort(positive)
	return positive[(len(positive)-1)/2]
}
