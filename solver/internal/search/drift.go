package search

import (
	"cmp"
	"context"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Where a set of optima has no end, nothing holds an iterate back: an interior point
// runs along it, and Newton's method follows a trade that pays nothing in its sample.
// Far out, rounding blurs both bounds. This file keeps drift out of the three things that
// a search carries on: a master's solution, the best portfolio, and the next centre.

const (
	// drifted is the distance from the first guess, in natural units, at which a
	// solution may be no more than a point far along a flat set of optima.
	drifted = 100
	// The boxes in which a nearer optimum is sought start at firstBox, and grow by boxGrowth.
	firstBox, boxGrowth = 4, 20
)

// home is a model's first guess, with the units there.
type home struct {
	positions, units []float64
}

func homeOf(m *model.Model) home {
	guess := m.Guess()
	return home{guess, m.Units(guess, m.LossUnit(guess, 0))}
}

// distance returns how many units positions are from home.
func (h home) distance(positions []float64) (distance float64) {
	for j, unit := range h.units {
		distance = max(distance, math.Abs(positions[j]-h.positions[j])/unit)
	}
	return distance
}

// withoutDrift returns a solution near the model's first guess if one there proves as
// much, and otherwise the one that it is given.
func (s *search) withoutDrift(ctx context.Context, p *master.Master, far *master.Relaxation) (*master.Relaxation, error) {
	home := homeOf(s.model)
	distance := home.distance(far.Positions)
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
	nearest := home.distance(far.Pinned(home.positions))
	for radius := float64(firstBox); radius < distance/3 && radius < s.model.Objective.Horizon(); radius *= boxGrowth {
		if radius < nearest {
			continue
		}
		if near := s.asGood(ctx, p, far, master.Place{Positions: home.positions}, radius); near != nil {
			return near, nil
		}
	}
	return far, nil
}

// asGood returns a solution inside a box that proves as much as another, if only nothing, or nil.
func (s *search) asGood(ctx context.Context, p *master.Master, far *master.Relaxation, centre master.Place, radius float64) *master.Relaxation {
	own := s.Policy.WithoutReserve() // which is too slow to be asked again for each box
	near, err := p.Solve(ctx, own[min(s.failures, len(own)-1):].Within(radius), centre, nil)
	if err != nil || near.IsRay || near.Held {
		return nil
	}
	if near.Proved() < far.Proved() && !s.bounds.Within(near.Proved(), far.Proved(), bound.DefaultGap(s.model).Times(0.1)) {
		return nil
	}
	trace.Mark(ctx, trace.Drift)
	return near
}

// preferNearer takes a candidate in place of a best portfolio that is only as good, and has drifted.
func (s *search) preferNearer(candidate *model.Portfolio) {
	if best := s.bounds.Best; best != nil && vector.Largest(best.Positions) > drifted*max(vector.Largest(candidate.Positions), s.model.Size.Ample) {
		s.bounds.Prefer(candidate)
	}
}

// strays reports a candidate that is far larger than the best portfolio. A frame around it
// would be as much coarser, and send the next one further still.
func (s *search) strays(candidate, best *model.Portfolio) bool {
	return !candidate.IsDirection() && s.model.Reach(candidate.Positions) > 2*max(s.model.Reach(best.Positions), 1)
}
