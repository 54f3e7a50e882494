package measure

import "github.com/tailopt/tailopt/riskcore"

// WorstCase is the largest loss that has positive probability: CVaR as its tail vanishes.
type WorstCase struct{}

// Traits implements [Measure].
func (WorstCase) Traits() Traits {
	return Traits{Key: "worst_case", Title: "worst-case loss", Monetary: true}
}

// Parts implements [Measure].
func (m WorstCase) Parts(Parameters) []Part { return []Part{{1, m.Hinge()}} }

// Hinge returns its one part.
func (WorstCase) Hinge() Hinge {
	return Hinge{Tail: 0, Rule: Minimising, Locate: func(d Distribution) float64 {
		return riskcore.WorstCase(d.Losses, d.Probabilities)
	}}
}
