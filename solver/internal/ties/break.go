package ties

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// A preference is first given firstWeight beside the objective, which places its
// optimum most exactly. While that buys it at the objective's expense, the weight
// shrinks by the same factor, up to mostWeights times.
const firstWeight, mostWeights = 0.01, 3

// mostRecoveries is how many of the dearer steps of recovery a preference is worth.
const mostRecoveries = 12

// Break replaces the best portfolio of closed bounds by the one that the rule prefers.
// If it is stopped, the best so far stays.
func Break(ctx context.Context, solve bound.Solver, b *bound.Bounds) {
	m := b.Model
	if !b.Within(b.Lower, b.Upper, bound.DefaultGap(m)) || m.Budgets() != nil {
		return // within a wide gap, there is no telling what is tied; risk budgets have one optimum
	}
	t := &tie{solve: solve, bounds: b, face: faceOf(ctx, b)}
	if t.face.IsPoint() {
		return
	}
	gain := vector.Plus(m.Gain.Linear, -1, t.slopes(m.Costs))
	switch objective := m.Objective.(type) {
	case model.Ratio:
		// Less trading would shrink the portfolio, so a return without a highest value is held.
		t.objective = objective.Below(b.Upper)
		if math.IsInf(room(m, b.Best), 1) || t.face.Varies(gain) && !t.prefer(ctx, m.Gain.Times(-1)) {
			t.face.Hold(gain)
		}
	case model.Direct:
		if t.objective = objective.Expression; objective.Deviation != nil {
			if t.face.Varies(gain) {
				t.prefer(ctx, m.Gain.Times(-1))
			}
		} else if m.Risk != nil {
			risk := *m.Risk
			risk.Deviation = risk.Deviation.Against(risk.Deviation.Benchmark) // it may be a limit's too
			t.prefer(ctx, risk)
		}
	default:
		return
	}
	if t.face.Varies(t.slopes(m.Turnover)) {
		trading := m.Zero()
		trading.Distance = m.Turnover
		t.prefer(ctx, trading)
	}
}

// faceOf returns a face that holds every optimum.
func faceOf(ctx context.Context, b *bound.Bounds) *lp.Face {
	if b.Face != nil {
		return b.Face(ctx)
	}
	m := b.Model
	free := slices.DeleteFunc(slices.Clone(m.Traded), func(j int) bool { return m.Lower[j] == m.Upper[j] })
	return lp.WholeSpace(free, m.NaturalUnits())
}

// tie is a set of optima among which to choose.
type tie struct {
	solve  bound.Solver
	bounds *bound.Bounds
	// objective is least on the set, and face holds it.
	objective model.Expression
	face      *lp.Face
}

// slopes returns those of a distance, which may be nil, at the best portfolio.
func (t *tie) slopes(d *model.Distance) []float64 {
	if d == nil {
		return t.bounds.Model.Zero().Linear
	}
	return d.Slopes(t.bounds.Best.Positions)
}

// prefer narrows the set to where a preference is least, and reports whether it could.
func (t *tie) prefer(ctx context.Context, preference model.Expression) bool {
	b, best := t.bounds, t.bounds.Best
	m, weight := t.onFace(), t.balance(preference)
	_, terms := t.objective.At(best)
	gap := bound.Gap{Relative: tolerance.Tie / 2, Absolute: tolerance.Tie*terms/2 + bound.DefaultGap(m.Minimising(t.objective)).Absolute/2}
	recoveries := 0
	for range mostWeights {
		weight *= firstWeight
		preferred := bound.New(m.Minimising(t.objective.Plus(weight, preference)), gap)
		preferred.Desist = func() bool {
			recoveries++
			return recoveries > mostRecoveries
		}
		preferred.Offer(preferred.Model.Evaluate(best.Positions))
		start := preferred.Best
		err := t.solve(ctx, preferred)
		switch ray := bound.AsRay(err); {
		case ctx.Err() != nil || preferred.Best == nil || ray != nil && t.isFlatAlong(ray.Direction):
			return false
		case ray != nil:
		case preferred.Best == start || b.Prefer(b.Model.Evaluate(preferred.Best.Positions)):
			trace.Mark(ctx, trace.TieBroken)
			if preferred.Face != nil {
				t.face = preferred.Face(ctx)
			}
			return true
		}
	}
	return false
}

// isFlatAlong reports whether the objective stays as it is along a direction.
func (t *tie) isFlatAlong(trade []float64) bool {
	m := t.bounds.Model
	value, terms := t.objective.At(m.EvaluateDirection(trade))
	return value <= tolerance.Tie*max(terms, m.GrossLoss(trade))
}

// onFace returns the model within the face, through the best portfolio.
func (t *tie) onFace() *model.Model {
	m, best := t.bounds.Model.Clone(), t.bounds.Best.Positions
	for j, position := range best {
		if _, free := slices.BinarySearch(t.face.Free, j); !free {
			m.Lower[j], m.Upper[j] = position, position
		}
	}
	for _, slopes := range t.face.Constants() {
		value := kernel.Dot(slopes, best)
		m.Limits = append(m.Limits, model.Limit{Key: model.Key{Kind: model.Linear}, Expression: model.Expression{Linear: slopes}, Lower: value, Upper: value})
	}
	return m
}

// balance returns the weight at which a preference changes as fast as the objective.
func (t *tie) balance(preference model.Expression) float64 {
	m, best := t.bounds.Model, t.bounds.Best
	lossUnit := m.LossUnit(best.Positions, m.LargestDeviation(best))
	units, steepest := m.Units(best.Positions, lossUnit), 0.0
	distance := vector.Plus(t.slopes(preference.Distance), math.Abs(preference.Cost), t.slopes(m.Costs))
	for _, j := range t.face.Free {
		steepest = max(steepest, units[j]*(math.Abs(preference.Linear[j])+math.Abs(distance[j])+preference.Weight*m.Data.Deviations()[j]))
	}
	unit := cmp.Or(t.objective.Weight, 1) * lossUnit
	if t.objective.Deviation.Squared() {
		unit *= lossUnit
	}
	return unit / cmp.Or(steepest, lossUnit)
}
