package search

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/bundle"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Method is a way to choose the partitions.
type Method int

// The methods.
const (
	Band        Method = iota // Newton's method, then a band that widens
	Aggregation               // one cell, then splitting
	Full                      // a cell for each scenario
)

// Solver holds what the searches of one solve share.
type Solver struct {
	Method Method
	Policy recovery.Policy
	Meter  *progress.Meter
	// Envelopes asks for the dual weights on the scenarios in each proof.
	Envelopes bool
}

// Close is a [bound.Solver] for continuous models.
func (s Solver) Close(ctx context.Context, b *bound.Bounds) error {
	if b.Best == nil {
		return s.CloseFrom(ctx, b, newton.Start{})
	}
	return s.CloseFrom(ctx, b, newton.Start{Positions: b.Best.Positions, Warmth: newton.Warm})
}

// CloseFrom is Close from a given start.
func (s Solver) CloseFrom(ctx context.Context, b *bound.Bounds, start newton.Start) error {
	run := &search{Solver: s, bounds: b, model: b.Model, partitions: make(partition.Set)}
	defer func() { run.partitions.Release() }()
	err := run.close(ctx, start)
	switch {
	case err == nil, errors.Is(err, bound.ErrRiskless):
		return cmp.Or(run.checkAttained(ctx), err)
	case ctx.Err() != nil || errors.Is(err, bound.ErrIterationLimit):
		run.salvage()
	}
	return err
}

// search is the state of the loop.
type search struct {
	Solver
	bounds *bound.Bounds
	model  *model.Model

	partitions partition.Set
	refiner    partition.Refiner
	// bundles has the cuts of a model that has curves, or is nil.
	bundles *bundle.Set
	// at is where the next master is centred, and hint holds the last prices,
	// by which a wide one picks its columns if narrow is set.
	at     master.Place
	hint   *lp.Prices
	narrow bool
	// radius, if positive, is that of the trust region.
	radius float64
	// failures counts the steps of the recovery policy that the present master has used up.
	failures int

	// interior is a portfolio with room under every risk limit, toward which others
	// are blended; untried holds positions that may make one.
	interior *model.Portfolio
	untried  []float64
	// latest is the last portfolio that Try measured.
	latest *model.Portfolio
	// fallback, if not nil, meets the limits but says nothing of where the optimum is.
	fallback *model.Portfolio
}

// loop tightens the bounds until they meet, or until enough reports that it has done that.
func (s *search) loop(ctx context.Context, enough func() bool) error {
	for !s.bounds.Done() && !enough() {
		relaxed, err := s.relax(ctx)
		if err != nil {
			s.tryUntried() // it may be the best answer so far
			return err
		}
		candidate := relaxed.Evaluate()
		if err := s.tighten(ctx, relaxed, candidate); err != nil {
			return err
		}
		if !s.bounds.Done() {
			if err := s.steer(relaxed, candidate, s.refine(relaxed, candidate)); err != nil {
				return err
			}
			s.repair(candidate)
		}
		s.Step(s.partitions.Size())
	}
	return s.bounds.Outcome()
}

// close tightens the bounds from a start, by the loop that suits the model.
func (s *search) close(ctx context.Context, start newton.Start) error {
	m := s.model
	for j, lower := range m.Lower {
		if lower > m.Upper[j] {
			return bound.ErrInfeasible
		}
	}
	if m.Data.Rows() > vector.BlockRows {
		trace.Mark(ctx, trace.SeveralBlocks)
	}
	if start.Positions == nil {
		start.Positions = m.Guess()
	}
	if start.Warmth != newton.Forecast && s.mayBeLong() {
		s.fallBack()
		s.fallback = s.bounds.Best
		s.boundCoarsely(ctx)
		if s.Meter.Enter(progress.Approaching); s.bounds.Done() {
			return s.bounds.Outcome()
		}
		s.Step(0)
	}
	if d := m.Objective.Minimised().Deviation; d.IsVariance() && !master.ByRoot(m.Data.Rows(), m.Data.Columns()) {
		if err := m.DataOf(d).FindCovariance(ctx); err != nil {
			return err
		}
	}
	if m.Curved() {
		return s.closeCurves(ctx, s.warmUp(ctx, start))
	}
	if err := s.probe(ctx, start); err != nil || s.bounds.Done() {
		return cmp.Or(err, s.bounds.Outcome())
	}
	if err := s.begin(ctx, start); err != nil {
		return err
	}
	return s.loop(ctx, func() bool { return false })
}

// master writes the master of the present partitions and cuts.
func (s *search) master() *master.Master {
	return master.New(s.model, s.partitions).WithCuts(s.bundles)
}

// begin chooses the first partitions.
func (s *search) begin(ctx context.Context, start newton.Start) error {
	m := s.model
	first := partition.Coarsest
	switch s.refiner = (partition.Splitting{}); {
	case s.Method == Aggregation:
	case s.Method == Band && !newton.Pays(m) && fullIsDear(m):
		trace.Mark(ctx, trace.Doubling)
		s.refiner = partition.Doubling{Most: worthSplitting(m)}
	case s.Method == Full || !newton.Pays(m):
		first = partition.Finest
	case newton.Suits(m):
		if err := s.approach(ctx, start); !errors.Is(err, newton.ErrNoCurvature) {
			return err
		}
		trace.Mark(ctx, trace.NoCurvature)
		s.narrow = true
	default:
		trace.Mark(ctx, trace.SparseLosses)
		s.narrow = !m.TwoSided() // few positions are then held
	}
	for _, t := range m.Terms() {
		s.partitions[t.Part] = first(t.Data)
	}
	s.at.MoveTo(m, s.Try(m.Clamp(start.Positions)))
	if s.Method == Band && len(m.Terms()) == 0 && m.Objective.Minimised().Deviation.Squared() && len(m.Traded) > 2*m.Width() {
		// A variance has no small side, so a wide one starts from a working set.
		if p := s.master(); len(p.Hinges) == 0 {
			s.narrow, s.hint = true, p.FirstHint(s.at)
		}
	}
	return nil
}

