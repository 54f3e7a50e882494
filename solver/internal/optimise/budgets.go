package optimise

import (
	"context"
	"errors"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// checkBudgets returns nil if a model's risk budgets can be spent: if every portfolio
// within the limits has a positive risk, and one holds all that has a share.
func (s Solver) checkBudgets(ctx context.Context, m *model.Model) error {
	s = s.quiet()
	s.KeepTies = true
	solve := bound.Solver(func(ctx context.Context, b *bound.Bounds) error { return s.close(ctx, b, newton.Start{}) })
	safest := m.Minimising(m.Objective.Minimised())
	b, none := bound.New(safest, bound.DefaultGap(safest)), tolerance.Feasibility*m.Size.Loss
	b.Enough = func() bool { return b.Lower > none || b.Upper <= none }
	if err := solve(ctx, b); err != nil && !errors.Is(err, bound.ErrImprecise) {
		return err
	}
	if b.Upper <= none {
		return &bound.Unspent{Riskless: b.Best.Positions}
	}
	usual := m.Spend()
	if m.Value(m.Evaluate(m.Clamp(usual))) < math.Inf(1) {
		return nil
	}
	holding := safest.Clone()
	for j, share := range m.Budgets() {
		if share > 0 {
			holding.Lower[j] = max(m.Lower[j], tolerance.FeasibilityCeiling*usual[j])
		}
	}
	err := solve.Feasible(ctx, holding)
	if errors.Is(err, bound.ErrInfeasible) {
		if err = solve.Feasible(ctx, safest); err == nil {
			return &bound.Unspent{}
		}
	}
	if errors.Is(err, bound.ErrImprecise) {
		return nil
	}
	return err
}
