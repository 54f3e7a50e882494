package mip

import (
	"cmp"
	"context"
	"math"
	"runtime"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/progress"
)

const (
	// A round has up to mostNodes nodes, and fewer where they would read more than roundValues.
	mostNodes, roundValues = 64, 1 << 25
	// mostShared is the size of a matrix from which one continuous solve keeps all cores busy.
	mostShared = 1 << 22
	// treeBytes is the memory for open nodes, beyond which the tree is searched depth first.
	treeBytes = 128 << 20
	// firstDive is the number of nodes at which the tree is first dived from, and at which
	// HiGHS may be asked. Each later dive waits for twice as many.
	firstDive = 128
)

// Workspace estimates the bytes that a search needs, given those of a continuous solve.
func Workspace(rows, columns, hinges, continuous int64) int64 {
	solves := int64(2)
	if rows*columns <= mostShared {
		solves += int64(min(runtime.GOMAXPROCS(0), mostNodes))
	}
	nodes := int64(treeBytes) >> max(20-columns, 0) // few instruments make few nodes
	return solves*continuous + 16*min(hinges*rows*columns, mostSlopes) + nodes + 8*columns*(4*mostTrials+min(columns, 2*wholeCovariance))
}

// Solver holds what the searches of one solve share.
type Solver struct {
	// Continuous closes the bounds of a model without rules, and counts its work on a meter.
	Continuous func(context.Context, *bound.Bounds, newton.Start, *progress.Meter) error
	Meter      *progress.Meter
}

// search is the state of one discrete solve. During a round, nothing in it changes but the crew.
type search struct {
	Solver
	bounds *bound.Bounds
	// model has the rules, and relaxed is continuous. linear is that as a program, or nil.
	model, relaxed *model.Model
	linear         *linear
	whole          *domain
	curvature      *curvature

	tree     tree
	exchange exchange
	crew     crew
	// improvedAt is how many nodes were solved when the best portfolio last changed.
	improvedAt int
}

func (s Solver) close(ctx context.Context, b *bound.Bounds) error {
	return s.CloseFrom(ctx, b, newton.Start{})
}

// CloseFrom closes the bounds of a discrete model.
func (s Solver) CloseFrom(ctx context.Context, b *bound.Bounds, start newton.Start) error {
	run := &search{Solver: s, bounds: b, model: b.Model.Clone(), exchange: exchange{tried: make(map[uint64]bool)}}
	if s.Meter.Phase == progress.Diagnosing {
		run.model = boxed(b.Model) // an explanation drops limits one by one; it need not look for ever
	}
	if run.whole = wholeDomain(run.model).after(nil); run.whole == nil {
		return bound.ErrInfeasible
	}
	run.model.Lower, run.model.Upper = run.whole.lower, run.whole.upper
	if err := run.begin(ctx, start); err != nil && !b.Done() {
		return err
	}
	return run.loop(ctx)
}

// loop tightens the bounds until they meet.
func (s *search) loop(ctx context.Context) error {
	for nextDive := firstDive; !s.bounds.Done(); s.Meter.Report() {
		if l := s.linear; l != nil && l.ratio != nil && s.bounds.Best != nil && l.q != s.bounds.Upper {
			s.linear = l.around(s.relaxed, s.bounds.Best, s.bounds.Upper)
		}
		var err error
		switch {
		case s.tree.open() == 0:
			return s.verdict()
		case s.exchange.open() && s.tree.solved-s.improvedAt >= s.allowance():
			err = s.improve(ctx)
		case s.tree.solved >= nextDive:
			if err = s.diveFromTree(ctx); err == nil && nextDive == firstDive {
				err = s.askHiGHS(ctx)
			}
			nextDive *= 2
		default:
			err = s.branch(ctx)
		}
		if err != nil && !s.bounds.Done() {
			return err
		}
	}
	return s.bounds.Outcome()
}

