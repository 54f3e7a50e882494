package diagnose

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Remedy is the least move of one limit that settles a conflict.
type Remedy struct {
	Limit      string
	Move       float64
	Reachable  *float64
	Sufficient bool
}

func (r Remedy) sentence(key model.Key) string {
	switch {
	case key.Kind == model.Risk:
		return fmt.Sprintf("The least risk that %q can reach is %.6g.", r.Limit, *r.Reachable)
	case r.Reachable != nil:
		return fmt.Sprintf("%q must move by %.6g, to %.6g.", r.Limit, r.Move, *r.Reachable)
	}
	return fmt.Sprintf("%q must move by %.6g.", r.Limit, r.Move)
}

// remedy returns the least move of one limit that makes a model feasible, or nil if
// no move does.
func (d *diagnosis) remedy(ctx context.Context, m *model.Model, key model.Key) (*Remedy, error) {
	switch key.Kind {
	case model.Fixed, model.LotSizes:
		return nil, nil
	case model.MinSize:
		return d.smallerSize(ctx, m, key)
	case model.Cardinality:
		return d.higherCount(ctx, m, key)
	case model.CommonBounds:
		// All the minima move together, or else all the maxima.
		remedy, err := d.leastMove(ctx, elastic(m, key, true, false), key)
		if remedy == nil && err == nil {
			remedy, err = d.leastMove(ctx, elastic(m, key, false, true), key)
		}
		if remedy != nil {
			remedy.Reachable = nil
		}
		return remedy, err
	case model.PositionBounds, model.Budget, model.Linear, model.Return, model.Exposure, model.Risk:
		return d.leastMove(ctx, elastic(m, key, true, true), key)
	}
	panic("diagnose: unknown kind of limit")
}

// leastMove solves an elastic model.
func (d *diagnosis) leastMove(ctx context.Context, m *model.Model, key model.Key) (*Remedy, error) {
	if !slices.ContainsFunc(m.Limits, func(l model.Limit) bool { return !l.Rigid() }) {
		return nil, nil
	}
	b := bound.New(m, bound.Gap{Relative: tolerance.RelativeGap, Absolute: tolerance.Infeasibility})
	if err := d.solve(ctx, b); errors.Is(err, bound.ErrInfeasible) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	remedy := &Remedy{Limit: key.Name}
	for _, l := range m.Limits {
		if beyond, _ := m.Violation(l, b.Best); !l.Rigid() && beyond > math.Abs(remedy.Move) {
			value, _ := l.At(b.Best)
			remedy.Move, remedy.Reachable = math.Copysign(beyond, value-l.Upper), &value
		}
	}
	if remedy.Move == 0 {
		return nil, nil
	}
	return remedy, nil
}

// elastic returns the model that minimises the move of one limit. If that sets bounds,
// the lower ones yield, or the upper ones, or both.
func elastic(m *model.Model, key model.Key, lower, upper bool) *model.Model {
	out, unit := m.With(model.Elastic{}), vector.MedianPositive(m.NaturalUnits())
	for k, l := range out.Limits {
		switch {
		case l.Key != key:
		case l.Kind == model.Risk:
			out.Limits[k].Slack = m.Size.Loss
		default:
			out.Limits[k].Slack = unit * cmp.Or(vector.Largest(l.Linear), 1)
		}
	}
	for _, j := range m.Traded {
		l := model.Limit{Key: key, Lower: math.Inf(-1), Upper: math.Inf(1), Slack: unit}
		if lower && m.LowerKeys[j] == key {
			l.Lower, out.Lower[j] = m.Lower[j], math.Inf(-1)
		}
		if upper && m.UpperKeys[j] == key {
			l.Upper, out.Upper[j] = m.Upper[j], math.Inf(1)
		}
		if !math.IsInf(l.Lower, 0) || !math.IsInf(l.Upper, 0) {
			l.Expression = m.Zero()
			l.Linear[j] = 1
			out.Limits = append(out.Limits, l)
		}
	}
	return out
}
