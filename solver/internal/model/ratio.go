package model

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Ratio minimises Risk / Excess over the portfolios with a positive excess return.
// The user maximises its inverse. A portfolio without positive risk has the value zero.
type Ratio struct {
	Risk, Excess Expression
	// Power, if not zero, says that Excess is a geometric mean under risk budgets. The
	// user then minimises that power of the risk for each unit of the mean.
	Power float64
}

// Minimised implements [Objective].
func (r Ratio) Minimised() Expression { return r.Risk }

// Maximised implements [Objective].
func (r Ratio) Maximised() bool { return r.Power == 0 }

// Reported implements [Objective].
func (r Ratio) Reported(value float64) float64 {
	switch {
	case r.Power != 0:
		return math.Copysign(math.Pow(math.Abs(value)*r.Excess.Geometric, r.Power), value)
	case value <= 0:
		return math.Inf(1)
	case math.IsInf(value, 1):
		return math.Inf(-1)
	}
	return 1 / value
}

// Price implements [Objective]. A master's multipliers are those of the ratio times
// the excess return.
func (r Ratio) Price(multiplier float64, optimum *Portfolio) float64 {
	risk, _ := r.Risk.At(optimum)
	excess, _ := r.Excess.At(optimum)
	if r.Power != 0 {
		return multiplier * r.Power * r.Reported(risk/excess) / risk
	}
	return -multiplier * excess / (risk * risk)
}

// Weaken implements [Objective].
func (r Ratio) Weaken(m *Model, bound, doubt float64, solution *Portfolio) float64 {
	excess, _ := r.Excess.At(solution)
	if !(excess > 0) {
		return math.Inf(-1)
	}
	return bound - (doubt+math.Abs(bound)*m.Uncertainty(r.Excess, solution))/excess
}

// Below returns the expression that is negative wherever the ratio is below a value.
func (r Ratio) Below(value float64) Expression { return r.Risk.Plus(-value, r.Excess) }

// Tangent implements [Objective], as in Dinkelbach (1967). Where the ratio is not
// defined, or nearly so, it stands in a modest one.
func (r Ratio) Tangent(m *Model, p *Portfolio) Objective {
	const leastShareOfTerms = 1.0 / 20
	risk, _ := r.Risk.At(p)
	excess, terms := r.Excess.At(p)
	least := m.Size.SmallLoss()
	return Direct{Expression: r.Below(max(risk, least) / max(excess, leastShareOfTerms*terms, least))}
}

// Map implements [Objective].
func (r Ratio) Map(rewrite func(Expression) Expression) Objective {
	return Ratio{rewrite(r.Risk), rewrite(r.Excess), r.Power}
}

// NaturalSize implements [Objective].
func (r Ratio) NaturalSize(*Model) float64 { return math.Pow(r.Excess.Geometric, r.Power) }

// Horizon implements [Objective]. A ratio closes in on its limit long before it is remote.
func (Ratio) Horizon() float64 { return tolerance.Distant }

func (r Ratio) at(m *Model, p *Portfolio) float64 {
	risk, _ := r.Risk.At(p)
	excess, terms := r.Excess.At(p)
	// No portfolio becomes riskless by growing huge.
	gross := m.GrossLoss(p.Positions)
	noRisk := tolerance.AbsoluteGap * gross
	if !p.IsDirection() {
		noRisk = min(noRisk, tolerance.AbsoluteGap*tolerance.Distant*m.Size.AmpleLoss()+tolerance.Rounding*gross)
	}
	switch {
	case excess <= tolerance.Feasibility*terms+tolerance.FeasibilityFloor*p.unit*m.Size.Loss:
		return math.Inf(1)
	case risk <= noRisk:
		return 0
	}
	return risk / excess
}

// PaysCosts implements [Objective].
func (Ratio) PaysCosts() bool { return true }
