package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Size holds the natural units of a problem. They come from its data alone, so
// that no answer can widen its own tolerances.
type Size struct {
	// Loss is the positive order of a portfolio's loss.
	Loss float64
	// Ample is a position as large as any that the problem suggests.
	Ample float64
	// Summed has, where a limit adds up the positions so that they share one unit,
	// how much of that sum one unit of each variable takes. Otherwise it is nil.
	Summed []float64
	// Extents, if not nil, has the order of a trade in each variable that its loss does not
	// tell, and zero for the others.
	Extents []float64
	// Shrink is how many times smaller than Loss the risk of a ratio's optimum may be,
	// where that lets what nearly cancels count for as many times more. Otherwise it is zero.
	Shrink float64
	// Least has, if so, the order of each variable in a portfolio of so little risk.
	Least []float64

	// single is the largest position or sum that the problem names, but near enough to Ample
	// for an engine to meet a limit of that size.
	single float64
	// sum is the order of that sum, or zero if no limit tells.
	sum float64
	// typical is the loss of one unit of a typical traded instrument.
	typical float64
}

// AmpleLoss returns the loss of an ample position in a typical instrument.
func (s Size) AmpleLoss() float64 { return s.Ample * s.typical }

// SmallLoss returns a loss to divide by in place of one that vanishes. It only
// scales programs, so it changes no answer.
func (s Size) SmallLoss() float64 { return s.Loss / tolerance.Remote }

// NaturalSize returns the size of a model that is otherwise complete.
func (m *Model) NaturalSize() Size {
	// An instrument's size is that of its gain, and of its cost where that is paid.
	sizes, paid := make([]float64, len(m.Lower)), m.PaysCosts()
	var ofMovable []float64
	today := 0.0
	for j := range sizes {
		if sizes[j] = m.magnitude(j); paid {
			sizes[j] += m.Costs.Rates[j]
		}
		if today += math.Abs(m.Current[j]) * sizes[j]; m.Lower[j] != m.Upper[j] {
			ofMovable = append(ofMovable, sizes[j])
		}
	}
	s := Size{typical: cmp.Or(vector.MedianPositive(ofMovable), vector.MedianPositive(sizes), 1)}

	// What the limits force counts first; what they allow counts only without it.
	allowed := math.Inf(1)
	allow := func(lower, upper, lossPerUnit float64) {
		if widest := max(-lower, upper); widest > 0 {
			allowed = min(allowed, widest*lossPerUnit)
		}
	}
	for j := range m.Lower {
		s.Loss += Forced(m.Lower[j], m.Upper[j]) * sizes[j]
		s.single = max(s.single, Forced(m.Lower[j], m.Upper[j]), math.Abs(m.Current[j]))
		if m.Lower[j] != m.Upper[j] {
			allow(m.Lower[j], m.Upper[j], max(sizes[j], s.typical))
		}
	}
	for _, l := range m.Limits {
		lossPerUnit := s.typical / cmp.Or(vector.Largest(l.Linear), 1)
		if l.OnLoss() {
			lossPerUnit = 1
		}
		s.Loss = max(s.Loss, Forced(l.Lower, l.Upper)*lossPerUnit)
		s.Ample = max(s.Ample, lp.FiniteSize(l.Lower, l.Upper)*lossPerUnit/s.typical)
		allow(0, l.Upper, lossPerUnit)
		if l.Kind == Budget || l.Kind == Exposure {
			s.Summed, s.sum = slices.Repeat([]float64{1}, len(m.Lower)), max(s.sum, Forced(l.Lower, l.Upper))
			s.single = max(s.single, lp.FiniteSize(l.Lower, l.Upper))
		}
		if l.Kind == Exposure {
			s.Loss = max(s.Loss, m.GrossLoss(l.Distance.Centre))
		}
	}
	// Today's holdings count only where they are terms of the objective or a limit.
	if paid {
		s.Loss = max(s.Loss, today)
	}
	for _, e := range m.Expressions {
		if e.Deviation != nil {
			s.Loss, s.single = max(s.Loss, m.GrossLoss(e.Deviation.Benchmark)), max(s.single, vector.Largest(e.Deviation.Benchmark))
			if centre := e.Deviation.Centre; centre != nil {
				s.Loss = max(s.Loss, math.Abs(centre.Constant))
			}
		}
	}
	if math.IsInf(allowed, 1) {
		allowed = 0
	}
	s.Loss = cmp.Or(s.Loss, today, allowed, s.typical)
	s.Ample = max(s.Ample, max(s.Loss, today)/s.typical)
	s.single = min(max(cmp.Or(s.single, s.Ample), tolerance.LeastLimit*s.Ample), s.Ample)
	return s
}

