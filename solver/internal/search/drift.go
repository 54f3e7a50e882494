package search

import (
	"cmp"
	"context"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

const (
	// drifted is the distance from the first guess, in natural units, at which a
	// solution may be no more than a point far along a flat set of optima.
	drifted = 100
	// The boxes in which a nearer optimum is sought start at firstBox, and grow by boxGrowth.
	firstBox, boxGrowth = 4, 20
)

// withoutDrift returns a solution near the model's first guess if one there proves as
// much, and otherwise the one that it is given.
//
// Where a set of optima has no end, nothing holds an iterate back: an interior point
// runs along it, and Newton's method follows a trade that pays nothing in its sample.
// Far out, rounding blurs both bounds.
func (s *search) withoutDrift(ctx context.Context, p *master.Master, far *master.Relaxation) (*master.Relaxation, error) {
	m, distance := s.model, 0.0
	home := master.Place{Positions: m.Guess()}
	for j, unit := range m.Units(home.Positions, m.LossUnit(home.Positions, 0)) {
		distance = max(distance, math.Abs(far.Positions[j]-home.Positions[j])/unit)
	}
	if distance <= drifted {
		// Beside cash at the risk-free rate, a ratio is the same all the way to holding nothing else.
		if far.Shrunk() > 3*firstBox {
			return cmp.Or(s.asGood(ctx, p, far, s.at, firstBox), far), nil
		}
		return far, nil
	}
	if s.bounds.Desists() {
		return nil, bound.ErrImprecise
	}
	for radius := float64(firstBox); radius < distance/3 && radius < m.Objective.Horizon(); radius *= boxGrowth {
		if near := s.asGood(ctx, p, far, home, radius); near != nil {
			return near, nil
		}
	}
	return far, nil
}

// asGood returns a solution in a box that proves as much as another, or nil.
func (s *search) asGood(ctx context.Context, p *master.Master, far *master.Relaxation, centre master.Place, radius float64) *master.Relaxation {
	near, err := p.Solve(ctx, s.Policy[s.failures:].Within(radius), centre, nil)
	if err != nil || near.IsRay || near.Held || math.IsInf(near.Proved(), -1) {
		return nil
	}
	if near.Proved() < far.Proved() && !s.bounds.Within(near.Proved(), far.Proved(), bound.DefaultGap(s.model).Times(0.1)) {
		return nil
	}
	trace.Mark(ctx, trace.Drift)
	return near
}
