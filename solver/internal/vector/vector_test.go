package vector_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/vector"
)

func TestSumKeepsWhatCancellationLeaves(t *testing.T) {
	var sum vector.Sum
	// (2³⁰ + 1)(2³⁰ − 1) − 2⁶⁰ is −1, and the first product rounds to 2⁶⁰.
	sum.AddDot([]float64{1<<30 + 1, -(1 << 30), 0}, []float64{1<<30 - 1, 1 << 30, math.Inf(1)})
	if sum.Value() != -1 || sum.Terms != 1<<61 {
		t.Errorf("got %v from terms of %v", sum.Value(), sum.Terms)
	}
}

func TestSelectKeepsTheOrderAcrossBlocks(t *testing.T) {
	const n, every = 3*vector.BlockRows + 7, 1000
	got := vector.Select(n, func(dst []int32, from, to int) []int32 {
		for row := from; row < to; row++ {
			if row%every == 0 {
				dst = append(dst, int32(row))
			}
		}
		return dst
	})
	if len(got) != n/every+1 || !slices.IsSorted(got) {
		t.Errorf("got %v", got)
	}
}

func TestBetweenEndsExactlyAtItsTarget(t *testing.T) {
	from, to := []float64{1e17, 2}, []float64{0.1, 4}
	if got := vector.Between(from, to, 1); !slices.Equal(got, to) {
		t.Errorf("got %v", got)
	}
	if got := vector.Between(from, to, 0.5); got[1] != 3 {
		t.Errorf("halfway is %v", got)
	}
}
