package master

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// ratio is the goal of a master that minimises its program's objective divided by
// the excess return, which [lp.SolveRatio] makes linear.
type ratio struct {
	*Master
	model.Ratio
}

func (p ratio) solve(ctx context.Context, engine lp.Engine, program *lp.Program, frame lp.Frame, hint *lp.Prices) (*lp.Answer, bool, error) {
	d, cone := p.denominator(frame), *program
	// Whatever a portfolio that has shrunk still holds grows as much in the linear form.
	cone.Spans = slices.Clone(cone.Spans)
	for j, size := range p.Model.Size.Least {
		cone.Spans[j] = max(cone.Spans[j], d.Shrink*size)
	}
	return lp.SolveRatio(ctx, engine, &cone, d, frame, hint, p.lossUnit(frame))
}

// denominator returns the excess return in the master's variables.
func (p ratio) denominator(frame lp.Frame) lp.Denominator {
	m := p.Model
	remoteness := max(m.GrossLoss(frame.Origin[:len(m.Lower)])/max(m.GrossLoss(m.Guess()), m.Size.Loss), 1)
	d := lp.Denominator{Coefficients: make([]float64, len(p.Cost)), Constant: p.Excess.Constant, Shrink: remoteness * m.Size.Shrink, Remoteness: remoteness}
	copy(d.Coefficients, p.Excess.Linear)
	d.Coefficients[p.costVariable()] = p.Excess.Cost
	if p.Excess.Budgets != nil {
		d.Coefficients[p.geometricVariable()] = -p.Excess.Geometric
	}
	reach := 0.0
	for j, coefficient := range p.Excess.Linear {
		reach = max(reach, math.Abs(coefficient)*frame.Scale[j])
	}
	d.Typical = max(kernel.Dot(d.Coefficients, frame.Origin)+d.Constant, reach/10, m.Size.SmallLoss())
	return d
}

// lossUnit returns the unit of a loss in a frame.
func (p ratio) lossUnit(frame lp.Frame) float64 {
	switch {
	case len(p.Terms) > 0:
		return frame.Scale[p.ThresholdVariable(0)]
	case len(p.curves) > 0:
		return frame.Scale[p.curveVariable(0, curveThreshold)]
	}
	return p.Model.LossUnit(frame.Origin[:len(p.Model.Lower)], 0)
}

// checkDefined looks for a proof that the master allows no excess return beyond rounding.
func (p ratio) checkDefined(ctx context.Context, engine lp.Engine, at Place) error {
	m := p.Model
	if m.Budgets() != nil {
		return nil // the search has begun from positions that are all held
	}
	shortfall := New(m.Minimising(p.Excess.Times(-1)), p.partitions).WithCuts(p.bundles.OfLimits())
	answer, err := lp.Solve(ctx, engine, &shortfall.Program, shortfall.Frame(at), nil)
	if lp.Unsolved(err) {
		return nil
	} else if err != nil {
		return err
	}
	// The frame's unit is huge where a combination with a return has almost no risk.
	constant, natural := math.Abs(p.Excess.Constant), vector.Largest(p.Excess.Linear)*m.Size.Ample
	rounding := min(tolerance.Feasibility*(answer.Unit+constant), tolerance.FeasibilityCeiling*(natural+constant))
	if -answer.Bound <= rounding+tolerance.FeasibilityFloor*m.Size.Loss {
		return bound.ErrNoExcess
	}
	return nil
}

// ray finds none, since the linear form of a ratio has an optimum along any ray.
func (ratio) ray(context.Context, lp.Engine, lp.Frame) (*lp.Answer, error) { return nil, nil }

// BestDirection returns the unbounded direction in which a ratio is best, over the
// cells of some partitions.
func (p *Master) BestDirection(ctx context.Context, engine lp.Engine, objective model.Ratio) ([]float64, error) {
	m := p.Model
	cone := p.Frame(Place{Positions: m.Guess()}).AtZero()
	excess := ratio{p, objective}.denominator(cone)
	excess.Constant = 0
	answer, _, err := lp.SolveRatio(ctx, engine, p.Recession(cone.Scale), excess, cone, nil, m.Size.Loss)
	if err != nil {
		return nil, err
	}
	return m.Direction(answer.Point, cone.Scale), nil
}
