package solver

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// branching closes the bounds of a discrete model. It is the search's loop with
// a mixed-integer master, which must stay far smaller than a band. So each
// discrete choice that a master makes is first solved to optimality as a
// continuous model, and the partitions are cut there: that choice is then priced
// exactly for good, and the number of masters is finite.
type branching struct {
	*search
	// tried holds the bounds of each continuous model that has been polished.
	tried [][]float64
}

func (s *session) branch(ctx context.Context, b *bounds, decided func() bool) error {
	br := &branching{search: s.newSearch(b)}
	br.decided = decided
	for _, t := range b.model.terms() {
		br.partitions[t.hinge] = newPartition(s.data)
		if method := s.options.method(); method == Primal || method == Dual {
			br.partitions[t.hinge] = finestPartition(s.data)
		}
	}
	if err := br.relaxAndRound(ctx); err != nil || br.done() {
		return br.outcome(err)
	}
	s.phase = max(s.phase, Branching)
	m, err := br.bounded(ctx)
	if err != nil {
		return err
	}
	for exact := false; !br.done(); {
		refined, err := br.round(ctx, m, exact)
		if err != nil {
			return err
		}
		if !refined && exact && !br.done() {
			return errImprecise
		}
		exact = !refined
	}
	return br.outcome(nil)
}

func (b *branching) outcome(err error) error {
	if err == nil && b.riskless() {
		return errRiskless
	}
	return err
}

// relaxAndRound solves the model without its rules, for a first lower bound, and
// rounds that solution, for a first upper bound.
func (b *branching) relaxAndRound(ctx context.Context) error {
	relaxation := b.newSearch(newBounds(b.model.continuous(), b.gap))
	if b.bounds == b.shown && b.warmStart != nil {
		relaxation.startFrom(b.warmStart)
		b.try(b.warmStart)
	}
	relaxation.observe = func() {
		b.raise(relaxation.lower)
		if relaxation.best != nil {
			b.offer(relaxation.best)
		}
	}
	err := relaxation.run(ctx)
	relaxation.observe()
	var ray *endless
	if errors.As(err, &ray) && b.model.rules.most < 0 && b.model.excess == nil {
		return err // far enough along a ray, every lot and least size can be met
	}
	if err != nil && ray == nil && !errors.Is(err, errImprecise) && !errors.Is(err, errRiskless) {
		return err
	}
	if b.done() {
		return nil
	}
	positions := relaxation.at.positions
	if ray != nil {
		positions = ray.direction
	} else if relaxation.best != nil {
		positions = relaxation.best.positions
		b.cutAround(relaxation.best)
	}
	b.phase = max(b.phase, Branching)
	_, err = b.polish(ctx, positions)
	return err
}

// bounded returns the model with finite bounds. Those may have to follow from
// the best portfolio, so where rounding found none it looks in a box first.
func (b *branching) bounded(ctx context.Context) (*model, error) {
	m, err := b.confined(ctx)
	var unconfined *scenario.InputError
	if !errors.As(err, &unconfined) || b.best != nil {
		return m, err
	}
	inBox := newBounds(b.model.boxed(), b.gap)
	if err := b.close(ctx, inBox, func() bool { return inBox.best != nil }); err != nil && ctx.Err() != nil {
		return nil, err
	}
	if inBox.best == nil {
		return nil, unconfined
	}
	b.offer(inBox.best)
	return b.confined(ctx)
}

// round solves one mixed-integer master of m, exactly or only as well as the
// present gap calls for. It reports whether that has made the next one tighter.
func (b *branching) round(ctx context.Context, m *model, exact bool) (refined bool, err error) {
	if err := b.proceed(ctx, Branching); err != nil {
		return false, err
	}
	goal := b.goal(m, exact)
	p := newMaster(goal.model, b.data)
	p.addHinges(b.partitions)
	discrete := lp.Discrete{MostNonzero: m.rules.most, RelativeGap: goal.relative, AbsoluteGap: goal.absolute}
	for _, j := range m.traded {
		if m.rules.switches() || m.rules.lots[j] > 0 {
			discrete.Choices = append(discrete.Choices, lp.Choice{Variable: j, Lot: m.rules.lots[j], Least: m.rules.least})
		}
	}
	if b.best != nil {
		b.moveTo(b.best)
		if m.elastic {
			b.at.give = b.upper
		}
	}
	frame, upper := p.frame(b.at), b.upper
	if b.best != nil {
		discrete.Start = frame.Origin
	}

	var found [][]float64
	point, bound, err := lp.Branch(ctx, highs.SolveDiscrete, &p.Program, discrete, frame, func(point []float64, bound float64) {
		if point != nil {
			found = append(found, point)
			b.try(m.near(point).clamp(point))
		}
		b.raise(goal.proves(bound))
		b.report()
	})
	b.raise(goal.proves(bound))
	switch {
	case errors.Is(err, lp.ErrInfeasible) && b.best == nil:
		return false, errInfeasible
	case isUnsolved(err):
		return false, errImprecise
	case err != nil:
		return false, err
	case m.excess != nil && b.best == nil && bound >= -feasibility*m.loss/1e3:
		return false, errNoExcess
	}

	for _, point := range append(found[max(len(found)-3, 0):], point) {
		cut, err := b.polish(ctx, point)
		if err != nil || b.done() {
			return true, err
		}
		refined = refined || cut
	}
	candidate := b.model.evaluate(b.data, m.clamp(point), 1)
	for k, t := range p.terms {
		c := b.cutAt(candidate, t)
		c.threshold = point[p.thresholdVariable(k)] + b.data.meanLoss(candidate, t.spread)
		refined = b.partitions[t.hinge].split(c) || refined
	}
	b.report()
	return refined || b.upper < upper, nil
}

