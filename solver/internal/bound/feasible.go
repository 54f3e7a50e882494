package bound

import (
	"context"

	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Feasible returns nil if some portfolio meets a model's limits, [ErrInfeasible] if
// none does, and otherwise what kept it from finding out.
func (solve Solver) Feasible(ctx context.Context, m *model.Model) error {
	m = m.With(model.Elastic{})
	for k, l := range m.Limits {
		if l.Kind == model.Risk {
			m.Limits[k].Slack = m.Size.Loss
		}
	}
	b := New(m, DefaultGap(m))
	b.Enough = func() bool { return b.Upper <= 0 || b.Lower > tolerance.Infeasibility }
	err := solve(ctx, b)
	switch {
	case b.Upper <= tolerance.Infeasibility:
		return nil
	case err == nil:
		return ErrInfeasible
	}
	return err
}
