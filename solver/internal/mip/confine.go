package mip

import (
	"context"
	"errors"
	"math"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/progress"
)

const (
	// boxUnits is how far, in natural units, a search looks where no bound can be proved.
	boxUnits = 100
	// margin is the share by which a derived bound or limit is eased, to leave an interior.
	margin = 0.001
)

// bounded returns the model with finite bounds. Those may have to follow from
// the best portfolio, so where rounding found none it looks in a box first.
func (b *branching) bounded(ctx context.Context) (*model.Model, error) {
	m, err := b.confined(ctx)
	if _, unconfined := errors.AsType[*scenario.InputError](err); !unconfined || b.bounds.Best != nil {
		return m, err
	}
	inBox := bound.New(boxed(b.model), b.bounds.Gap)
	inBox.Enough = func() bool { return inBox.Best != nil }
	if stop := b.CloseFrom(ctx, inBox, newton.Start{}); stop != nil && ctx.Err() != nil {
		return nil, stop
	}
	if inBox.Best == nil {
		return nil, err
	}
	b.bounds.Offer(inBox.Best)
	return b.confined(ctx)
}

// confined returns the model with a finite bound on each side of each traded
// position, as switching positions on and off needs. The new bounds exclude no
// portfolio that is better than the best so far: they follow from the limits, or
// else from how large a position can be while the objective is that good.
func (b *branching) confined(ctx context.Context) (*model.Model, error) {
	m := b.model.Implied()
	if b.Meter.Phase == progress.Diagnosing {
		// An explanation drops limits one by one; it need not look for ever.
		return boxed(m), nil
	}
	if !m.Rules.Switches() && b.bounds.Best != nil {
		return m, nil // lots need no bounds once the objective limits the search
	}
	for _, j := range m.Traded {
		for _, side := range []struct {
			sign  float64
			bound *float64
		}{{1, &m.Lower[j]}, {-1, &m.Upper[j]}} {
			if !math.IsInf(*side.bound, 0) || !m.Rules.Switches() && m.Rules.Lots[j] == 0 {
				continue
			}
			least, err := b.least(ctx, m, j, side.sign)
			if err != nil {
				return nil, err
			}
			*side.bound = side.sign * least
		}
	}
	return m, nil
}

// boxed returns the model with its infinite bounds replaced by distant ones.
func boxed(m *model.Model) *model.Model {
	out, centre := m.Clone(), m.Guess()
	for j, unit := range m.NaturalUnits() {
		unit = max(unit, m.Rules.Least, m.Rules.Lots[j])
		if math.IsInf(out.Lower[j], 0) {
			out.Lower[j] = centre[j] - boxUnits*unit
		}
		if math.IsInf(out.Upper[j], 0) {
			out.Upper[j] = centre[j] + boxUnits*unit
		}
	}
	return out
}

// least returns a lower bound on sign × position j among the portfolios of m
// that are as good as the best so far.
func (b *branching) least(ctx context.Context, m *model.Model, j int, sign float64) (float64, error) {
	unit, loss, objective := m.NaturalUnits()[j], m.Size.Loss, m.Zero()
	objective.Linear[j] = sign * loss / unit
	extreme := m.Continuous().Minimising(objective)
	if b.bounds.Best != nil {
		extreme.Limits = append(extreme.Limits, b.cutoff())
	}
	found := bound.New(extreme, bound.Gap{Relative: 0.1, Absolute: 0.1 * loss})
	err := b.continuous(ctx, found)
	if bound.AsRay(err) != nil || errors.Is(err, bound.ErrImprecise) && math.IsInf(found.Lower, 0) {
		return 0, &scenario.InputError{Field: "bounds", Column: m.Data.Names()[j],
			Reason: "max_positions, min_position and lot_sizes need this position to be bounded, and nothing bounds it; add bounds or max_gross"}
	}
	if err != nil && !errors.Is(err, bound.ErrImprecise) {
		return 0, err
	}
	return (found.Lower/loss - margin) * unit, nil
}

// cutoff returns a limit that every portfolio as good as the best one meets.
func (b *branching) cutoff() model.Limit {
	m, best := b.model, b.bounds.Best
	l := model.Limit{Key: model.Key{Kind: model.Risk}, Expression: m.Objective.Minimised(), Lower: math.Inf(-1), Upper: b.bounds.Upper}
	_, terms := l.At(best)
	if ratio, ok := m.Objective.(model.Ratio); ok {
		l.Expression, l.Upper = ratio.Below(l.Upper), 0
	}
	if d := l.Deviation; d.Squared() {
		// For any σ₀, σ² ≥ 2σ₀D − σ₀², since the CVaR deviation D at ½ is at most σ.
		sigma := max(math.Sqrt(best.Deviation(d)), margin*m.Size.Loss)
		l.Constant -= l.Weight * sigma * sigma
		l.Deviation, l.Weight = model.NewDeviation(measure.CVaR{}.Parts(measure.Parameters{Level: 0.5}), d.Benchmark), 2*sigma*l.Weight
	}
	l.Upper += margin * (terms + math.Abs(l.Upper))
	return l
}
