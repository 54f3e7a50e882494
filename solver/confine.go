package solver

import (
	"context"
	"errors"
	"math"

	"github.com/tailopt/tailopt/scenario"
)

// confined returns the model with a finite bound on each side of each traded
// position, as switching positions on and off needs. The new bounds exclude no
// portfolio that is better than the best so far: they follow from the limits, or
// else from how large a position can be while the objective is that good.
func (b *branching) confined(ctx context.Context) (*model, error) {
	m := b.model.clone()
	for range 2 {
		for _, l := range m.limits {
			if l.give == 0 {
				m.imply(l)
			}
		}
	}
	if b.phase == Diagnosing {
		// An explanation drops limits one by one; it need not look for ever.
		return m.boxed(), nil
	}
	if !m.rules.switches() && b.best != nil {
		return m, nil // lots need no bounds once the objective limits the search
	}
	for _, j := range m.traded {
		for _, side := range []struct {
			sign  float64
			bound *float64
		}{{1, &m.lower[j]}, {-1, &m.upper[j]}} {
			if !math.IsInf(*side.bound, 0) || !m.rules.switches() && m.rules.lots[j] == 0 {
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

// imply fills in the infinite bounds that one limit makes finite.
func (m *model) imply(l limit) {
	tighten := func(j int, lower, upper float64) {
		if math.IsInf(m.lower[j], 0) {
			m.lower[j] = lower
		}
		if math.IsInf(m.upper[j], 0) {
			m.upper[j] = upper
		}
	}
	if l.distance != nil {
		for _, j := range m.traded {
			tighten(j, l.distance.centre[j]-l.upper, l.distance.centre[j]+l.upper)
		}
	}
	if l.distance != nil || l.spread != nil || l.cost != 0 {
		return
	}
	for _, j := range m.traded {
		if l.linear[j] == 0 || !math.IsInf(m.upper[j]-m.lower[j], 0) {
			continue
		}
		lower, upper := l.lower, l.upper // of term j, after the others have done their worst
		for k, a := range l.linear {
			if k != j && a != 0 {
				lower -= max(a*m.lower[k], a*m.upper[k])
				upper -= min(a*m.lower[k], a*m.upper[k])
			}
		}
		tighten(j, min(lower/l.linear[j], upper/l.linear[j]), max(lower/l.linear[j], upper/l.linear[j]))
	}
}

// boxed returns the model with its infinite bounds replaced by distant ones.
func (m *model) boxed() *model {
	const distance = 100
	out, centre := m.clone(), m.guess()
	for j, unit := range m.positionUnits(centre, m.loss) {
		if m.rules != nil {
			unit = max(unit, m.rules.least, m.rules.lots[j])
		}
		if math.IsInf(out.lower[j], 0) {
			out.lower[j] = centre[j] - distance*unit
		}
		if math.IsInf(out.upper[j], 0) {
			out.upper[j] = centre[j] + distance*unit
		}
	}
	return out
}

// least returns a lower bound on sign × position j among the portfolios of m
// that are as good as the best so far.
func (b *branching) least(ctx context.Context, m *model, j int, sign float64) (float64, error) {
	unit := m.positionUnits(m.guess(), m.loss)[j]
	objective := m.zero()
	objective.linear[j] = sign * m.loss / unit
	extreme := m.continuous().minimising(objective)
	if b.best != nil {
		extreme.limits = append(extreme.limits, b.cutoff())
	}
	found := newBounds(extreme, gap{relative: 0.1, absolute: 0.1 * m.loss})
	err := b.close(ctx, found, nil)
	var ray *endless
	if errors.As(err, &ray) || errors.Is(err, errImprecise) && math.IsInf(found.lower, 0) {
		return 0, &scenario.InputError{Field: boundsLimit, Column: b.data.Names()[j],
			Reason: "max_positions, min_position and lot_sizes need this position to be bounded, and nothing bounds it; add bounds or max_gross"}
	}
	if err != nil && !errors.Is(err, errImprecise) {
		return 0, err
	}
	return found.lower*unit/m.loss - 1e-3*unit, nil
}

// cutoff returns a limit that every portfolio as good as the best one meets.
func (b *branching) cutoff() limit {
	m := b.model
	l := limit{expression: m.objective, lower: math.Inf(-1), upper: b.upper}
	switch {
	case m.excess != nil:
		l.expression, l.upper = m.objective.plus(-b.upper, *m.excess), 0
	case l.spread != nil && l.spread.variance:
		// For any σ₀, σ² ≥ 2σ₀D − σ₀², since the CVaR deviation D at ½ is at most σ.
		sigma := max(math.Sqrt(b.best.spreads[l.spread]), 1e-3*m.loss)
		l.constant -= l.weight * sigma * sigma
		l.spread, l.weight = newSpread(Risk{Measure: CVaR, Level: 0.5}, l.spread.benchmark), 2*sigma*l.weight
	}
	_, terms := m.objective.at(b.best)
	l.upper += 1e-3 * (terms + math.Abs(l.upper)) // room for an interior
	return l
}
