package regression

import (
	"time"

	"github.com/tailopt/tailopt/riskcore"
)

// Problem says what to regress on what, and by which measure of error. Columns
// are matched by name and used as they are: a high level is about the high
// values of the response.
type Problem struct {
	Response string
	// Predictors are the columns that enter linearly. With neither Predictors
	// nor Terms, they are all the columns but the response.
	Predictors []string
	// Terms are further basis functions, which follow the Predictors.
	Terms []Term
	// NoIntercept fits through the origin. It serves LeastSquares, Quantile and
	// Expectile.
	NoIntercept bool

	Kind Kind
	// Levels lists the levels to fit, each in (0, 1). LeastSquares has none.
	Levels      []float64
	Formulation Formulation
	// Quadrature replaces the exact integral in a Superquantile's deviation.
	Quadrature *Quadrature

	// Locality weights the rows by their nearness to a point.
	Locality *Locality
	// Inference asks for standard errors and confidence intervals.
	Inference *Inference
	// PlotPoints asks for up to so many evenly spaced rows in Result.Points.
	PlotPoints int
}

// Kind is the quadrangle whose error a regression minimises.
type Kind int

// The kinds, with their error of the residual Z at the level τ. The zero Kind
// is none.
const (
	LeastSquares    Kind = iota + 1 // E[Z²]
	Quantile                        // E[τ/(1−τ) Z⁺ + Z⁻]
	Expectile                       // E[τ (Z⁺)² + (1−τ) (Z⁻)²]
	ExpectileLinear                 // max(−E[Z], E[Z⁺] (2τ−1)/(1−τ)), mirrored below ½
	Superquantile                   // ∫₀¹ CVaRᵤ(Z)⁺ du / (1−τ) − E[Z]
)

// Formulation is the optimisation problem through which a fit is found. By the
// regression theorem (Rockafellar and Uryasev, 2013) all have the same optimum.
type Formulation int

// The formulations.
const (
	// ByDeviation minimises the deviation of the residuals over the slopes, and
	// takes their statistic as the intercept.
	ByDeviation Formulation = iota
	// ByError minimises the error over slopes and intercept together
	// (Kuzmenko, Malandii and Uryasev, 2023, (9.19)). It serves ExpectileLinear.
	ByError
	// ByFullProgram solves the papers' whole linear program on HiGHS, as a
	// cross-check on small data. It serves Quantile, ExpectileLinear and
	// Superquantile.
	ByFullProgram
)

// Quadrature is a rule for integrating superquantiles from the level to one.
type Quadrature struct {
	Rule riskcore.Rule
	// Intervals is the number of equal steps, 1,000 if zero. Simpson's is even.
	Intervals int
}

// Locality multiplies each row's probability by a weight that falls with its
// distance from a point, so that the fit tracks the statistic there
// (Rockafellar, Royset and Miranda, 2013, section 3.2). Distance is Euclidean,
// with each column in units of its standard deviation.
type Locality struct {
	// Point has a value for each column that counts toward the distance.
	Point  map[string]float64
	Kernel Kernel
	// Bandwidth is the h of the Kernel. If zero, it is the least positive
	// distance for InverseDistance, and n^(−1/(k+4)) for Gaussian on n rows and
	// k columns (Scott's rule).
	Bandwidth float64
}

// Kernel turns a distance d into a weight.
type Kernel int

// The kernels.
const (
	InverseDistance Kernel = iota // 1 / max(d, h)
	Gaussian                      // exp(−d² / 2h²)
)

// Inference says how to estimate the sampling error of the coefficients. Rows
// are taken to be independent, and their probabilities to be sampling weights.
type Inference struct {
	Estimator Estimator
	// Confidence is the coverage of the intervals, 0.95 if zero.
	Confidence float64
	// Resamples is the number of bootstrap fits, 200 if zero.
	Resamples int
	// Seed fixes the bootstrap's weights.
	Seed uint64
}

// Estimator is a way to estimate sampling error.
type Estimator int

// The estimators.
const (
	// AutoEstimator is Sandwich where that serves, and Bootstrap elsewhere.
	AutoEstimator Estimator = iota
	// Sandwich is the asymptotic covariance under heteroscedastic noise. It
	// serves LeastSquares, Quantile and Expectile.
	Sandwich
	// Bootstrap refits under random weights, and takes percentile intervals.
	Bootstrap
)

// Options says when to stop and whom to tell. The zero value is the default.
type Options struct {
	// RelativeGap defines optimal: upper − lower is at most RelativeGap × upper,
	// or the rounding level of the data. It defaults to 1e-7, and a fit then goes
	// on toward 1e-10, since coefficients settle later than the error does.
	RelativeGap *float64
	// TimeLimit stops the call with its best answer so far. Zero is no limit.
	TimeLimit time.Duration
	// Progress is called after each step, one call at a time. It must return
	// quickly.
	Progress func(Progress)
}

// Progress is the state of a regression after one step.
type Progress struct {
	// Fit is the index of the level in hand. The bounds start afresh with each.
	Fit   int
	Level float64
	// Iteration counts the steps of this fit.
	Iteration int
	// LowerBound and UpperBound enclose the least error, and only tighten.
	LowerBound, UpperBound float64
	// PartitionSize counts the cells of the master, where there is one.
	PartitionSize int
	// Resamples counts the bootstrap fits done at this level.
	Resamples int
	Elapsed   time.Duration
}
