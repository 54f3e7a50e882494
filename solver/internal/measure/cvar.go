package measure

import "github.com/tailopt/tailopt/riskcore"

// CVaR at level α is the mean of the worst 1 − α of the losses: the least
// c + E[(L − c)⁺] / (1 − α), which the quantile attains (Rockafellar and Uryasev 2000).
type CVaR struct{}

// Traits implements [Measure].
func (CVaR) Traits() Traits {
	return Traits{Key: "cvar", Title: "CVaR", Threshold: "VaR", HasLevel: true, Monetary: true}
}

// Parts implements [Measure].
func (m CVaR) Parts(p Parameters) []Part { return []Part{{1, m.At(p.Level)}} }

// At returns the hinge at one level.
func (CVaR) At(level float64) Hinge {
	return Hinge{Tail: 1 - level, Rule: Minimising, Locate: func(d Distribution) float64 {
		return riskcore.LowerQuantile(level, d.Losses, d.Probabilities)
	}}
}
