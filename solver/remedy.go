package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/lp"
)

// remedy returns the least move of one limit that makes a model feasible, or
// nil if no move does.
func (s *session) remedy(ctx context.Context, m *model, name string) (*Remedy, error) {
	if name == maxPositionsLimit {
		return s.morePositions(ctx, m)
	}
	if name != boundsLimit {
		return s.leastMove(ctx, m.yielding(name, m.lowerNames, m.upperNames), name)
	}
	// All the minima move together, or else all the maxima.
	none := make([]string, len(m.lower))
	remedy, err := s.leastMove(ctx, m.yielding(name, m.lowerNames, none), name)
	if remedy == nil && err == nil {
		remedy, err = s.leastMove(ctx, m.yielding(name, none, m.upperNames), name)
	}
	if remedy != nil {
		remedy.Reachable = nil
	}
	return remedy, err
}

// leastMove solves a model from yielding.
func (s *session) leastMove(ctx context.Context, m *model, name string) (*Remedy, error) {
	b := newBounds(m, gap{relative: 1e-7, absolute: 1e-10})
	if !slices.ContainsFunc(m.limits, func(l limit) bool { return l.give > 0 }) {
		return nil, nil
	}
	if err := s.patiently(ctx, func(ctx context.Context) error { return s.close(ctx, b, nil) }); err != nil {
		if errors.Is(err, errInfeasible) || errors.Is(err, errImprecise) {
			return nil, nil
		}
		return nil, err
	}
	remedy := &Remedy{Limit: name}
	for _, l := range m.limits {
		if beyond, _ := m.breach(l, b.best); l.give > 0 && beyond > math.Abs(remedy.Move) {
			value, _ := l.at(b.best)
			remedy.Move, remedy.Reachable = math.Copysign(beyond, value-l.upper), &value
		}
	}
	if remedy.Move == 0 {
		return nil, nil
	}
	return remedy, nil
}

// yielding returns the model that minimises the move of one named limit. The
// bounds that yield are those that have the name in the given lists.
func (m *model) yielding(name string, lowerNames, upperNames []string) *model {
	out := m.minimising(m.zero())
	out.elastic = true
	positionUnit := medianPositive(m.positionUnits(m.guess(), m.loss))
	for k, l := range out.limits {
		switch {
		case l.name != name:
		case l.spread != nil:
			out.limits[k].give = m.loss
		default:
			out.limits[k].give = positionUnit * cmp.Or(lp.Largest(l.linear), 1)
		}
	}
	for _, j := range m.traded {
		if lowerNames[j] != name && upperNames[j] != name {
			continue
		}
		l := limit{name: name, expression: m.zero(), lower: math.Inf(-1), upper: math.Inf(1), give: positionUnit}
		l.linear[j] = 1
		if lowerNames[j] == name {
			l.lower, out.lower[j] = m.lower[j], math.Inf(-1)
		}
		if upperNames[j] == name {
			l.upper, out.upper[j] = m.upper[j], math.Inf(1)
		}
		if rangeOf(l.lower, l.upper) != (Range{}) {
			out.limits = append(out.limits, l)
		}
	}
	return out
}

// morePositions finds by bisection the least max_positions that is feasible.
func (s *session) morePositions(ctx context.Context, m *model) (*Remedy, error) {
	tooFew, enough := m.rules.most, len(m.traded)+1
	for tooFew+1 < enough {
		trial := m.clone()
		trial.rules = &rules{most: (tooFew + enough) / 2, least: m.rules.least, lots: m.rules.lots}
		switch err := s.feasible(ctx, trial); {
		case err == nil:
			enough = trial.rules.most
		case errors.Is(err, errInfeasible), errors.Is(err, errImprecise):
			tooFew = trial.rules.most
		default:
			return nil, err
		}
	}
	if enough > len(m.traded) {
		return nil, nil
	}
	return &Remedy{Limit: maxPositionsLimit, Move: float64(enough - m.rules.most), Reachable: new(float64(enough))}, nil
}

func (r Remedy) sentence(m *model) string {
	isRisk := slices.ContainsFunc(m.limits, func(l limit) bool { return l.name == r.Limit && l.spread != nil })
	switch {
	case isRisk:
		return fmt.Sprintf("The least risk that %q can reach is %.6g.", r.Limit, *r.Reachable)
	case r.Reachable != nil:
		return fmt.Sprintf("%q must move by %.6g, to %.6g.", r.Limit, r.Move, *r.Reachable)
	}
	return fmt.Sprintf("%q must move by %.6g.", r.Limit, r.Move)
}