// Forced returns the least magnitude of a value between two sides.
func Forced(lower, upper float64) float64 { return max(lower, -upper, 0) }

// magnitude returns the root mean square of an instrument's gain.
func (m *Model) magnitude(j int) float64 {
	return math.Hypot(m.Data.Deviations()[j], m.Data.Means()[j])
}

// GrossLoss returns the order of the loss of positions if nothing cancels.
func (m *Model) GrossLoss(positions []float64) (total float64) {
	for j, position := range positions {
		if position != 0 {
			total += math.Abs(position) * m.magnitude(j)
		}
	}
	return total
}

// GrossDeviation is GrossLoss without the means.
func (m *Model) GrossDeviation(positions []float64) (total float64) {
	for j, position := range positions {
		total += math.Abs(position) * m.Data.Deviations()[j]
	}
	return total
}

// Distant returns the trade in an instrument from which it counts as unbounded.
func (m *Model) Distant(j int) float64 {
	return tolerance.Distant * m.extent(j, m.Size.Loss/cmp.Or(m.Data.Deviations()[j], m.Size.typical), 0)
}

// extent returns the order of a trade in a variable, given what its loss suggests and how
// much of it is held.
func (m *Model) extent(j int, unit, held float64) float64 {
	switch {
	case m.Size.Extents == nil || m.Size.Extents[j] == 0:
		return unit
	case m.Data.Deviations()[j] == 0:
		return max(m.Size.Extents[j], math.Abs(held))
	}
	return min(unit, max(m.Size.Extents[j], math.Abs(held)))
}

// Reach returns the gross loss of positions in natural units.
func (m *Model) Reach(positions []float64) float64 {
	return m.GrossLoss(positions) / m.Size.AmpleLoss()
}

// LossUnit returns the order of the changes in loss that matter near positions
// whose largest deviation is as given, or zero if that is not known.
func (m *Model) LossUnit(positions []float64, deviation float64) float64 {
	gross := max(m.GrossLoss(positions), m.Size.Loss)
	if deviation <= 0 {
		return gross
	}
	return max(deviation, gross/tolerance.Cancellation)
}

// Units returns, for each instrument, the trade that changes the loss by about
// lossUnit, or less if its limits keep it smaller.
func (m *Model) Units(positions []float64, lossUnit float64) []float64 {
	units := make([]float64, len(positions))
	for j, deviation := range m.Data.Deviations() {
		if size := cmp.Or(deviation, math.Abs(m.Data.Means()[j])); size > 0 {
			units[j] = lossUnit / size
		}
	}
	typical := cmp.Or(vector.MedianPositive(units), lossUnit/m.Size.typical)
	sum := cmp.Or(m.Size.sum, typical)
	for _, j := range m.Traded {
		if m.Size.Summed != nil {
			sum = max(sum, math.Abs(positions[j])*m.Size.Summed[j])
		}
	}
	for j, unit := range units {
		if units[j] = m.extent(j, cmp.Or(unit, typical), positions[j]); m.Size.Summed != nil {
			units[j] = min(units[j], sum/m.Size.Summed[j])
		}
		if width := m.Upper[j] - m.Lower[j]; width > 0 {
			units[j] = min(units[j], width)
		}
	}
	return units
}

// NaturalUnits returns the Units at the first guess.
func (m *Model) NaturalUnits() []float64 { return m.Units(m.Guess(), m.Size.Loss) }

// Steepest returns the most that an expression changes when one position moves by its unit.
func (m *Model) Steepest(e Expression, units []float64) (most float64) {
	if e.Linear == nil {
		return 0
	}
	for _, j := range m.Traded {
		slope := math.Abs(e.Linear[j])
		if e.Distance != nil {
			slope += e.Distance.Rates[j]
		}
		if m.Costs != nil {
			slope += math.Abs(e.Cost) * m.Costs.Rates[j]
		}
		deviation := m.Data.Deviations()[j] * units[j]
		if e.Deviation.Squared() {
			deviation *= deviation
		}
		most = max(most, slope*units[j]+e.Weight*deviation)
	}
	return most
}
