package fit

import (
	"math"
	"slices"
)

// Bounds enclose the least error of a regression, and only tighten.
type Bounds struct {
	Lower, Upper float64
	// Coefficients have the slopes that attain Upper. The intercept that goes with
	// them is the statistic of their residuals.
	Coefficients []float64
	// Residuals are those of the Coefficients, if the method ended with them in hand.
	Residuals []float64
	// Iterations counts the steps, and Cells the cells of the last master.
	Iterations, Cells int

	goal   Goal
	report func(*Bounds)
}

// Goal says when a fit is done.
type Goal struct {
	// Gap is the distance between the bounds, relative to the upper one.
	Gap float64
	// Polish goes on to rounding level where that takes only a step or two.
	Polish bool
}

// NewBounds returns what is known before any work on a design of the given size.
// Report, if not nil, is called after each step.
func NewBounds(size int, goal Goal, report func(*Bounds)) *Bounds {
	return &Bounds{Upper: math.Inf(1), Coefficients: make([]float64, size), goal: goal, report: report}
}

func (b *Bounds) closed() bool { return b.Lower >= (1-b.goal.Gap)*b.Upper }

// offer records the error of some coefficients. Where rounding hides which of two
// is better, the later is preferred, since the methods converge.
func (b *Bounds) offer(coefficients []float64, value float64) {
	if value <= b.Upper*(1+1e-13) {
		b.Coefficients, b.Upper = slices.Clone(coefficients), max(min(b.Upper, value), b.Lower)
	}
}

// step records a proven lower bound, and reports the end of a step.
func (b *Bounds) step(lower float64) {
	if lower > b.Lower {
		b.Lower = min(lower, b.Upper)
	}
	b.Iterations++
	if b.report != nil {
		b.report(b)
	}
}
