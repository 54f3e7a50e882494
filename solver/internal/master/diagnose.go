package master

import (
	"context"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Diagnose finds out why a master has no optimum, by solving programs that always
// have one. An infeasible relaxation proves the model infeasible. An unbounded one
// proves nothing, but its ray, which Diagnose returns, shows where to refine. If
// the master is neither, the error is [lp.ErrUnsolved].
func (p *Master) Diagnose(ctx context.Context, engine lp.Engine, at Place) (*Relaxation, error) {
	if err := p.CheckFeasible(ctx, engine, at); err != nil {
		return nil, err
	}
	frame := p.Frame(at)
	ray, err := p.goal.ray(ctx, engine, frame)
	switch {
	case err != nil:
		return nil, err
	case ray == nil:
		return nil, lp.ErrUnsolved
	}
	return p.along(ray, frame), nil
}

// CheckFeasible returns [bound.ErrInfeasible] or [bound.ErrNoExcess] if it can
// prove that of the master.
func (p *Master) CheckFeasible(ctx context.Context, engine lp.Engine, at Place) error {
	if p.Model.Reach(at.Positions) > tolerance.Distant {
		at = Place{Positions: p.Model.Guess()} // a violation would be lost in so wide a frame
	}
	violation, err := lp.Violation(ctx, engine, &p.Program, p.Frame(at))
	switch {
	case violation > tolerance.Infeasibility:
		return bound.ErrInfeasible
	case err != nil && !lp.Unsolved(err):
		return err
	}
	return p.goal.checkDefined(ctx, engine, at)
}
