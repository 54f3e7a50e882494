package regression

import (
	"time"

	"github.com/tailopt/tailopt/solver"
)

// Result is the answer to a regression. Every figure is recomputed from the
// coefficients on all rows.
type Result struct {
	// Status is Optimal when every fit is. It is Feasible when the call stopped
	// early, even if only intervals were left to do, and otherwise Imprecise.
	Status    solver.Status
	StoppedBy solver.Stop
	// Message explains any status but Optimal in a sentence.
	Message  string
	Warnings []string

	// Fits has one fit for each level, in the problem's order.
	Fits []Fit
	// Model predicts with the fits.
	Model Model
	// Crossings lists the neighbouring levels whose fits are out of order.
	Crossings []Crossing
	// Points has the rows that Problem.PlotPoints asked for.
	Points []Point
	// Rows counts the rows of positive probability.
	Rows    int
	Elapsed time.Duration
}

// Fit is the regression at one level.
type Fit struct {
	// Level is zero for LeastSquares.
	Level  float64
	Status solver.Status
	// Intercept is the statistic of the response less the terms.
	Intercept    Coefficient
	Coefficients []Coefficient
	// NoIntercept reports a fit through the origin, whose Intercept is zero.
	NoIntercept bool

	// Error is the quadrangle's error of the residuals, or under a Quadrature
	// their deviation by that rule.
	Error float64
	// LowerBound and Error enclose the least error.
	LowerBound float64
	// RSquared is 1 − Error / the deviation of the response, or without an
	// intercept its error.
	RSquared float64
	// AdjustedRSquared is 1 − (1 − RSquared)(n − 1)/(n − k), for n rows and k
	// fitted coefficients, the intercept included. Without an intercept n − 1 is
	// n. It is nil when n = k.
	AdjustedRSquared *float64
	// LocalEstimate is the prediction at Locality.Point, if that has a value for
	// every column that the terms use.
	LocalEstimate *float64
	Iterations    int
}

// Coefficient is the weight of one term.
type Coefficient struct {
	Name  string
	Value float64
	// Redundant reports that the term is a combination of the intercept and the
	// terms before it. It was left out, and its Value is zero.
	Redundant bool
	// Interval is nil without Problem.Inference, and for a redundant term.
	Interval *Interval
}

// Interval is the sampling error of a coefficient.
type Interval struct {
	StandardError float64
	Lower, Upper  float64
}

// Crossing describes the rows at which a lower level predicts more than the
// next higher one.
type Crossing struct {
	LowerLevel, UpperLevel float64
	Rows                   int
	Probability            float64
	// Largest is the greatest excess, which is at WorstRow.
	Largest  float64
	WorstRow int
}

// Point is one row of the data beside its fitted values.
type Point struct {
	Row      int
	Response float64
	// FirstTerm is the value of the first term, the abscissa of a simple regression.
	FirstTerm float64
	// Fitted has a value for each fit.
	Fitted []float64
}
