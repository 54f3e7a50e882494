package collinear

import (
	"context"
	"errors"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Solve closes the bounds of a continuous model. It leaves a well-conditioned one to
// plain. It has rebased solve any other in a better basis, and measures each of that
// solver's portfolios again as the user's own positions.
//
// A combination magnifies the noise of storing decimals in binary, as it does the
// rounding of the decimals themselves. Where the decimals leave it flat, that noise can
// tilt it into a descent without end. So a model whose masters fail or drift, or that
// seems to have no optimum, is solved again with each risk charged for the noise.
func Solve(ctx context.Context, b *bound.Bounds, plain, rebased bound.Solver) error {
	s, err := separate(ctx, b.Model, false)
	if s == nil && err == nil {
		allowShrinking(ctx, b.Model, rebased)
		s, err = solvePlainly(ctx, b, plain)
	}
	if s == nil || err != nil {
		return err
	}
	trace.Mark(ctx, trace.Rebased)
	r := newRebasing(s)
	exact := r.rebased()
	allowShrinking(ctx, exact, rebased)
	charged := r.charged(exact)
	r.isNoiseless = func(p *model.Portfolio) bool { return b.Within(exact.Value(p), charged.Value(p), b.Gap.Times(0.5)) }
	if charged != exact {
		if err := r.solve(ctx, b, exact, rebased, func() bool { return true }); bound.AsRay(err) == nil && !errors.Is(err, errUnsettled) {
			return err
		}
		trace.Mark(ctx, trace.Charged)
	}
	return r.solve(ctx, b, charged, rebased, nil)
}

// solvePlainly solves a model that seems well conditioned. If its masters fail at positions
// that nearly cancel, it takes a closer look, and returns any separation that it then finds.
func solvePlainly(ctx context.Context, b *bound.Bounds, plain bound.Solver) (s *separation, err error) {
	looked := false
	b.Desist = func() bool {
		if !looked && b.Best != nil && b.Best.Compensated() {
			looked = true
			s, err = separate(ctx, b.Model, true)
		}
		return s != nil || err != nil
	}
	defer func() { b.Desist = nil }()
	if outcome := plain(ctx, b); !errors.Is(outcome, bound.ErrImprecise) || !b.Desist() {
		return nil, outcome
	}
	return s, err
}

// errUnsettled is [bound.ErrImprecise] from the rebased model itself, not from rounding its optimum.
var errUnsettled = errors.Join(bound.ErrImprecise)

// solve solves the exact model or the charged one.
func (r *rebasing) solve(ctx context.Context, b *bound.Bounds, m *model.Model, solve bound.Solver, desist func() bool) error {
	// Half of the gap is left for rounding the positions.
	inner := bound.New(m, b.Gap.Times(0.5))
	inner.Desist = desist
	var offered *model.Portfolio
	raised := false
	offer := func() {
		offered = inner.Best
		if p := b.Model.Evaluate(b.Model.Clamp(r.basis.Positions(offered.Positions))); (!b.Closed() || !b.Prefer(p)) && !b.Offer(p) {
			retreat(b, p)
		}
	}
	proved := func() bool { return inner.Done() && !inner.Contradicted() }
	inner.Enough, inner.Observe = b.Enough, func() {
		// Until it is proved optimal, a portfolio may owe its value to the noise.
		if inner.Best != offered && (proved() || inner.Riskless() || r.isNoiseless(inner.Best)) {
			offer()
		}
		// Cuts may follow the noise so far that it outweighs a bound from nearer home.
		lower := uncharged(inner)
		final := inner.Done() && b.Within(min(lower, b.Upper), lower, b.Gap)
		if (final || !m.Curved()) && !inner.Contradicted() && b.Raise(lower) {
			b.Proof, raised = r.proof(inner.Proof), true
		}
		b.Notify()
	}
	err := solve(ctx, inner)
	if inner.Notify(); proved() && offered != nil {
		offer() // again, in place of an earlier portfolio that is only as good
	}
	if errors.Is(err, bound.ErrImprecise) && desist == nil && inner.Best != offered {
		offer() // no later attempt will find a better one
	}
	switch ray := bound.AsRay(err); {
	case ray != nil:
		if ray.Direction = r.basis.Positions(ray.Direction); ray.Limit == 0 && !gainsBeyondNoise(b.Model, ray.Direction) {
			return errUnsettled
		}
	case inner.Withdraw():
		// No bound allows for a trade that gains by the noise alone, which the next attempt charges for.
		if !raised || desist != nil && !r.isNoiseless(inner.Best) {
			return errUnsettled
		}
		b.Contradict()
	case b.Done():
		return b.Outcome()
	case errors.Is(err, bound.ErrImprecise):
		return errUnsettled
	case err == nil || inner.Riskless():
		return bound.ErrImprecise
	}
	return err
}

// retreat offers portfolios between one that breaks a limit, now that its positions are
// rounded, and the best so far. Each is rounded again, so it may take several.
func retreat(b *bound.Bounds, outside *model.Portfolio) {
	inside := b.Best
	for share := tolerance.Feasibility; inside != nil && share < 1; share *= 4 {
		if b.Offer(b.Model.Evaluate(b.Model.Clamp(vector.Between(outside.Positions, inside.Positions, share)))) {
			return
		}
	}
}

// gainsBeyondNoise reports whether the objective falls along a trade, as it is written
// down, by more than a combination that pays nothing could.
func gainsBeyondNoise(m *model.Model, trade []float64) bool {
	objective := m.Objective.Minimised()
	slope, _ := objective.At(m.EvaluateDirection(trade))
	return slope < -tolerance.Null*m.GrossLoss(trade)
}

// charged returns a rebased model in which each risk has a distance: the most that it
// can owe to the noise of storage. That is the same model if no proof would feel the charge.
func (r *rebasing) charged(exact *model.Model) *model.Model {
	noise, noisy := exact.Zero(), false
	noise.Distance = &model.Distance{Rates: exact.Zero().Linear, Centre: noise.Linear}
	for _, c := range r.basis {
		if !r.null[c.Column] {
			rate := tolerance.Storage * r.model.GrossLoss(c.Weights)
			noise.Distance.Rates[c.Column], noisy = rate, noisy || rate > tolerance.ReducedCost*exact.Data.Deviations()[c.Column]
		}
	}
	pays := func(e model.Expression) bool { return e.Deviation != nil && !e.Deviation.Squared() }
	felt := false
	for _, e := range exact.Expressions {
		felt = felt || pays(e)
	}
	if !noisy || !felt {
		return exact
	}
	charge := func(e model.Expression) model.Expression {
		if !pays(e) {
			return e
		}
		return e.Plus(e.Weight, noise)
	}
	m := exact.With(exact.Objective.Map(charge))
	for k, l := range m.Limits {
		m.Limits[k].Expression = charge(l.Expression)
	}
	return m
}

// uncharged returns the lower bound of a rebased model less any charge for noise, which
// is known only from a portfolio near the optimum.
func uncharged(b *bound.Bounds) float64 {
	const near = 0.001
	m, charge := b.Model, 0.0
	for limit, e := range m.Expressions {
		if e.Deviation == nil || e.Distance == nil {
			continue
		}
		if b.Proof == nil || !b.Closed() && !b.Within(b.Lower, b.Upper, bound.Gap{Relative: near}) {
			return math.Inf(-1)
		}
		charge += b.Proof.Weight(limit) * e.Distance.At(b.Best.Positions)
	}
	if charge == 0 {
		return b.Lower
	}
	// Where the charge itself matters, so does the noise, and nothing is proved.
	if lower := m.Objective.Weaken(m, b.Lower, charge, b.Best); b.Within(lower, b.Lower, b.Gap) {
		return lower
	}
	return math.Inf(-1)
}

// Conditioned reports that a model needs no better basis, nor then does any that only
// has tighter bounds.
func Conditioned(ctx context.Context, m *model.Model) bool {
	s, err := separate(ctx, m, false)
	return s == nil && err == nil && cancellation(ctx, m) == 0
}
