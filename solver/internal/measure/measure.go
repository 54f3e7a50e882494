package measure

// Measure is a family of risk measures, such as CVaR at any level.
type Measure interface {
	Traits() Traits
	// Parts returns the deviations that add up to the measure, less the mean loss if
	// it is monetary. The parameters are those that the traits call for.
	Parts(Parameters) []Part
}

// Traits are what can be said of a measure without its parameters.
type Traits struct {
	// Key names the measure in a problem, and Title in a sentence.
	Key, Title string
	// Threshold names the loss at which its tail begins, if that has a name.
	Threshold string
	// HasLevel and HasMix say whether it takes a level, or levels with weights.
	HasLevel, HasMix bool
	// HasTarget says whether it measures the shortfall from a target, and HasPaths
	// whether it takes the rows as periods in order.
	HasTarget, HasPaths bool
	// ConvexFrom is the least level at which it can be minimised or limited.
	ConvexFrom float64
	// Monetary reports that a sure loss adds to it one for one. Otherwise it is a
	// deviation, unless it has a target or paths.
	Monetary bool
	// Squared reports that it is in the units of a loss squared. It then has no
	// envelope, and serves in neither limits nor ratios.
	Squared bool
}

// Parameters choose one measure of a family.
type Parameters struct {
	Level           float64
	Levels, Weights []float64
	Paths           Paths
}

// Part is a deviation with its weight in a measure.
type Part struct {
	Weight float64
	Form
}

// Bends reports that a master cannot hold the part as a linear program does a hinge.
func (p Part) Bends() bool {
	_, hinge := p.Form.(Hinge)
	return !hinge
}

// Form is a deviation measure in a shape that masters can hold.
type Form interface {
	// Read measures a distribution.
	Read(Distribution) Reading
	// Tilt returns the weights on the scenarios at which a reading is attained.
	Tilt(Distribution, Reading) Tilt
}

// Quadratic is a form in the units of a loss squared.
type Quadratic interface {
	Form
	// Root returns the form whose square it is.
	Root() Form
}

// Distribution is a loss in each scenario.
type Distribution struct {
	// Probabilities sum to one, or are nil if they are all equal.
	Losses, Probabilities []float64
	// Mean is the mean of Losses.
	Mean float64
	// Offset has been taken off every loss, to keep its digits.
	Offset float64
	// Centre is the mean that a [Curve] gives the losses in place of their own.
	Centre float64
}

// Probability returns that of one scenario.
func (d Distribution) Probability(row int32) float64 {
	if d.Probabilities == nil {
		return 1 / float64(len(d.Losses))
	}
	return d.Probabilities[row]
}

// Reading is a deviation's value on a distribution.
type Reading struct {
	Deviation float64
	// Threshold is the one of the distribution's losses at which a hinge bends.
	Threshold float64
	// Periods is the most losses that add up to one drawdown, or zero.
	Periods int

	// What a curve need not find again: a number that attains it, and the rows in order of loss.
	auxiliary float64
	order     []int32
}
