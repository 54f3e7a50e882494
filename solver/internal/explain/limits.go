package explain

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Limit is the state of one limit at a portfolio.
type Limit struct {
	Name                string
	Value, Lower, Upper float64
	// Slack is zero if the limit binds, to rounding.
	Slack float64
	// Price is nil without a proof.
	Price *float64
}

// Limits reports on each limit at a portfolio, position bounds last. With the proof
// that the portfolio is optimal, it gives their shadow prices.
func Limits(m *model.Model, p *model.Portfolio, proof *bound.Proof) (limits []Limit) {
	lossUnit := m.LossUnit(p.Positions, m.LargestDeviation(p))
	units := m.Units(p.Positions, lossUnit)
	objectiveUnit := m.Steepest(m.Objective.Minimised(), units)
	// add reports a limit, given the rounding in its value, the change in it for a
	// move of one unit, and its multiplier.
	add := func(l Limit, rounding, unit float64, multiplier func() float64) {
		if l.Slack = min(l.Value-l.Lower, l.Upper-l.Value); l.Slack <= rounding {
			l.Slack = 0
		}
		if proof != nil {
			// At an optimum either the slack or the multiplier vanishes. An engine leaves
			// a trace of the one that does, so it is the smaller, each in its own unit.
			if l.Price = new(0.0); l.Slack*objectiveUnit <= math.Abs(multiplier())*unit*unit {
				*l.Price = m.Objective.Price(multiplier(), p) + 0
			}
		}
		l.Value += 0 // never negative zero
		limits = append(limits, l)
	}
	for r, l := range m.Limits {
		value, terms := l.At(p)
		_, allowed := m.Violation(l, p)
		add(Limit{Name: l.Name, Value: value, Lower: l.Lower, Upper: l.Upper}, allowed, max(m.Steepest(l.Expression, units), terms), func() float64 { return -proof.Duals[r] })
	}
	if m.Rules != nil {
		for _, c := range m.Rules.Counts {
			add(Limit{Name: c.Name, Value: float64(m.Counted(c, p.Positions)), Lower: math.Inf(-1), Upper: float64(c.Most)}, 0, 1, nil)
		}
	}
	// Bounds hold exactly, so a huge position elsewhere hides no slack.
	largest := vector.Largest(p.Positions)
	rounding := min(tolerance.FeasibilityFloor*largest, tolerance.Feasibility*m.Size.Ample)
	for _, j := range m.Traded {
		l := Limit{Name: m.LowerKeys[j].Name, Value: p.Positions[j], Lower: m.Lower[j], Upper: m.Upper[j]}
		switch {
		case math.IsInf(l.Lower, 0) && math.IsInf(l.Upper, 0):
			continue
		case m.UpperKeys[j].Kind == model.PositionBounds:
			l.Name = m.UpperKeys[j].Name
		case m.LowerKeys[j].Kind == model.CommonBounds:
			l.Name += "." + m.Data.Names()[j]
		}
		add(l, rounding, max(units[j], largest), func() float64 { return proof.Reduced[j] })
	}
	return limits
}
