package riskcore

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Elliptical is a normal or Student-t loss, whose measures have closed forms.
// Every portfolio of a multivariate normal or Student-t model has such a loss.
// Its methods mirror the functions of the same names, for levels in (0, 1).
//
// Get one from [Normal] or [StudentT]. With a parameter out of range, or from the
// zero Elliptical, every figure is NaN.
type Elliptical struct{ location, scale, freedom float64 }

// Normal returns the normal loss with a mean and a positive standard deviation.
func Normal(mean, deviation float64) Elliptical { return StudentT(mean, deviation, math.Inf(1)) }

// StudentT returns the loss location + scale × T, where the scale is positive and
// T is Student's with more than one degree of freedom. Past two of them its
// variance is scale² × freedom/(freedom − 2). Infinite freedom gives the normal.
func StudentT(location, scale, freedom float64) Elliptical {
	if !(scale > 0 && freedom > 1) {
		return Elliptical{}
	}
	return Elliptical{location, scale, freedom}
}

// Quantile returns the value at risk.
func (e Elliptical) Quantile(level float64) float64 {
	if !e.accepts(level) {
		return math.NaN()
	}
	return e.location + e.scale*e.quantile(level)
}

// Superquantile returns the conditional value at risk.
func (e Elliptical) Superquantile(level float64) float64 {
	if !e.accepts(level) {
		return math.NaN()
	}
	return e.location + e.scale*e.tailMoment(e.quantile(level))/(1-level)
}

// Expectile returns the root of level × E[(L − e)⁺] = (1 − level) × E[(e − L)⁺].
func (e Elliptical) Expectile(level float64) float64 {
	if !e.accepts(level) {
		return math.NaN()
	}
	tail := min(level, 1-level)
	z := crossing(func(z float64) bool { return (1-2*tail)*e.hinge(z) > tail*z })
	return e.location + e.scale*math.Copysign(z, level-0.5)
}

// FailureProbability returns P(L > threshold).
func (e Elliptical) FailureProbability(threshold float64) float64 {
	return e.survival(e.standard(threshold))
}

// BufferedFailureProbability returns the size of the tail whose mean loss is the
// threshold.
func (e Elliptical) BufferedFailureProbability(threshold float64) float64 {
	z := e.standard(threshold)
	switch {
	case math.IsNaN(z):
		return z
	case z <= 0:
		return 1
	case e.survival(z) == 0:
		return 0
	}
	// The tail starts at z − gap, and its mean falls as the gap grows.
	gap := crossing(func(gap float64) bool { return e.tailMoment(z-gap) > z*e.survival(z-gap) })
	return e.survival(z - gap)
}

// ExpectileLevel returns the level at which the expectile equals a value.
func (e Elliptical) ExpectileLevel(value float64) float64 {
	z := e.standard(value)
	beyond := e.hinge(math.Abs(z))
	tail := beyond / (2*beyond + math.Abs(z))
	if z < 0 {
		return tail
	}
	return 1 - tail
}

func (e Elliptical) accepts(level float64) bool { return e.scale > 0 && 0 < level && level < 1 }

func (e Elliptical) standard(loss float64) float64 {
	if e.scale == 0 {
		return math.NaN()
	}
	return (loss - e.location) / e.scale
}

// The methods below are those of the standard variable Z.

// normal reports whether Student's formulas would lose more to rounding than the
// normal's do by ignoring the freedom.
func (e Elliptical) normal() bool { return e.freedom > 1e8 }

func (e Elliptical) survival(z float64) float64 {
	if e.normal() || math.IsNaN(z) {
		return math.Erfc(z/math.Sqrt2) / 2
	}
	// Each form of P(Z > |z|) is used where its argument is far from one.
	var tail float64
	if square := z * z; square < 1 {
		tail = (1 - mathext.RegIncBeta(0.5, e.freedom/2, square/(e.freedom+square))) / 2
	} else {
		tail = mathext.RegIncBeta(e.freedom/2, 0.5, e.freedom/(e.freedom+square)) / 2
	}
	if z < 0 {
		return 1 - tail
	}
	return tail
}

func (e Elliptical) quantile(level float64) float64 {
	if e.normal() {
		return distuv.UnitNormal.Quantile(level)
	}
	tail := min(level, 1-level)
	return math.Copysign(crossing(func(z float64) bool { return e.survival(z) > tail }), level-0.5)
}

// tailMoment returns E[Z; Z > z]: the density for the normal, and the density
// times (ν + z²)/(ν − 1) for Student's.
func (e Elliptical) tailMoment(z float64) float64 {
	if e.normal() {
		return distuv.UnitNormal.Prob(z)
	}
	nu := e.freedom
	return math.Sqrt(nu) / (nu - 1) * math.Exp((1-nu)/2*math.Log1p(z*z/nu)-mathext.Lbeta(nu/2, 0.5))
}

// hinge returns E[(Z − z)⁺].
func (e Elliptical) hinge(z float64) float64 { return max(e.tailMoment(z)-z*e.survival(z), 0) }

// crossing returns the last x ≥ 0 at which a condition that holds up to some
// point still does, or zero. Floats are ordered as their bits are, so bisecting
// the bits ends on neighbours within 64 steps at any magnitude.
func crossing(holds func(x float64) bool) float64 {
	low, high := uint64(0), math.Float64bits(1e150)
	for high-low > 1 {
		if middle := low + (high-low)/2; holds(math.Float64frombits(middle)) {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Float64frombits(low)
}
