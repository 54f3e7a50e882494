package measure

// MAD is the mean absolute deviation, E|L − E[L]|. The losses above the mean balance
// those below, so it is twice E[(L − E[L])⁺].
type MAD struct{}

// Traits implements [Measure].
func (MAD) Traits() Traits {
	return Traits{Key: "mad", Title: "mean absolute deviation", Threshold: "the mean"}
}

// Parts implements [Measure].
func (MAD) Parts(Parameters) []Part {
	return []Part{{1, Hinge{Tail: 0.5, Rule: AtMean, Locate: func(d Distribution) float64 { return d.Mean }}}}
}
