package measure

import "github.com/tailopt/tailopt/riskcore"

// Expectile at level τ is the least e with E[(L − e)⁺] / K ≤ e − E[L], where
// K = (1 − τ) / (2τ − 1) (Jakobsons 2016, section 2). Below one half it is concave,
// and can only be measured.
type Expectile struct{}

// Traits implements [Measure].
func (Expectile) Traits() Traits {
	return Traits{Key: "expectile", Title: "expectile", Threshold: "the expectile", HasLevel: true, ConvexFrom: 0.5, Monetary: true}
}

// Parts implements [Measure].
func (Expectile) Parts(p Parameters) []Part {
	if p.Level == 0.5 {
		return nil // it is the mean
	}
	return []Part{{1, Hinge{Tail: (1 - p.Level) / (2*p.Level - 1), Rule: Implicit, Locate: func(d Distribution) float64 {
		return riskcore.Expectile(p.Level, d.Losses, d.Probabilities)
	}}}}
}
