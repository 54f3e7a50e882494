package measure

import "gonum.org/v1/gonum/floats"

// MixedCVaR is a weighted mean of CVaR at several levels.
type MixedCVaR struct{}

// Traits implements [Measure].
func (MixedCVaR) Traits() Traits {
	return Traits{Key: "mixed_cvar", Title: "mixed CVaR", Threshold: "VaR", HasMix: true, Monetary: true}
}

// Parts implements [Measure]. It normalises the weights.
func (MixedCVaR) Parts(p Parameters) (parts []Part) {
	total := floats.Sum(p.Weights)
	for k, level := range p.Levels {
		if p.Weights[k] > 0 {
			parts = append(parts, Part{p.Weights[k] / total, CVaR{}.At(level)})
		}
	}
	return parts
}
