package mip

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// askHiGHS looks for positions that keep to the rules and to the limits that need no
// scenarios, and hands them to the local search. That is a question of whole numbers
// alone, where presolve and cutting planes see at once what branching would enumerate:
// that ten sectors need ten names, or that lots of 0.3 never add up to one.
//
// It is asked only if no portfolio is known, or for a remedy: how far one of those limits
// must move. There its bound is taken too.
func (s *search) askHiGHS(ctx context.Context) error {
	m := s.model.Implied()
	m.Limits = slices.DeleteFunc(m.Limits, func(l model.Limit) bool { return l.Deviation != nil })
	remedy := slices.ContainsFunc(m.Limits, func(l model.Limit) bool { return !l.Rigid() })
	if _, _, missing := highs.Library(); missing != nil || !remedy && s.bounds.Best != nil {
		return nil //nolint:nilerr // the search goes on without it
	}
	if trace.Mark(ctx, trace.MixedInteger); !remedy {
		m = m.Minimising(m.Zero())
	}
	p := master.New(m, nil)
	units := p.Frame(master.Place{Positions: m.Guess()}).Scale
	for j, lot := range m.Rules.Lots {
		units[j] = cmp.Or(lot, units[j]) // so that a common divisor is plain to see
	}
	program, valueUnit := p.Scaled(units)
	point, least, err := highs.SolveDiscrete(ctx, program, discreteOf(m, units), nil)
	switch {
	case errors.Is(err, lp.ErrInfeasible):
		return bound.ErrInfeasible
	case lp.Unsolved(err):
		return nil
	case err != nil:
		return err
	}
	for j := range m.Lower {
		if point[j] == m.Current[j]/units[j] {
			point[j] = m.Current[j]
		} else {
			point[j] *= units[j]
		}
	}
	if s.adopt(rounded(s.model, point)); remedy {
		s.bounds.Raise(least * valueUnit)
	}
	return nil
}

// discreteOf writes the rules in variables of the given sizes. A position without finite
// bounds can have no switch, and so is left free.
func discreteOf(m *model.Model, units []float64) (d lp.Discrete) {
	for j, lot := range m.Rules.Lots {
		d.Lots = append(d.Lots, lot/units[j])
	}
	d.Counts = make([]lp.Count, len(m.Rules.Counts))
	for k, c := range m.Rules.Counts {
		d.Counts[k].Most = c.Most
	}
	for _, j := range m.Traded {
		for _, of := range model.Subjects {
			if !m.Rules.Switches(of, j) || math.IsInf(m.Upper[j]-m.Lower[j], 0) {
				continue
			}
			for k, c := range m.Rules.Counts {
				if c.Of == of && c.Covers(j) {
					d.Counts[k].Switches = append(d.Counts[k].Switches, len(d.Switches))
				}
			}
			d.Switches = append(d.Switches, lp.Switch{Variable: j, Centre: m.Centre(of, j) / units[j], Least: m.Rules.Least[of][j].Size / units[j]})
		}
	}
	return d
}

// boxed returns the model with its infinite bounds replaced by distant ones, which leave
// each position free to be closed or to stay as it is.
func boxed(m *model.Model) *model.Model {
	const distant = 100 // in natural units
	out, centre := m.Implied(), m.Guess()
	for j, unit := range m.NaturalUnits() {
		if m.Size.Summed != nil {
			unit = max(unit, m.Size.Ample) // any one position may have to make up the sum
		}
		unit = max(unit, m.Rules.Lots[j], m.Rules.Least[model.Positions][j].Size, m.Rules.Least[model.Trades][j].Size)
		if math.IsInf(out.Lower[j], 0) {
			out.Lower[j] = min(centre[j], 0, m.Current[j], out.Upper[j]) - distant*unit
		}
		if math.IsInf(out.Upper[j], 0) {
			out.Upper[j] = max(centre[j], 0, m.Current[j], out.Lower[j]) + distant*unit
		}
	}
	return out
}