// fullIsDear reports that a master of all scenarios would take seconds, and that coarse
// ones would have an optimum.
func fullIsDear(m *model.Model) bool {
	const dear = 1 << 30 // multiplications for each iteration
	rows, columns := m.Data.Distinct(), len(m.Traded)
	return rows*columns*min(rows, columns) >= dear && m.Boxed()
}

// worthSplitting returns the cells up to which a master costs little beside one of all scenarios.
// With sparse losses that costs only a factorisation on its smaller side.
func worthSplitting(m *model.Model) int {
	const ofRows, ofSide = 4, 6
	if m.Data.MostlyConstant(m.Traded) {
		return min(m.Data.Distinct(), len(m.Traded)) / ofSide
	}
	return m.Data.Rows() / ofRows
}

// approach begins with the bands that Newton's method finds.
func (s *search) approach(ctx context.Context, start newton.Start) error {
	if err := s.Meter.Proceed(ctx, progress.Approaching); err != nil {
		return err
	}
	near, err := newton.Approach(ctx, s.model, start, s)
	if err != nil {
		return err
	}
	s.at, s.partitions, s.hint, s.refiner = near.Place, near.Partitions, near.Hint, partition.Widening{}
	s.untried, s.narrow = s.model.Clamp(s.at.Positions), true
	return s.checkRunaway(s.untried)
}

// tighten takes the lower bound from a master, and the upper bound from the true
// value of its solution.
func (s *search) tighten(ctx context.Context, relaxed *master.Relaxation, candidate *model.Portfolio) error {
	if candidate.Compensated() {
		trace.Mark(ctx, trace.Compensated)
	}
	if !relaxed.IsRay {
		s.consider(candidate) // first, so that a bound that rounding puts beyond it gives way
	}
	if s.raise(relaxed, candidate); relaxed.IsRay {
		return s.follow(candidate)
	}
	s.preferNearer(candidate)
	return nil
}

// raise takes the lower bound that a master proves, given its solution.
func (s *search) raise(relaxed *master.Relaxation, solution *model.Portfolio) {
	b, lower := s.bounds, relaxed.Bound(solution)
	raised := b.Raise(lower)
	if raised {
		b.Proof = relaxed.Proof(s.Envelopes)
	}
	if raised || b.Within(lower, b.Lower, b.Gap) {
		b.Face = relaxed.Face
	}
}

// refine makes the next master tighter at the candidate.
func (s *search) refine(relaxed *master.Relaxation, candidate *model.Portfolio) (outcome partition.Change) {
	m, active := s.model, s.model.Active(s.at.Positions)
	for k, t := range m.Terms() {
		if t.Limit != model.InObjective && m.Limits[t.Limit].Rigid() && m.Meets(m.Limits[t.Limit], candidate) {
			continue
		}
		// The true threshold makes the better cut, if any scenario lies beyond it, and
		// the master's the sure one.
		change := partition.Unchanged
		if t.Tail > 0 {
			change = s.refiner.Refine(s.partitions[t.Part], master.TrueCut(candidate, t), active)
		}
		if change == partition.Unchanged {
			change = s.refiner.Refine(s.partitions[t.Part], master.Cut(candidate, t, relaxed.Threshold(k)), active)
		}
		outcome = max(outcome, change)
	}
	return outcome
}

// Step reports a step, with the number of cells after it.
func (s *search) Step(cells int) {
	if !s.Meter.Subordinate() {
		s.Meter.Cells = cells
	}
	if s.bounds.Notify(); !s.bounds.Done() {
		s.Meter.Report()
	}
}

// Try measures positions and offers them to the bounds.
func (s *search) Try(positions []float64) *model.Portfolio {
	p := s.model.Evaluate(positions)
	s.consider(p)
	s.latest = p
	return p
}

func (s *search) tryUntried() {
	if s.untried != nil {
		s.Try(s.untried)
		s.untried = nil
	}
}

// consider offers a portfolio to the bounds, and keeps it as the interior one if it
// is the best so far that has room under the risk limits.
func (s *search) consider(p *model.Portfolio) {
	const room = tolerance.FeasibilityCeiling / tolerance.Feasibility // in units of what a limit allows for rounding
	if !s.bounds.Offer(p) || s.interior != nil && s.bounds.Best != p {
		return
	}
	for _, l := range s.model.Limits {
		if beyond, allowed := s.model.Violation(l, p); l.Kind == model.Risk && l.Rigid() && beyond > -room*allowed {
			return
		}
	}
	s.interior = p
}

// repair makes a better upper bound of a candidate that has left the gap open.
func (s *search) repair(candidate *model.Portfolio) {
	if candidate.IsDirection() {
		return
	}
	if s.failures > 0 {
		// Where the objective is flat at a bound, an interior point stays off it by the
		// root of its tolerance.
		s.Try(s.model.SnapCoarsely(candidate.Positions))
	}
	if s.model.Value(candidate) < math.Inf(1) {
		return
	}
	s.tryUntried()
	s.blend(candidate)
}

// blend moves a portfolio that breaks a limit toward the interior one, until it meets them all.
func (s *search) blend(outside *model.Portfolio) {
	if s.interior != nil {
		if blend := s.model.Blend(s.interior, outside); blend != nil {
			s.bounds.Offer(s.model.Evaluate(blend))
		}
	}
}
