package model

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Objective is what a model minimises: a [Direct], a [Ratio] or an [Elastic].
type Objective interface {
	// Minimised returns the expression that a master minimises.
	Minimised() Expression
	// Maximised reports that the user's objective rises as the model's falls.
	Maximised() bool
	// Reported turns a value of the model's objective into the user's.
	Reported(value float64) float64
	// Price turns a master's multiplier into the change in the user's objective at an optimum.
	Price(multiplier float64, optimum *Portfolio) float64
	// Weaken lowers a master's bound for a doubt about its Lagrangian at its solution.
	Weaken(m *Model, bound, doubt float64, solution *Portfolio) float64
	// Tangent returns an objective that is no ratio, and whose gradient at a
	// portfolio points the same way.
	Tangent(m *Model, p *Portfolio) Objective
	// Map returns the objective with each of its expressions rewritten.
	Map(rewrite func(Expression) Expression) Objective
	// NaturalSize returns the order of the user's objective.
	NaturalSize(m *Model) float64
	// Horizon returns the Reach from which positions may be on their way along an unbounded ray.
	Horizon() float64

	// at returns the value at a portfolio that meets the rigid limits.
	at(m *Model, p *Portfolio) float64
	// PaysCosts reports whether the trading cost is among its terms.
	PaysCosts() bool
}

// Direct minimises an expression.
type Direct struct {
	Expression
	// Negated reports that the user maximises its negative.
	Negated bool
}

// Minimised implements [Objective].
func (d Direct) Minimised() Expression { return d.Expression }

// Maximised implements [Objective].
func (d Direct) Maximised() bool { return d.Negated }

// Reported implements [Objective].
func (d Direct) Reported(value float64) float64 {
	if d.Negated {
		return 0 - value // never negative zero
	}
	return value
}

// Price implements [Objective].
func (d Direct) Price(multiplier float64, _ *Portfolio) float64 { return d.Reported(multiplier) }

// Weaken implements [Objective].
func (Direct) Weaken(_ *Model, bound, doubt float64, _ *Portfolio) float64 { return bound - doubt }

// Tangent implements [Objective].
func (d Direct) Tangent(*Model, *Portfolio) Objective { return d }

// Map implements [Objective].
func (d Direct) Map(rewrite func(Expression) Expression) Objective {
	return Direct{rewrite(d.Expression), d.Negated}
}

// NaturalSize implements [Objective]. That of a variance is set so that a hedge
// which leaves a tenth of the natural loss is still measured against itself.
func (d Direct) NaturalSize(m *Model) float64 {
	loss := m.Size.Loss
	if !d.Deviation.Squared() {
		return loss * max(d.Weight, 1)
	}
	size := d.Weight * (loss / 10) * (loss / 10)
	if d.Negated {
		size += loss
	}
	return size
}

// Horizon implements [Objective].
func (Direct) Horizon() float64 { return tolerance.Remote }

func (d Direct) at(_ *Model, p *Portfolio) float64 {
	value, _ := d.At(p)
	return value
}

// Elastic minimises the multiple of their slacks by which limits must move. It may
// fall to −1, which leads into the interior.
type Elastic struct{}

// Minimised implements [Objective].
func (Elastic) Minimised() Expression { return Expression{} }

// Maximised implements [Objective].
func (Elastic) Maximised() bool { return false }

// Reported implements [Objective].
func (Elastic) Reported(value float64) float64 { return value }

// Price implements [Objective].
func (Elastic) Price(multiplier float64, _ *Portfolio) float64 { return multiplier }

// Weaken implements [Objective].
func (Elastic) Weaken(_ *Model, bound, doubt float64, _ *Portfolio) float64 { return bound - doubt }

// Tangent implements [Objective].
func (e Elastic) Tangent(*Model, *Portfolio) Objective { return e }

// Map implements [Objective].
func (e Elastic) Map(func(Expression) Expression) Objective { return e }

// NaturalSize implements [Objective].
func (Elastic) NaturalSize(*Model) float64 { return 1 }

// Horizon implements [Objective].
func (Elastic) Horizon() float64 { return tolerance.Remote }

func (Elastic) at(m *Model, p *Portfolio) float64 {
	value := -p.unit
	for _, l := range m.Limits {
		if !l.Rigid() {
			beyond, _ := m.Violation(l, p)
			value = max(value, beyond/l.Slack)
		}
	}
	if p.IsDirection() {
		return math.Max(value, 0) // it has a floor, so no direction improves it for ever
	}
	return value
}

// PaysCosts implements [Objective].
func (Elastic) PaysCosts() bool { return false }
