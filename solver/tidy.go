package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
)

// dust is the distance from a bound, in a position's units, that an interior
// point leaves where it means none.
const dust = 1e-9

// tidy moves positions that are within dust of a bound, of today's holding, of
// the benchmark or of zero onto it, unless that breaks a limit that needs no pass to check.
func (m *model) tidy(point, units []float64, tolerance float64) []float64 {
	rough := m.clamp(point)
	positions := slices.Clone(rough)
	benchmark := m.current
	if s := m.objective.spread; s != nil && s.benchmark != nil {
		benchmark = s.benchmark
	}
	for j, position := range rough {
		for _, mark := range []float64{0, benchmark[j], m.current[j], m.lower[j], m.upper[j]} {
			if math.Abs(position-mark) <= tolerance*units[j] && m.lower[j] <= mark && mark <= m.upper[j] {
				positions[j] = mark
			}
		}
	}
	m.rebalance(positions)
	if tolerance <= dust && !m.meetsPlainLimits(positions) && m.meetsPlainLimits(rough) {
		return rough
	}
	return positions
}

// dustOff tries a candidate without its coarser dust. Where a variance is flat at
// a bound, an interior point stays off it by the root of its tolerance.
func (s *search) dustOff(candidate *portfolio) {
	m, x := s.model, candidate.positions
	if spread := m.objective.spread; spread != nil && spread.variance {
		if clean := m.tidy(x, m.positionUnits(x, m.lossUnit(x, 0)), 1e4*dust); !slices.Equal(clean, x) {
			s.try(clean)
		}
	}
}

// rebalance puts what rounding took from the budget on the largest position
// that is off its bounds.
func (m *model) rebalance(positions []float64) {
	for _, l := range m.limits {
		if l.name != budgetLimit || l.give > 0 {
			continue
		}
		total := kernel.Dot(l.linear, positions)
		missing := min(max(total, l.lower), l.upper) - total
		taker, size := -1, math.Abs(missing)*1e6
		for _, j := range m.traded {
			x := positions[j]
			if math.Abs(x) > size && x != m.current[j] && m.lower[j] < min(x, x+missing) && max(x, x+missing) < m.upper[j] {
				taker, size = j, math.Abs(x)
			}
		}
		if taker >= 0 {
			positions[taker] += missing
		}
	}
}

// meetsPlainLimits reports whether positions meet the limits that are not on risk.
func (m *model) meetsPlainLimits(positions []float64) bool {
	p := &portfolio{positions: positions, unit: 1, cost: m.costs.at(positions, 1)}
	return !slices.ContainsFunc(m.limits, func(l limit) bool { return l.spread == nil && l.give == 0 && !m.meets(l, p) })
}

// blend returns the positions nearest to outside, on the way from inside, that
// convexity shows to meet every limit. It returns nil if that is inside itself.
func (m *model) blend(inside, outside *portfolio) []float64 {
	share := 1.0
	for _, l := range m.limits {
		if l.give == 0 && !m.meets(l, outside) {
			over, _ := m.breach(l, outside)
			under, _ := m.breach(l, inside)
			share = min(share, max(-under, 0)/(over+max(-under, 0)))
		}
	}
	if share < 1e-3 || share == 1 {
		return nil
	}
	return m.clamp(between(inside.positions, outside.positions, share))
}

// between returns from + share × (to − from).
func between(from, to []float64, share float64) []float64 {
	out := slices.Clone(to)
	for j := range out {
		if share != 1 {
			out[j] = from[j] + share*(to[j]-from[j])
		}
	}
	return out
}

// enlarge settles the size of a portfolio whose ratio does not depend on it: the
// largest that the limits allow, or a gross exposure of one if they allow any.
func (s *search) enlarge() {
	m, best := s.model, s.best
	if m.excess == nil || m.excess.constant != 0 {
		return
	}
	factor := math.Inf(1)
	allow := func(value, lower, upper float64) {
		if side := max(lower/value, upper/value); value != 0 && side > 0 {
			factor = min(factor, side)
		}
	}
	for j, position := range best.positions {
		allow(position, m.lower[j], m.upper[j])
	}
	for _, l := range m.limits {
		value, _ := l.at(best)
		allow(value, l.lower, l.upper)
	}
	if math.IsInf(factor, 1) {
		factor = 1 / floats.Norm(best.positions, 1)
	}
	if math.Abs(factor-1) < 1e-6 {
		return
	}
	if larger := m.evaluate(s.data, m.clamp(scaled(best.positions, factor)), 1); math.Abs(m.value(larger)/s.upper-1) <= 1e-13 {
		s.best = larger
	}
}
