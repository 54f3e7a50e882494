package kernel

import (
	"runtime/debug"
	"slices"
)

// choose returns the first candidate that agrees with the Go loops, or those.
func choose(candidates []*set) *set {
	for _, s := range candidates {
		if s.verified() {
			return s
		}
	}
	return &portable
}

// verified compares s with the Go loops on shapes that reach every branch of the
// assembly. A fault counts as a difference.
func (s *set) verified() (same bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { same = recover() == nil && same }()
	for _, width := range []int{1, 6, 16, 45} {
		if !slices.Equal(s.sample(width), portable.sample(width)) {
			return false
		}
	}
	return true
}

// sample returns the results of every loop, each with the value after its end.
// The input is small whole numbers, so no order of addition can change a bit.
func (s *set) sample(width int) []float64 {
	const count = 11
	state := uint32(width)
	draw := func(n int) []float64 {
		values := make([]float64, n)
		for i := range values {
			state = 1664525*state + 1013904223
			values[i] = float64(state>>24) - 127
		}
		return values
	}
	var outputs [][]float64
	output := func(n int) []float64 {
		outputs = append(outputs, draw(n+1))
		return outputs[len(outputs)-1][:n]
	}

	stride := width + 1
	a, x, centre, weights := draw(count*stride), draw(stride)[:width], draw(stride)[:width], []float64{4, 1, 0, 9, 16, 25, 1, 36, 4, 49, 9}
	output(1)[0] = s.dot(x, a)
	s.axpy(output(width), 3, a)
	singles := make([]float32, len(a))
	for i, v := range a {
		singles[i] = float32(v)
	}
	s.widen(output(width), singles)
	scale := draw(stride)
	s.rowLoops.sample(output, a, x, centre, scale, weights)
	s.singles.sample(output, singles, x, centre, scale, weights)
	for _, inSingles := range []bool{false, true} {
		s.gram(output(width*width), gramInput{a: a, stride: stride, columns: width, weights: weights, centre: centre, inSingles: inSingles})
	}
	return slices.Concat(outputs...)
}

func (s *rowLoops[T]) sample(output func(n int) []float64, a []T, x, centre, scale, weights []float64) {
	count, width, stride := len(weights), len(x), len(a)/len(weights)
	for _, rows := range [][]int32{nil, {6, 0, 3, 3, 5, 1, 2, 10, 8, 9, 4}} {
		s.mulRows(output(count), a, stride, rows, x)
		s.addRows(output(width), a, stride, rows, weights)
	}
	// These products and their sums are rounded, but exact once they are compensated.
	long := slices.Clone(x)
	for j := range long {
		long[j] += 0x1p-44 * scale[j]
	}
	s.compensatedMulVec(output(count), a, stride, long, centre, 3)
	marks, other := make([]byte, width/8+1), slices.Clone(a)
	for j := 0; j < len(other); j += 3 {
		other[j]++
	}
	s.differ(marks[:width/8], a, other)
	for _, mark := range marks {
		output(1)[0] = float64(mark)
	}
	s.mulVecPair(output(count), output(count), a, stride, x, centre)
	norms := make([]float32, count+1)
	s.mulVecNorms(output(count), norms, a, stride, x, centre, scale)
	for _, norm := range norms {
		output(1)[0] = float64(norm)
	}
	output(1)[0] = s.moments(output(width), output(width), a, stride, weights, centre)
}
