package mip

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// Solver holds what the searches of one solve share.
type Solver struct {
	// Continuous closes the bounds of a model without rules.
	Continuous func(context.Context, *bound.Bounds, newton.Start) error
	// Full gives every scenario a cell from the start.
	Full  bool
	Meter *progress.Meter
}

// branching is the state of the loop.
type branching struct {
	Solver
	bounds     *bound.Bounds
	model      *model.Model
	partitions partition.Set
	// tried holds the bounds of each continuous model that has been solved.
	tried [][]float64
}

// CloseFrom closes the bounds of a discrete model.
func (s Solver) CloseFrom(ctx context.Context, bounds *bound.Bounds, start newton.Start) error {
	b := &branching{Solver: s, bounds: bounds, model: bounds.Model, partitions: make(partition.Set)}
	defer b.partitions.Release()
	first := partition.Coarsest
	if s.Full {
		first = partition.Finest
	}
	for _, t := range b.model.Terms() {
		b.partitions[t.Part] = first(b.model.Data)
	}
	if err := b.relaxAndRound(ctx, start); err != nil {
		return err
	}
	if bounds.Done() {
		return bounds.Outcome()
	}
	m, err := b.bounded(ctx)
	if err != nil {
		return err
	}
	for exact := false; !bounds.Done(); {
		refined, err := b.iterate(ctx, m, exact)
		if err != nil {
			return err
		}
		if !refined && exact && !bounds.Done() {
			return bound.ErrImprecise
		}
		exact = !refined
	}
	return bounds.Outcome()
}

// continuous is a [bound.Solver] for models without rules.
func (s Solver) continuous(ctx context.Context, b *bound.Bounds) error {
	return s.Continuous(ctx, b, newton.Start{})
}

// solveFor solves a continuous model, and offers its portfolios to the discrete one.
func (b *branching) solveFor(ctx context.Context, part *bound.Bounds, start newton.Start, isRelaxation bool) error {
	part.Observe = func() {
		if isRelaxation {
			b.bounds.Raise(part.Lower)
		}
		if part.Best != nil {
			b.bounds.Offer(part.Best)
		}
	}
	defer part.Notify()
	return b.Continuous(ctx, part, start)
}

// relaxAndRound solves the model without its rules, for a first lower bound, and
// rounds that solution, for a first upper bound.
func (b *branching) relaxAndRound(ctx context.Context, start newton.Start) error {
	if start.Positions != nil {
		b.bounds.Offer(b.model.Evaluate(start.Positions))
	}
	relaxation := bound.New(b.model.Continuous(), b.bounds.Gap)
	err := b.solveFor(ctx, relaxation, newton.Start{Positions: start.Positions, Warmth: start.Warmth}, true)
	ray := bound.AsRay(err)
	if _, direct := b.model.Objective.(model.Direct); ray != nil && direct && b.model.Rules.Most < 0 {
		return err // far enough along a ray, every lot and least size can be met
	}
	if err != nil && ray == nil && !errors.Is(err, bound.ErrImprecise) && !errors.Is(err, bound.ErrRiskless) {
		return err
	}
	if b.bounds.Done() {
		return nil
	}
	b.Meter.Report()
	positions := b.model.Guess()
	if ray != nil {
		positions = ray.Direction
	} else if relaxation.Best != nil {
		positions = relaxation.Best.Positions
		b.cutAround(relaxation.Best)
	}
	b.Meter.Enter(progress.Branching)
	_, err = b.solveChoice(ctx, positions)
	return err
}

// iterate solves one mixed-integer master of m, exactly or only as well as the
// present gap calls for. It reports whether that has made the next one tighter.
func (b *branching) iterate(ctx context.Context, m *model.Model, exact bool) (refined bool, err error) {
	if err := b.Meter.Proceed(ctx, progress.Branching); err != nil {
		return false, err
	}
	trace.Mark(ctx, trace.MixedInteger)
	upper, goal := b.bounds.Upper, b.goal(m, exact)
	p := master.New(goal.model, b.partitions)
	points, err := b.solveMaster(ctx, p, goal)
	if err != nil {
		return false, err
	}
	const lastFew = 4
	for _, point := range points[max(len(points)-lastFew, 0):] {
		cut, err := b.solveChoice(ctx, point)
		if err != nil || b.bounds.Done() {
			return true, err
		}
		refined = refined || cut
	}
	point := points[len(points)-1]
	candidate := b.model.Evaluate(m.Clamp(point))
	for k, t := range p.Terms {
		change := partition.Splitting{}.Refine(b.partitions[t.Part], master.Cut(candidate, t, point[p.ThresholdVariable(k)]), 0)
		refined = refined || change != partition.Unchanged
	}
	b.report()
	return refined || b.bounds.Upper < upper, nil
}

