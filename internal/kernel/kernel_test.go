package kernel

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

var widths = []int{1, 2, 3, 4, 5, 7, 8, 9, 11, 12, 13, 15, 16, 17, 23, 24, 25, 31, 32, 33, 47, 49, 101}

// forEachSet runs a test on every set that this processor can execute.
func forEachSet(t *testing.T, test func(t *testing.T, random *rand.Rand)) {
	t.Helper()
	chosen := active
	defer func() { active = chosen }()
	for _, active = range append(native(), &portable) {
		t.Run(active.name, func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

func normals(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

// uniforms returns weights in [0, 1), about a tenth of them zero.
func uniforms(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = max(random.Float64()-0.1, 0)
	}
	return values
}

func someRows(random *rand.Rand, count, of int) []int32 {
	rows := make([]int32, count)
	for k := range rows {
		rows[k] = random.Int32N(int32(of))
	}
	return rows
}

// padded returns a random matrix with NaN between its rows, and its stride.
func padded(random *rand.Rand, rows, width int) ([]float64, int) {
	stride := width + random.IntN(3)
	a := slices.Repeat([]float64{math.NaN()}, (rows-1)*stride+width)
	for i := range rows {
		copy(a[i*stride:], normals(random, width))
	}
	return a, stride
}

func assertClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tolerance*(1+math.Abs(want[i]))) {
			t.Fatalf("%s: entry %d of %d is %v, want %v", what, i, len(want), got[i], want[i])
		}
	}
}

func assertSameOnAnyThreads(t *testing.T, compute func() []float64) {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	want := compute()
	for _, threads := range []int{2, 7} {
		runtime.GOMAXPROCS(threads)
		if !slices.Equal(compute(), want) {
			t.Errorf("%d threads give other bits than one", threads)
		}
	}
}
