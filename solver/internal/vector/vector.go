package vector

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// Scaled returns factor × x.
func Scaled(x []float64, factor float64) []float64 {
	out := make([]float64, len(x))
	kernel.Axpy(out, factor, x)
	return out
}

// Plus returns x + factor × y.
func Plus(x []float64, factor float64, y []float64) []float64 {
	out := slices.Clone(x)
	kernel.Axpy(out, factor, y)
	return out
}

// Between returns from + share × (to − from), which is exactly to at a share of one.
func Between(from, to []float64, share float64) []float64 {
	out := slices.Clone(to)
	if share != 1 {
		for j := range out {
			out[j] = from[j] + share*(to[j]-from[j])
		}
	}
	return out
}

// Largest returns the largest magnitude in x.
func Largest(x []float64) float64 {
	most := 0.0
	for _, v := range x {
		most = max(most, math.Abs(v))
	}
	return most
}

// Length returns the Euclidean norm of x.
func Length(x []float64) float64 { return math.Sqrt(kernel.Dot(x, x)) }

// Gather appends to dst the entries of x at the given indices.
func Gather(dst, x []float64, indices []int) []float64 {
	dst = slices.Grow(dst, len(indices))
	gathered := dst[len(dst):][:len(indices)]
	for k, j := range indices {
		gathered[k] = x[j]
	}
	return dst[:len(dst)+len(indices)]
}

// MedianPositive returns the lower median of the positive values, or zero.
func MedianPositive(values []float64) float64 {
	positive := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v <= 0 })
	if len(positive) == 0 {
		return 0
	}
	slices.Sort(positive)
	return positive[(len(positive)-1)/2]
}

// Sum adds up products as if in twice the precision.
type Sum struct {
	total kernel.Compensated
	// Terms is the sum of the products' magnitudes, to which their own rounding is
	// proportional.
	Terms float64
}

// Add adds a × b.
func (s *Sum) Add(a, b float64) {
	s.total, s.Terms = s.total.Plus(a, b), s.Terms+math.Abs(a*b)
}

// AddDot adds x·y.
func (s *Sum) AddDot(x, y []float64) {
	for j, a := range x {
		if a != 0 && y[j] != 0 {
			s.Add(a, y[j])
		}
	}
}

// Value returns the sum, rounded once.
func (s *Sum) Value() float64 { return s.total.Rounded() }
