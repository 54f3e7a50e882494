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

// endless is the error of a search that has found a direction in which the
// objective improves for ever, on all scenarios and within all limits.
type endless struct {
	direction []float64
	// limit is the ratio that the direction approaches, or zero.
	limit float64
}

func (*endless) Error() string { return "the objective improves without end" }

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
	// setbacks counts the attempts at the present master that have come to nothing.
	setbacks int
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

// run tightens the bounds until they meet.
func (s *search) run(ctx context.Context) error {
	if err := s.begin(ctx); err != nil {
		return err
	}
	for !s.done() {
		relaxed, err := s.relax(ctx)
		if err != nil {
			return err
		}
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

func (s *search) done() bool { return s.closed() || s.riskless() || s.decided != nil && s.decided() }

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

// small reports that the scenarios are too few for a band to pay.
func (s *search) small() bool { return s.data.Rows() <= max(1200, 4*len(s.model.traded)) }

// try evaluates positions and offers them to the bounds.
func (s *search) try(positions []float64) *portfolio {
	p := s.model.evaluate(s.data, positions, 1)
	s.consider(p)
	return p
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
	if s.raise(relaxed.Bound) {
		s.proof = s.proofOf(relaxed)
	}
	if candidate.unit == 0 {
		return s.follow(candidate)
	}
	s.consider(candidate)
	return nil
}

// steer places the next master, and sets how far its solution may stray.
func (s *search) steer(relaxed *relaxation, candidate *portfolio, change refinement) error {
	if s.setbacks++; change != unchanged || relaxed.Held {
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

// follow checks on all scenarios a direction that a master found endless.
func (s *search) follow(direction *portfolio) error {
	m := s.model
	if m.excess == nil {
		if m.improvesAlong(direction) {
			return &endless{direction: direction.positions}
		}
		return nil
	}
	// Where the limits form a cone, the direction is itself a portfolio.
	s.try(m.clamp(direction.positions))
	if value := m.value(direction); !s.closed() && (value <= 0 || s.within(s.lower, value, s.gap)) {
		return &endless{direction: direction.positions, limit: m.reported(value)}
	}
	return nil
}

// improvesAlong reports whether the objective falls without end in a direction
// that keeps to every limit.
func (m *model) improvesAlong(direction *portfolio) bool {
	noise := feasibility * m.grossLoss(direction.positions)
	if s := m.objective.spread; s != nil && s.variance && math.Sqrt(direction.spreads[s]) > noise {
		return false // a variance outgrows any gain
	}
	_, terms := m.objective.at(direction)
	return !m.elastic && m.value(direction) < -feasibility*terms-noise/1e3
}

// repair turns a candidate that breaks a risk limit into an upper bound.
func (s *search) repair(candidate *portfolio) {
	if candidate.unit == 0 || s.model.value(candidate) < math.Inf(1) {
		return
	}
	if s.untried != nil {
		s.try(s.untried)
		s.untried = nil
	}
	if s.anchor != nil {
		if blend := s.model.blend(s.anchor, candidate); blend != nil {
			s.offer(s.model.evaluate(s.data, blend, 1))
		}
	}
}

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