// allowance returns how many nodes the tree may have had since the best portfolio last
// changed. The local search leads until its patience runs out, and then has ever less.
func (s *search) allowance() int {
	const lead, mostPatience = 16, 256
	stale := s.exchange.stale
	late := max(stale-min(len(s.model.Traded)*len(s.model.Traded)/8, mostPatience), 0)
	return stale/lead + late*late/lead
}

func (s *search) roundSize() int {
	return min(max(roundValues/(s.model.Data.Rows()*s.model.Data.Columns()), roundTrials), mostNodes)
}

// begin solves the model without its rules, for a first lower bound, and dives from there.
func (s *search) begin(ctx context.Context, start newton.Start) error {
	m := s.model
	if start.Positions != nil {
		s.adopt(rounded(m, start.Positions))
	}
	if today := rounded(m, m.Current); m.Obeys(today) && m.MeetsPlainLimits(today) {
		s.offer(today)
		s.exchange.walks[1].push(startAt(today), math.Inf(-1))
	}
	s.relaxed = m.Continuous()
	root, r := s.solveRoot(ctx, newton.Start{Positions: start.Positions, Warmth: start.Warmth})
	if relaxed, changed := strengthened(m, s.relaxed, r.positions); changed && failure(r.outcome) == nil {
		s.relaxed = relaxed
		root, r = s.solveRoot(ctx, newton.Start{})
	}
	if failure(r.outcome) != nil || math.IsInf(r.bound, 1) || s.bounds.Done() {
		return r.outcome
	}
	s.Meter.Enter(progress.Branching)
	s.Meter.Report()
	s.curvature = newCurvature(s.relaxed)
	s.curvature.calibrate(root.Best)
	if l, vertex := s.linearise(ctx, root); l != nil {
		s.linear, r = l, vertex
	}
	s.tree = tree{settled: math.Inf(1), costs: newPseudocosts(m.NaturalUnits())}
	s.push(node{bound: s.bounds.Lower, from: &r.start})
	if s.bounds.Best == nil {
		if err := s.dive(ctx, s.whole, r, 1); err != nil || s.bounds.Done() {
			return err
		}
		s.Meter.Report()
	}
	return s.dive(ctx, s.whole, r, diveShare)
}

func startAt(positions []float64) start { return start{positions: positions} }

// solveRoot solves the relaxed model as the user's own, step by step.
func (s *search) solveRoot(ctx context.Context, start newton.Start) (*bound.Bounds, relaxation) {
	root := bound.New(s.relaxed, s.bounds.Gap.Times(0.5))
	root.Enough, root.Observe = s.bounds.Done, func() {
		if s.bounds.Raise(root.Lower); root.Best != nil && s.model.Obeys(root.Best.Positions) {
			s.offer(rounded(s.model, root.Best.Positions))
		}
	}
	outcome := s.Continuous(ctx, root, start, s.Meter)
	if root.Notify(); root.Withdraw() {
		s.bounds.Contradict()
	}
	return root, finalRelaxation(root, outcome)
}

// diveFromTree dives from the node that would be solved next.
func (s *search) diveFromTree(ctx context.Context) error {
	n := s.tree.pop()
	s.push(n)
	d := s.whole.after(n.path)
	if d == nil {
		return nil
	}
	w := s.hire()
	r := w.relax(ctx, d.lower, d.upper, *n.from, s.cutoff())
	s.dismiss(w)
	return cmp.Or(failure(r.outcome), s.dive(ctx, d, r, diveShare))
}

// offer measures positions on the user's own model, and offers them to the bounds.
func (s *search) offer(positions []float64) {
	b, best := s.bounds, s.bounds.Best
	if b.Offer(b.Model.Evaluate(positions)); b.Best == best {
		return
	}
	if s.exchange.stale, s.improvedAt = 0, s.tree.solved; s.curvature != nil {
		s.curvature.calibrate(b.Best)
	}
}

// adopt offers positions, and has the local search go on from them if they keep to the rules.
func (s *search) adopt(positions []float64) {
	if s.model.Obeys(positions) {
		s.offer(positions)
		s.exchange.walks[0].push(startAt(positions), math.Inf(-1))
	}
}
