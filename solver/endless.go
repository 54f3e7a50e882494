package solver

import (
	"context"
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// endless is the error of a search that has found a direction in which the
// objective improves for ever, on all scenarios and within all limits.
type endless struct {
	direction []float64
	// limit is the ratio that the direction approaches, or zero.
	limit float64
}

func (*endless) Error() string { return "the objective improves without end" }

// follow checks on all scenarios a direction that a master found endless.
func (s *search) follow(direction *portfolio) error {
	m := s.model
	if m.excess == nil {
		if m.improvesAlong(direction) {
			return &endless{direction: direction.positions}
		}
		return nil
	}
	// Where the limits form a cone, the direction is itself a portfolio.
	s.try(m.clamp(direction.positions))
	if value := m.value(direction); !s.closed() && (value <= 0 || s.within(s.lower, value, s.gap)) {
		return &endless{direction: direction.positions, limit: m.reported(value)}
	}
	return nil
}

// improvesAlong reports whether the objective falls without end in a direction
// that keeps to every limit.
func (m *model) improvesAlong(direction *portfolio) bool {
	noise := feasibility * m.grossLoss(direction.positions)
	if s := m.objective.spread; s != nil && s.variance && math.Sqrt(direction.spreads[s]) > noise {
		return false // a variance outgrows any gain
	}
	_, terms := m.objective.at(direction)
	return !m.elastic && m.value(direction) < -feasibility*terms-noise/1e3
}

// isRemote reports positions far beyond any size that the problem suggests.
func (m *model) isRemote(positions []float64) bool {
	most := 1e6
	if m.excess != nil {
		most = 1e3 // a ratio closes in on its limit long before it gets there
	}
	return m.grossLoss(positions) > most*m.ample*m.typical
}

// drowns reports positions so large that rounding in their losses could exceed
// the default gap.
func (m *model) drowns(p *portfolio) bool {
	value, _ := m.objective.at(p)
	return epsilon*m.grossLoss(p.positions) > defaultRelativeGap*max(p.deviation(), m.loss, math.Abs(value))
}

// checkAttained tests whether a ratio has closed its gap only by going far out
// along a direction that does as well.
func (s *search) checkAttained(ctx context.Context) error {
	m := s.model
	if m.excess == nil || !m.isRemote(s.best.positions) {
		return nil
	}
	direction := s.directionTo(s.best.positions)
	if !s.within(s.lower, m.value(direction), s.gap) {
		// What is left of the portfolio's finite part can spoil that direction.
		best, err := s.bestDirection(ctx)
		if isUnsolved(err) {
			return nil
		} else if err != nil {
			return err
		}
		direction = best
	}
	if value := m.value(direction); s.within(s.lower, value, s.gap) {
		return &endless{direction: direction.positions, limit: m.reported(value)}
	}
	return nil
}

// bestDirection measures the endless direction in which the master's ratio is best.
func (s *search) bestDirection(ctx context.Context) (*portfolio, error) {
	m := s.model
	p := newMaster(m, s.data)
	p.addHinges(s.partitions)
	scale := p.frame(place{positions: m.guess()}).Scale
	cone := lp.Frame{Origin: make([]float64, len(scale)), Scale: scale}
	excess := p.denominator(cone)
	excess.Constant = 0
	answer, _, err := lp.SolveRatio(ctx, s.engineOf(s.engine), p.Recession(scale), excess, cone, nil, m.loss)
	if err != nil {
		return nil, err
	}
	return m.evaluate(s.data, m.direction(answer.Point, scale), 0), nil
}

// directionTo measures the trade from the model's first guess to positions.
func (s *search) directionTo(positions []float64) *portfolio {
	m, origin := s.model, s.model.guess()
	trade := scaled(origin, -1)
	kernel.Axpy(trade, 1, positions)
	return m.evaluate(s.data, m.direction(trade, m.positionUnits(origin, m.loss)), 0)
}

// checkRunaway tests whether positions that have grown large lie in an endless
// direction, which masters that fit a band too well are slow to find.
func (s *search) checkRunaway(positions []float64) error {
	m, origin := s.model, s.model.guess()
	if m.excess != nil || m.grossLoss(positions) <= 10*max(m.grossLoss(origin), m.loss) {
		return nil
	}
	return s.follow(s.directionTo(positions))
}

// direction returns the positions of a master's ray, without its dust.
func (m *model) direction(point, units []float64) []float64 {
	out := make([]float64, len(m.lower))
	length := 0.0
	for j := range out {
		length = max(length, math.Abs(point[j])/units[j])
	}
	for j := range out {
		if math.Abs(point[j]) > 1e-12*length*units[j] {
			out[j] = min(max(point[j], lp.Recede(m.lower[j])), lp.Recede(m.upper[j]))
		}
	}
	return out
}
