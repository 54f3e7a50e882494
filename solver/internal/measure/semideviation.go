package measure

// Semideviation is the root of E[((L + target)⁺)²].
type Semideviation struct{}

// Traits implements [Measure].
func (Semideviation) Traits() Traits {
	return Traits{Key: "semideviation", Title: "semideviation", HasTarget: true}
}

// Parts implements [Measure].
func (Semideviation) Parts(Parameters) []Part { return []Part{{1, Norm{Upper: true}}} }
