package riskcore

import "math"

// A Quadrangle is five functions of a loss that determine one another
// (Rockafellar and Uryasev 2013):
//
//	Deviation(L) = min over c of Error(L − c)      = Risk(L) − E[L]
//	Risk(L)      = min over c of c + Regret(L − c)
//	Regret(L)    = Error(L) + E[L]
//
// and Statistic(L) is a c that attains both minima. Regression minimises the
// error or the deviation; portfolio choice minimises the risk.
//
// Get one from a constructor. With a parameter out of range, or from the zero
// Quadrangle, every figure is NaN.
type Quadrangle struct {
	family family
	scale  float64
}

// A family supplies the corners from which the others follow.
type family interface {
	statistic(losses, weights []float64) float64
	deviation(losses, weights []float64) float64
	errorOf(losses, weights []float64) float64
	// density returns the envelope's ratio to the probabilities, as a function
	// of the loss.
	density(losses, weights []float64) func(loss float64) float64
}

func atLevel(level float64, f family) Quadrangle {
	if !(0 < level && level < 1) {
		return Quadrangle{}
	}
	return Quadrangle{f, 1}
}

// Scaled multiplies the deviation and the error by a positive factor and keeps
// the statistic. The risk becomes (1 − factor) E[L] + factor × Risk(L), and the
// regret likewise: the scaling theorem.
func (q Quadrangle) Scaled(factor float64) Quadrangle {
	if !(0 < factor && factor <= math.MaxFloat64) {
		return Quadrangle{}
	}
	return Quadrangle{q.family, q.scale * factor}
}

// Statistic returns the constant that is nearest to the loss in Error.
func (q Quadrangle) Statistic(losses, weights []float64) float64 {
	if !q.defined(losses, weights) {
		return math.NaN()
	}
	return q.family.statistic(losses, weights)
}

// Deviation returns how far the loss is from constant.
func (q Quadrangle) Deviation(losses, weights []float64) float64 {
	if !q.defined(losses, weights) {
		return math.NaN()
	}
	return q.scale * max(q.family.deviation(losses, weights), 0)
}

// Error returns how far the loss is from zero.
func (q Quadrangle) Error(losses, weights []float64) float64 {
	if !q.defined(losses, weights) {
		return math.NaN()
	}
	return q.scale * max(q.family.errorOf(losses, weights), 0)
}

// Risk returns the mean loss plus the deviation.
func (q Quadrangle) Risk(losses, weights []float64) float64 {
	return Mean(losses, weights) + q.Deviation(losses, weights)
}

// Regret returns the mean loss plus the error.
func (q Quadrangle) Regret(losses, weights []float64) float64 {
	return Mean(losses, weights) + q.Error(losses, weights)
}

// Envelope returns one weight for each loss, such that the weights sum to one
// and the weighted sum of the losses is the risk. Equal losses share in
// proportion to their probabilities. The result is written to dst, which is
// allocated if nil and must not overlap the arguments.
//
// Where the risk is positively homogeneous, this is the member of its risk
// envelope that attains it, and a subgradient: under these weights no other loss
// has a mean above its own risk. For the two variance quadrangles it lies
// halfway from the probabilities to the gradient, which is Euler's rule at degree
// two. A risk that is not monotone may give negative weights.
func (q Quadrangle) Envelope(dst, losses, weights []float64) []float64 {
	if dst == nil {
		dst = make([]float64, len(losses))
	}
	if len(dst) != len(losses) {
		panic("riskcore: dst and losses differ in length")
	}
	density := func(float64) float64 { return math.NaN() }
	if q.defined(losses, weights) {
		density = q.family.density(losses, weights)
	}
	total := totalWeight(losses, weights)
	for i, loss := range losses {
		dst[i] = weightAt(weights, i) / total
		if dst[i] != 0 {
			dst[i] *= 1 - q.scale + q.scale*density(loss)
		}
	}
	return dst
}

func (q Quadrangle) defined(losses, weights []float64) bool {
	return usable(losses, weights) && q.family != nil
}