// goal is what a mixed-integer master minimises, and how exactly.
type goal struct {
	*model
	gap
	// proves turns a bound on the master into one on the branching's model.
	proves func(bound float64) float64
}

func (b *branching) goal(m *model, exact bool) goal {
	if m.excess == nil {
		g := goal{m, gap{b.gap.relative / 4, b.gap.absolute / 4}, func(bound float64) float64 { return bound }}
		if !exact {
			loose := 0.01
			if open := (b.upper - b.lower) / max(math.Abs(b.upper), math.Abs(b.lower)); open < 8*loose {
				loose = open / 8
			}
			g.relative = max(g.relative, loose)
		}
		return g
	}
	// A ratio is not linear. But it is at least ρ if risk − ρ × excess cannot be
	// negative, and that is tested for the ρ that would close the gap.
	nothing := math.Inf(-1)
	if b.best == nil {
		return goal{m.minimising(m.zero().plus(-1, *m.excess)), gap{0.01, 0}, func(float64) float64 { return nothing }}
	}
	ratio := 1 / b.upper
	trial := 1 / (ratio + max(b.gap.absolute, b.gap.relative*ratio)/2)
	risk, _ := m.objective.at(b.best)
	noise := feasibility * risk
	return goal{m.minimising(m.objective.plus(-trial, *m.excess)), gap{0.1, noise / 10}, func(bound float64) float64 {
		if bound >= -noise {
			return trial
		}
		return nothing
	}}
}

// polish solves the continuous model that makes the same choices as a point,
// and cuts the partitions at its optimum. It reports whether they changed.
func (b *branching) polish(ctx context.Context, point []float64) (refined bool, err error) {
	m := b.model.near(point)
	choices := slices.Concat(m.lower, m.upper)
	if slices.ContainsFunc(b.tried, func(other []float64) bool { return slices.Equal(other, choices) }) {
		return false, nil
	}
	b.tried = append(b.tried, choices)
	search := b.newSearch(newBounds(m, gap{b.gap.relative / 8, b.gap.absolute / 8}))
	search.at.positions = m.clamp(point)
	m.rebalance(search.at.positions)
	search.observe = func() {
		if search.best != nil {
			b.offer(search.best)
		}
	}
	err = search.run(ctx)
	search.observe()
	var ray *endless
	if errors.As(err, &ray) {
		if err = b.feasible(ctx, m); err == nil && (ray.limit == 0 || math.IsInf(ray.limit, 1)) {
			return false, ray
		}
	}
	if err != nil && !slices.ContainsFunc([]error{errInfeasible, errNoExcess, errRiskless, errImprecise}, func(e error) bool { return errors.Is(err, e) }) {
		return false, err
	}
	return search.best != nil && b.cutAround(search.best), nil
}

// cutAround makes the partitions exact near the optimum of a continuous model:
// the scenarios on each threshold become singles, and the groups are split there.
func (b *branching) cutAround(p *portfolio) (refined bool) {
	for _, t := range b.model.terms() {
		c, part := b.cutAt(p, t), b.partitions[t.hinge]
		tied := b.data.selectRows(func(dst []int32, from, to int) []int32 {
			for row := from; row < to; row++ {
				if math.Abs(c.losses[row]-c.threshold) <= 1e-8*p.spreads[t.spread] && part.groupOf[row] >= 0 {
					dst = append(dst, int32(row))
				}
			}
			return dst
		})
		if len(tied) <= 4*len(p.positions) {
			part.isolate(tied)
			refined = refined || len(tied) > 0
		} else {
			refined = part.divide(tied) || refined
		}
		refined = part.split(c) || refined
	}
	return refined
}
