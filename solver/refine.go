package solver

import "math"

// refinement is what a candidate did to the partitions.
type refinement int

const (
	unchanged refinement = iota // so any gap is the fault of the master's solution, not its cells
	refined
	upset // more scenarios changed side than a band can take
)

// refine makes the next master tighter at the candidate.
func (s *search) refine(relaxed *relaxation, candidate *portfolio) (outcome refinement) {
	for k, t := range relaxed.master.terms {
		if t.limit >= 0 && s.model.limits[t.limit].give == 0 && s.model.meets(s.model.limits[t.limit], candidate) {
			continue
		}
		// The true threshold makes the better cut, and the master's the sure one.
		c := s.cutAt(candidate, t)
		change := unchanged
		if t.measure != WorstCase {
			change = s.refineAt(t, c)
		}
		if change == unchanged {
			c.threshold = relaxed.Point[relaxed.master.thresholdVariable(k)] + s.data.meanLoss(candidate, t.spread)
			change = s.refineAt(t, c)
		}
		outcome = max(outcome, change)
	}
	return outcome
}

// cutAt returns a portfolio's losses and true threshold for a term.
func (s *search) cutAt(p *portfolio, t term) cut {
	threshold := p.thresholds[t.hinge]
	return cut{s.data.lossesOf(p, t.spread), threshold, 1e-14 * (math.Abs(threshold) + math.Abs(p.spreads[t.spread]))}
}

// refineAt refines one term's partition.
func (s *search) refineAt(t term, c cut) refinement {
	p := s.partitions[t.hinge]
	if s.data.leverage == nil {
		if p.split(c) {
			return refined
		}
		return unchanged
	}
	room := max(4*s.model.active(s.at.positions), 100)
	switch strays := p.widen(c, room); {
	case strays == 0:
		return unchanged
	case strays > room:
		return upset
	default:
		// Where a few have changed side, their neighbours are about to.
		p.isolate(p.nearest(c, min(room, 4*strays+room/4)))
		return refined
	}
}

// steer places the next master, and sets how far its solution may stray.
func (s *search) steer(relaxed *relaxation, candidate *portfolio, change refinement) error {
	if s.setbacks++; change != unchanged || relaxed.Held && s.radius > 0 && s.setbacks == 1 {
		s.setbacks = 0
	}
	improved := s.best == candidate
	switch {
	case relaxed.Held && (improved || change == unchanged):
		if s.radius *= 3; s.radius > 1e3 {
			s.radius = 0
		}
	case s.radius == 0 && change == upset && s.best != nil && !improved:
		s.radius = 0.2 / math.Sqrt(float64(s.model.active(s.best.positions)))
	}
	switch {
	case s.best != nil && change == upset:
		s.moveTo(s.best)
	case candidate.unit > 0:
		s.moveTo(candidate)
	}
	if s.setbacks > 0 {
		s.at.deviation = max(s.at.deviation, math.SmallestNonzeroFloat64) // known, even if zero
	}
	if relaxed.Held && improved {
		return s.checkRunaway(candidate.positions)
	}
	return nil
}
