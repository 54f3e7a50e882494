package solver

import (
	"context"
	"errors"
	"math"
)

// The ways in which a search ends with its bounds apart, besides by its context.
var (
	errInfeasible     = errors.New("no portfolio meets the limits")
	errNoExcess       = errors.New("no portfolio has a positive excess return")
	errRiskless       = errors.New("a portfolio has a positive excess return and no positive risk")
	errImprecise      = errors.New("rounding keeps the bounds apart")
	errIterationLimit = errors.New("the iteration limit is reached")
)

// search closes the bounds of one continuous model.
type search struct {
	*session
	*bounds
	partitions map[*hinge]*partition
	at         place
	// warm reports that the search starts from positions said to be near the optimum.
	warm bool
	// hint holds the last reduced costs, by which a wide master picks its columns.
	hint []float64
	// anchor is a portfolio with room under every risk limit, toward which others
	// are blended; untried holds positions that may make one.
	anchor  *portfolio
	untried []float64
	// radius, if positive, keeps the masters' solutions near the best portfolio,
	// so that they refine the partitions where it matters.
	radius float64
	// masters counts those solved; setbacks, the attempts at the present one that
	// have come to nothing.
	masters, setbacks int
	// decided, if set, ends the search as soon as the bounds answer its question.
	decided func() bool
	// observe, if set, is called after each step.
	observe func()
}

func (s *session) newSearch(b *bounds) *search {
	return &search{session: s, bounds: b, partitions: make(map[*hinge]*partition), at: place{positions: b.model.guess()}}
}

// startFrom takes a warm start, if not nil.
func (s *search) startFrom(positions []float64) {
	if positions != nil {
		s.at.positions, s.warm = positions, true
	}
}

// release hands the room that the partitions take to later searches.
func (s *search) release() {
	for _, p := range s.partitions {
		s.data.spare = append(s.data.spare, p.groupOf)
	}
	clear(s.partitions)
}

// run tightens the bounds until they meet.
func (s *search) run(ctx context.Context) error {
	if err := s.begin(ctx); err != nil {
		return err
	}
	for !s.done() {
		relaxed, err := s.relax(ctx)
		if err != nil {
			if s.masters > 0 && s.closed() {
				break // the master was only for a finer frame
			}
			s.tryUntried() // it may be the best answer so far
			return err
		}
		s.masters++
		candidate := s.model.evaluate(s.data, relaxed.positions, relaxed.unit)
		if err := s.tighten(relaxed, candidate); err != nil {
			return err
		}
		if !s.done() {
			if err := s.steer(relaxed, candidate, s.refine(relaxed, candidate)); err != nil {
				return err
			}
			s.repair(candidate)
		}
		s.report()
	}
	if s.riskless() {
		return errRiskless
	}
	return nil
}

func (s *search) done() bool {
	return s.closed() && !s.coarse() || s.riskless() || s.decided != nil && s.decided()
}

// coarse reports that the first master has closed a variance's bounds only by the
// default absolute gap. That is the square of the natural loss, which one large
// holding can put far above the optimum; a master around the answer does better.
func (s *search) coarse() bool {
	spread := s.model.objective.spread
	return s.masters == 1 && s.options.AbsoluteGap == nil && spread != nil && spread.variance &&
		!s.within(s.lower, s.upper, gap{s.gap.relative, s.gap.absolute / 100})
}

func (s *search) report() {
	if s.bounds == s.shown || s.phase < Branching {
		s.partitionSize = 0
		for _, p := range s.partitions {
			s.partitionSize += p.size()
		}
	}
	if s.observe != nil {
		s.observe()
	}
	s.session.report()
}

// begin chooses the first partitions.
func (s *search) begin(ctx context.Context) error {
	for j, lower := range s.model.lower {
		if lower > s.model.upper[j] {
			return errInfeasible
		}
	}
	terms, method := s.model.terms(), s.options.method()
	s.data.wantLeverage = s.data.wantLeverage || method == Band && !s.small() && len(terms) > 0
	if s.data.wantLeverage && len(terms) > 0 {
		return s.approach(ctx)
	}
	for _, t := range terms {
		if s.partitions[t.hinge] = newPartition(s.data); method != Aggregation {
			s.partitions[t.hinge] = finestPartition(s.data)
		}
	}
	s.moveTo(s.try(s.model.clamp(s.at.positions)))
	return nil
}

// small reports that there are too few scenarios for a band to pay, and too few
// instruments for a working set to.
func (s *search) small() bool {
	width := s.model.width()
	return s.data.Rows() <= max(600, 4*width) && len(s.model.traded) < width+seedInstruments/2
}

// try evaluates positions and offers them to the bounds.
func (s *search) try(positions []float64) *portfolio {
	p := s.model.evaluate(s.data, positions, 1)
	s.consider(p)
	return p
}

func (s *search) tryUntried() {
	if s.untried != nil {
		s.try(s.untried)
		s.untried = nil
	}
}

// consider offers a portfolio to the bounds, and keeps it as the anchor if it
// is the best so far that has room under the risk limits.
func (s *search) consider(p *portfolio) {
	if !s.offer(p) || s.anchor != nil && s.best != p {
		return
	}
	for _, l := range s.model.limits {
		if beyond, allowed := s.model.breach(l, p); l.spread != nil && l.give == 0 && beyond > -1e3*allowed {
			return
		}
	}
	s.anchor = p
}

// moveTo centres the next master on a portfolio.
func (s *search) moveTo(p *portfolio) {
	s.at = place{positions: p.positions, deviation: p.deviation(), thresholds: make(map[*hinge]float64), give: s.at.give}
	for _, t := range s.model.terms() {
		s.at.thresholds[t.hinge] = p.thresholds[t.hinge] - s.data.meanLoss(p, t.spread)
	}
}

// tighten takes the lower bound from a master, and the upper bound from the
// true value of its solution.
func (s *search) tighten(relaxed *relaxation, candidate *portfolio) error {
	if candidate.unit > 0 {
		s.consider(candidate) // first, so that a bound that rounding puts beyond it gives way
		s.dustOff(candidate)
	}
	if s.raise(relaxed.Bound) {
		s.proof = s.proofOf(relaxed)
	}
	if candidate.unit == 0 {
		return s.follow(candidate)
	}
	return nil
}

// repair turns a candidate that breaks a risk limit into an upper bound.
func (s *search) repair(candidate *portfolio) {
	if candidate.unit == 0 || s.model.value(candidate) < math.Inf(1) {
		return
	}
	s.tryUntried()
	if s.anchor != nil {
		if blend := s.model.blend(s.anchor, candidate); blend != nil {
			s.offer(s.model.evaluate(s.data, blend, 1))
		}
	}
}
