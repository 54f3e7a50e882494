package fit

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// updateHessian weighs the rows by the side of the fit on which they now lie. No row
// ever weighs less than its probability times the lighter side, which sets the
// convexity.
func (it *reweighting) updateHessian() {
	d := it.design
	it.secants = nil
	var rows []int32
	var weights []float64
	heaviest := max(it.Above, it.Below)
	if it.sampled == 0 {
		weights = it.weigh(make([]float64, d.Rows()), 0)
	} else {
		rows, weights = it.sampleByInfluence()
		heaviest = 0
		for k, row := range rows {
			heaviest = max(heaviest, weights[k]/d.Probability(int(row)))
		}
	}
	it.hessian, it.convexity = d.Factorise(d.Gram(rows, weights)), min(it.Above, it.Below)/heaviest
	if it.hessian.Singular && it.sampled > 0 {
		it.sampled = 0
		it.updateHessian()
	}
}

// weigh sets dst to the weights in the Hessian of the rows from one on.
func (it *reweighting) weigh(dst []float64, from int) []float64 {
	p, probability := it.design.Matrix.Probabilities(), it.design.Probability(0)
	for i, r := range it.residuals[from:][:len(dst)] {
		if p != nil {
			probability = p[from+i]
		}
		dst[i] = probability * it.Weight(r)
	}
	return dst
}

// sampleByInfluence picks about it.sampled rows systematically, and divides the weight
// of each by its chance of being picked. That chance is in proportion to the trace of
// the row's part of the Hessian, so the few far rows, which an even sample would miss
// or overstate, are all there. A floor on the norms keeps any one weight moderate.
func (it *reweighting) sampleByInfluence() (rows []int32, picked []float64) {
	var room [1024]float64
	stretch := func(from int) ([]float64, []float32) {
		weights := it.weigh(room[:min(len(room), len(it.norms)-from)], from)
		return weights, it.norms[from:][:len(weights)]
	}
	var mass, trace float64
	for from := 0; from < len(it.norms); from += len(room) {
		weights, norms := stretch(from)
		for i, w := range weights {
			mass += w
			trace += w * float64(norms[i]*norms[i])
		}
	}
	floor, scale := trace/mass, float64(it.sampled)/(2*trace)
	rows, picked = make([]int32, 0, it.sampled+1), make([]float64, 0, it.sampled+1)
	due := 0.5
	for from := 0; from < len(it.norms); from += len(room) {
		weights, norms := stretch(from)
		for i, w := range weights {
			chance := scale * w * (floor + float64(norms[i]*norms[i]))
			if chance > 1 {
				chance = 1
			}
			if due += chance; due >= 1 {
				due--
				rows, picked = append(rows, int32(from+i)), append(picked, w/chance)
			}
		}
	}
	return rows, picked
}

// secant is a step, with the fall in the slope along it and the product of the two.
type secant struct {
	step, change []float64
	curvature    float64
}

// learn records what a step shows of the true Hessian.
func (it *reweighting) learn(from, to iterate) {
	s := secant{step: slices.Clone(to.coefficients), change: slices.Clone(from.slope)}
	kernel.Axpy(s.step, -1, from.coefficients)
	kernel.Axpy(s.change, -1, to.slope)
	if s.curvature = kernel.Dot(s.step, s.change); s.curvature > 0 && it.sampled > 0 {
		it.secants = append(it.secants, s)
	}
}

// direction returns the Newton step for a slope, with the Hessian corrected by the
// secants (Nocedal, 1980).
func (it *reweighting) direction(slope []float64) []float64 {
	slope = slices.Clone(slope)
	shares := make([]float64, len(it.secants))
	for k, s := range slices.Backward(it.secants) {
		shares[k] = kernel.Dot(s.step, slope) / s.curvature
		kernel.Axpy(slope, -shares[k], s.change)
	}
	step := it.hessian.Solve(slope)
	for k, s := range it.secants {
		kernel.Axpy(step, shares[k]-kernel.Dot(s.change, step)/s.curvature, s.step)
	}
	return step
}
