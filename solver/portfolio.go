package solver

import (
	"math"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// feasibility is how far a limit may be broken, relative to its scale.
const feasibility = 1e-9

// portfolio is a set of positions with its risks on all scenarios.
type portfolio struct {
	positions []float64
	// unit is one, or zero for a direction: a trade, seen from so far away that
	// constants, benchmarks and today's holdings vanish.
	unit    float64
	cost    float64
	spreads map[*spread]float64
	// thresholds has each hinge's c, as a loss.
	thresholds map[*hinge]float64
}

// evaluate measures positions, or a direction, by a pass over the scenarios.
func (m *model) evaluate(data *passes, positions []float64, unit float64) *portfolio {
	p := &portfolio{
		positions: positions, unit: unit, cost: m.costs.at(positions, unit),
		spreads: make(map[*spread]float64), thresholds: make(map[*hinge]float64),
	}
	for _, e := range m.expressions() {
		p.measure(data, e.spread)
	}
	return p
}

// measure adds a spread, if not nil, to those that the portfolio knows.
func (p *portfolio) measure(data *passes, s *spread) {
	if _, known := p.spreads[s]; known || s == nil {
		return
	}
	value := 0.0
	if s.variance {
		value = riskcore.Variance(data.lossesOf(p, s), data.Probabilities())
	}
	for _, h := range s.hinges {
		risk, threshold := h.risk(data.lossesOf(p, s), data.Probabilities())
		value += h.weight * (risk - data.meanLoss(p, s))
		p.thresholds[h] = threshold
	}
	p.spreads[s] = value
}

// deviation returns the portfolio's largest spread, as a loss.
func (p *portfolio) deviation() (most float64) {
	for s, value := range p.spreads {
		if s.variance {
			value = math.Sqrt(value)
		}
		most = max(most, value)
	}
	return most
}

// breach returns how far a portfolio is beyond a limit, negative if it is
// within, and how much of that is put down to rounding.
func (m *model) breach(l limit, p *portfolio) (beyond, allowed float64) {
	value, terms := l.at(p)
	lower, upper := l.lower, l.upper
	if p.unit == 0 {
		lower, upper = lp.Recede(lower), lp.Recede(upper)
	}
	// Scale is what the limit measures of a portfolio of a given size.
	scale := func(position, loss float64) float64 {
		switch {
		case l.spread != nil || l.name == minReturnLimit:
			return loss
		case l.distance != nil:
			return position
		}
		return position * lp.Largest(l.linear)
	}
	beyond = max(lower-value, value-upper)
	own := scale(lp.Largest(m.onTraded(p.positions)), m.grossLoss(p.positions))
	if p.unit == 0 {
		return beyond, feasibility * (terms + 1e-3*own)
	}
	// The tolerance has a floor, for where all the terms are themselves rounding,
	// and a ceiling, so that no portfolio meets a limit by growing huge.
	natural := max(scale(m.ample, m.ample*m.typical), lp.FiniteSize(lower, upper))
	return beyond, feasibility * min(terms+1e-3*min(own, natural), 1e3*natural)
}

// meets reports whether a portfolio meets a limit, to rounding.
func (m *model) meets(l limit, p *portfolio) bool {
	beyond, allowed := m.breach(l, p)
	return beyond <= allowed
}

// value returns the model's objective at a portfolio within its bounds, or +Inf
// if the portfolio breaks a limit or, for a ratio, has no excess return.
func (m *model) value(p *portfolio) float64 {
	value, _ := m.objective.at(p)
	if m.elastic {
		value = -p.unit
	}
	for _, l := range m.limits {
		if l.give > 0 {
			beyond, _ := m.breach(l, p)
			value = max(value, beyond/l.give)
		} else if !m.meets(l, p) {
			return math.Inf(1)
		}
	}
	if m.rules != nil && !m.rules.allow(m, p.positions) {
		return math.Inf(1)
	}
	if m.excess != nil {
		excess, terms := m.excess.at(p)
		if excess <= feasibility*(terms+1e-3*p.unit*m.loss) {
			return math.Inf(1)
		}
		if value <= rounding*m.grossLoss(p.positions) {
			return 0
		}
		value /= excess
	}
	return value
}
