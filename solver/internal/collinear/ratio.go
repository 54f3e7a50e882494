package collinear

import (
	"context"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
)

// shrink returns the [model.Size.Shrink] and Least of a rebased model. It solves roughly for
// the least risk, since a portfolio that can shrink until it is as small as what a confined
// combination pays has that combination to trade as if it were free.
func shrink(ctx context.Context, m *model.Model, solve bound.Solver) (most float64, sizes []float64) {
	ratio, ok := m.Objective.(model.Ratio)
	if !ok || m.Budgets() != nil {
		return 0, nil
	}
	for j, extent := range m.Size.Extents {
		if pays := extent * m.Data.Deviations()[j]; pays > 0 {
			most = max(most, m.Size.Loss/pays)
		}
	}
	if most == 0 {
		return 0, nil
	}
	least := m.Minimising(ratio.Risk)
	least.Limits = append(least.Limits, model.Limit{Key: model.Key{Kind: model.Return}, Expression: ratio.Excess, Upper: math.Inf(1)})
	b := bound.New(least, bound.Gap{Relative: 0.5})
	b.Desist = func() bool { return true }
	b.Enough = func() bool { return b.Upper < m.Size.SmallLoss() }
	if solve(ctx, b) == nil && b.Lower > 0 {
		most = min(most, m.Size.Loss/b.Lower)
	}
	// Whatever it still holds, such as cash or a benchmark, grows as much in a ratio's linear form.
	held := m.Guess()
	if b.Best != nil {
		held = b.Best.Positions
	}
	for j, extent := range m.Size.Extents {
		if m.Data.Deviations()[j] == 0 && extent == 0 {
			extent = m.Size.Ample
		}
		sizes = append(sizes, max(extent, math.Abs(held[j])))
	}
	return most, sizes
}
