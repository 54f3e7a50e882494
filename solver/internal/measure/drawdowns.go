package measure

// MaxDrawdown is the largest drawdown that has positive probability.
type MaxDrawdown struct{}

// Traits implements [Measure].
func (MaxDrawdown) Traits() Traits {
	return Traits{Key: "max_drawdown", Title: "maximum drawdown", HasPaths: true}
}

// Parts implements [Measure].
func (MaxDrawdown) Parts(p Parameters) []Part { return p.Paths.parts(Tail{WorstCase{}.Hinge()}) }

// AverageDrawdown is the mean of the drawdowns.
type AverageDrawdown struct{}

// Traits implements [Measure].
func (AverageDrawdown) Traits() Traits {
	return Traits{Key: "average_drawdown", Title: "average drawdown", HasPaths: true}
}

// Parts implements [Measure].
func (AverageDrawdown) Parts(p Parameters) []Part { return p.Paths.parts(average{}) }

// UlcerIndex is the root mean square of the drawdowns.
type UlcerIndex struct{}

// Traits implements [Measure].
func (UlcerIndex) Traits() Traits {
	return Traits{Key: "ulcer_index", Title: "ulcer index", HasPaths: true}
}

// Parts implements [Measure].
func (UlcerIndex) Parts(p Parameters) []Part { return p.Paths.parts(Norm{Upper: true}) }

// CDaR is the CVaR of the drawdowns (Chekhlov, Uryasev and Zabarankin 2005).
type CDaR struct{}

// Traits implements [Measure].
func (CDaR) Traits() Traits {
	return Traits{Key: "cdar", Title: "CDaR", HasLevel: true, HasPaths: true}
}

// Parts implements [Measure].
func (CDaR) Parts(p Parameters) []Part { return p.Paths.parts(Tail{CVaR{}.At(p.Level)}) }

// EDaR is the entropic value at risk of the drawdowns (Cajas 2021).
type EDaR struct{}

// Traits implements [Measure].
func (EDaR) Traits() Traits {
	return Traits{Key: "edar", Title: "EDaR", HasLevel: true, HasPaths: true}
}

// Parts implements [Measure].
func (EDaR) Parts(p Parameters) []Part { return p.Paths.parts(Entropic{p.Level}) }

// average is E[L] for losses that are never negative.
type average struct{ Excess }

// Cut implements [Curve].
func (average) Cut(d Distribution, _ Reading, _ int) Cut {
	return Cut{Weights: d.weigh(func(float64) float64 { return 1 })}
}

// Curvature implements [Curve].
func (average) Curvature(Distribution, Reading) Curvature { return Curvature{} }
