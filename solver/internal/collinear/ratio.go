package collinear

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// allowShrinking sets the [model.Size.Shrink] and Least of a ratio. It solves roughly for
// the least risk, since a portfolio that can shrink until it is as small as what a confined
// combination pays has that combination to trade as if it were free. The fixed positions with
// their best hedge are one such combination.
func allowShrinking(ctx context.Context, m *model.Model, solve bound.Solver) {
	ratio, ok := m.Objective.(model.Ratio)
	if !ok || m.Budgets() != nil {
		return
	}
	most := cancellation(ctx, m)
	for j, extent := range m.Size.Extents {
		if pays := extent * m.Data.Deviations()[j]; pays > 0 {
			most = max(most, m.Size.Loss/pays)
		}
	}
	if most == 0 {
		return
	}
	least := m.Minimising(ratio.Risk)
	least.Limits = append(least.Limits, model.Limit{Key: model.Key{Kind: model.Return}, Expression: ratio.Excess, Upper: math.Inf(1)})
	b := bound.New(least, bound.Gap{Relative: 0.5})
	b.Desist = func() bool { return true }
	b.Enough = func() bool { return b.Upper < m.Size.SmallLoss() }
	if solve(ctx, b) == nil && b.Lower > 0 {
		most = min(most, m.Size.Loss/b.Lower)
	}
	held := m.Guess()
	if b.Best != nil {
		held = b.Best.Positions
	}
	m.Size.Shrink, m.Size.Least = most, make([]float64, len(held))
	for j, position := range held {
		extent := 0.0
		if m.Size.Extents != nil {
			extent = m.Size.Extents[j]
		}
		if m.Data.Deviations()[j] == 0 && extent == 0 {
			extent = m.Size.Ample
		}
		m.Size.Least[j] = max(extent, math.Abs(position))
	}
}

// cancellation returns how many times smaller than the natural loss the other instruments
// may make the deviation of a ratio's fixed positions. It is zero unless they repeat one of
// those nearly, but not exactly.
func cancellation(ctx context.Context, m *model.Model) (most float64) {
	data, movable, fixed := seenBy(m), class{pivot: tolerance.IllConditioned}, class{pivot: tolerance.IllConditioned}
	for j, deviation := range data.Deviations() {
		if deviation > 0 && m.Lower[j] < m.Upper[j] {
			movable.columns = append(movable.columns, j)
		} else if deviation > 0 && m.Lower[j] != 0 {
			fixed.columns = append(fixed.columns, j)
		}
	}
	if _, ratio := m.Objective.(model.Ratio); !ratio || fixed.columns == nil || len(movable.columns) > max(data.Rows(), fewColumns) {
		return 0
	}
	for _, c := range find(ctx, data, sampleFor(data, len(movable.columns)+len(fixed.columns)), movable, fixed) {
		if !slices.Contains(fixed.columns, c.Column) || ctx.Err() != nil {
			continue
		}
		losses, pays := data.CompensatedDistribution(c.Weights, nil), 0.0
		for row, loss := range losses.Losses {
			pays += losses.Probability(int32(row)) * math.Abs(loss-losses.Mean)
		}
		if times := m.Size.Loss / math.Abs(m.Lower[c.Column]*pays); pays > tolerance.Null*m.GrossLoss(c.Weights) && times > tolerance.Distant {
			most = max(most, times)
		}
	}
	return most
}