// solveMaster returns the points that HiGHS finds, the best last.
func (b *branching) solveMaster(ctx context.Context, p *master.Master, goal goal) (points [][]float64, err error) {
	m, bounds := goal.model, b.bounds
	discrete := lp.Discrete{MostNonzero: m.Rules.Most, RelativeGap: goal.gap.Relative, AbsoluteGap: goal.gap.Absolute}
	for _, j := range m.Traded {
		if m.Rules.Switches() || m.Rules.Lots[j] > 0 {
			discrete.Choices = append(discrete.Choices, lp.Choice{Variable: j, Lot: m.Rules.Lots[j], Least: m.Rules.Least})
		}
	}
	frame := p.Frame(master.Place{Positions: b.model.Guess()})
	if bounds.Best != nil {
		at := master.Place{Slack: goal.slack}
		at.MoveTo(b.model, bounds.Best)
		frame = p.Frame(at)
		discrete.Start = frame.Origin
	}
	if b.Meter.Phase == progress.Branching {
		b.Meter.Engine = recovery.Simplex
	}
	point, least, err := lp.Branch(ctx, highs.SolveDiscrete, &p.Program, discrete, frame, func(point []float64, least float64) {
		if point != nil {
			points = append(points, point)
			bounds.Offer(b.model.Evaluate(Choice(m, point).Clamp(point)))
		}
		bounds.Raise(goal.proves(least))
		b.report()
	})
	bounds.Raise(goal.proves(least))
	switch {
	case errors.Is(err, lp.ErrInfeasible) && bounds.Best == nil:
		return nil, bound.ErrInfeasible
	case lp.Unsolved(err):
		return nil, bound.ErrImprecise
	case err != nil:
		return nil, err
	}
	return append(points, point), goal.check(least)
}

func (b *branching) report() {
	if b.Meter.Phase == progress.Branching {
		b.Meter.Cells = b.partitions.Size()
	}
	b.Meter.Report()
}

// solveChoice solves the continuous model that makes the same choices as a point,
// and cuts the partitions at its optimum. It reports whether they changed.
func (b *branching) solveChoice(ctx context.Context, point []float64) (refined bool, err error) {
	m := Choice(b.model, point)
	choices := slices.Concat(m.Lower, m.Upper)
	if slices.ContainsFunc(b.tried, func(other []float64) bool { return slices.Equal(other, choices) }) {
		return false, nil
	}
	b.tried = append(b.tried, choices)
	chosen, start := bound.New(m, b.bounds.Gap.Times(1.0/8)), m.Clamp(point)
	m.Rebalance(start)
	err = b.solveFor(ctx, chosen, newton.Start{Positions: start}, false)
	if ray := bound.AsRay(err); ray != nil {
		if err = bound.Solver(b.continuous).Feasible(ctx, m); err == nil && (ray.Limit == 0 || math.IsInf(ray.Limit, 1)) {
			return false, ray
		}
	}
	if err != nil && !bound.IsVerdict(err) {
		return false, err
	}
	b.Meter.Report()
	return chosen.Best != nil && b.cutAround(chosen.Best), nil
}

// cutAround makes the partitions exact near the optimum of a continuous model.
func (b *branching) cutAround(p *model.Portfolio) (refined bool) {
	for _, t := range b.model.Terms() {
		change := partition.Pinning{Width: tolerance.Active}.Refine(b.partitions[t.Part], master.TrueCut(p, t), len(p.Positions))
		refined = refined || change != partition.Unchanged
	}
	return refined
}
