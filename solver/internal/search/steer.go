package search

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/partition"
)

// A trust region starts at firstRadius, in the length of a step in the frame's units.
// It grows by radiusGrowth while it holds good solutions back, and ends at lastRadius.
const firstRadius, radiusGrowth, lastRadius = 0.2, 3, 1000

// steer places the next master, and sets its trust region. A master whose solution
// overflows the band is kept near the best portfolio, so that it refines the
// partitions where that matters. The bound that it proves takes no account of that.
func (s *search) steer(relaxed *master.Relaxation, candidate *model.Portfolio, change partition.Change) error {
	best := s.bounds.Best
	if best == s.fallback {
		best = nil
	}
	improved, heldBack := best == candidate, relaxed.Held && s.radius > 0 && s.failures == 0
	if s.failures++; change != partition.Unchanged || heldBack {
		s.failures = 0
	}
	switch {
	case relaxed.Held && (improved || change == partition.Unchanged):
		if s.radius *= radiusGrowth; s.radius > lastRadius {
			s.radius = 0
		}
	case s.radius == 0 && change == partition.Overflowed && best != nil && !improved:
		s.radius = firstRadius / math.Sqrt(float64(s.model.Active(best.Positions)))
	}
	centre := candidate
	if best != nil && (change == partition.Overflowed || s.failures > 0 && s.strays(candidate, best)) {
		centre = best
	}
	if !centre.IsDirection() {
		s.at.MoveTo(s.model, centre)
	}
	if s.failures > 0 {
		s.magnify(centre)
	}
	if relaxed.Held && improved {
		return s.checkRunaway(candidate.Positions)
	}
	return nil
}

// magnify scales the next master to the objective's own deviation at its centre, since that
// is what needs more digits. The deviation is then known, even if zero.
func (s *search) magnify(centre *model.Portfolio) {
	if d := s.model.Objective.Minimised().Deviation; d != nil && !centre.IsDirection() {
		s.at.Deviation = centre.Root(d)
	}
	s.at.Deviation = max(s.at.Deviation, math.SmallestNonzeroFloat64)
}
