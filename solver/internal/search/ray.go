package search

import (
	"context"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// runaway is the multiple of the first guess's gross loss at which positions are
// tested for lying in an unbounded direction.
const runaway = 10

// follow checks on all scenarios a direction in which a master has no end, and
// returns a [bound.Ray] if the model has none there either.
func (s *search) follow(direction *model.Portfolio) error {
	switch s.model.Objective.(type) {
	case model.Ratio:
		// Where the limits form a cone, the direction is itself a portfolio.
		if s.Try(s.model.Clamp(direction.Positions)); !s.bounds.Closed() {
			return s.approaches(direction)
		}
	case model.Direct:
		if s.model.ImprovesAlong(direction) {
			return &bound.Ray{Direction: direction.Positions}
		}
	}
	return nil
}

// approaches returns a ray if no portfolio has a better ratio than a direction tends to.
func (s *search) approaches(direction *model.Portfolio) error {
	b := s.bounds
	if value := s.model.Value(direction); value <= 0 || b.Within(b.Lower, value, b.Gap) {
		return &bound.Ray{Direction: direction.Positions, Limit: s.model.Objective.Reported(value)}
	}
	return nil
}

// checkRunaway tests whether positions that have grown large lie in an unbounded
// direction, which masters that fit a band too well are slow to find.
func (s *search) checkRunaway(positions []float64) error {
	m := s.model
	if _, direct := m.Objective.(model.Direct); direct && m.GrossLoss(positions) > runaway*max(m.GrossLoss(m.Guess()), m.Size.Loss) {
		return s.follow(s.directionTo(positions))
	}
	return nil
}

// checkAttained tests whether a ratio has closed its gap, or lost its risk, only by going
// far out along a direction that does as well.
func (s *search) checkAttained(ctx context.Context) error {
	m, best := s.model, s.bounds.Best
	ratio, ok := m.Objective.(model.Ratio)
	if !ok || best == nil {
		return nil
	}
	// An outsized instrument can put the first guess itself beyond the horizon.
	far := m.Reach(best.Positions) > max(ratio.Horizon(), 2*m.Reach(m.Guess()))
	if s.bounds.Riskless() {
		far = homeOf(m).distance(best.Positions) > tolerance.Remote // in a combination that has no gross loss, say
	}
	if !far {
		return nil
	}
	if ray := s.approaches(s.directionTo(best.Positions)); ray != nil {
		return ray
	}
	// What is left of the portfolio's finite part can spoil that direction.
	direction, err := s.master().BestDirection(ctx, s.Policy, ratio)
	if lp.Unsolved(err) {
		return nil
	} else if err != nil {
		return err
	}
	return s.approaches(m.EvaluateDirection(direction))
}

// directionTo measures the trade from the model's first guess to positions.
func (s *search) directionTo(positions []float64) *model.Portfolio {
	m := s.model
	return m.EvaluateDirection(m.Direction(vector.Plus(positions, -1, m.Guess()), m.NaturalUnits()))
}
