package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func filled(n int) []float64 {
	values, pattern := Alloc(n), normals(rand.New(rand.NewPCG(1, 2)), 100_003)
	for from := 0; from < n; from += len(pattern) {
		copy(values[from:], pattern)
	}
	return values
}

// BenchmarkPass times the loops over rows on one core. Dot, which only streams
// through the same values, is the speed of the memory that holds them.
func BenchmarkPass(b *testing.B) {
	for _, place := range []struct {
		name   string
		values int
	}{{"cache", 1 << 15}, {"memory", 1 << 26}} {
		a := filled(place.values)
		run := func(name string, values int, pass func()) {
			b.Run(place.name+"/"+name, func(b *testing.B) {
				b.SetBytes(int64(8 * values))
				for b.Loop() {
					pass()
				}
			})
		}
		run("Dot", len(a), func() { Dot(a, a) })
		for _, d := range []int{10, 101, 500, 2000} {
			n := len(a) / d
			x, first, second := filled(d), Alloc(d), Alloc(d)
			dst, weights, norms := Alloc(n), filled(n), make([]float32, n)
			rows := someRows(rand.New(rand.NewPCG(3, 4)), n/4, n)
			slices.Sort(rows)
			run(fmt.Sprint("MulVec/", d), n*d, func() { MulVec(dst, a, d, x) })
			run(fmt.Sprint("MulVecNorms/", d), n*d, func() { MulVecNorms(dst, norms, a, d, x, x, x) })
			run(fmt.Sprint("AddMoments/", d), n*d, func() { AddMoments(first, second, a, d, weights, x) })
			run(fmt.Sprint("MulRows/", d), len(rows)*d, func() { MulRows(dst, a, d, rows, x) })
			run(fmt.Sprint("AddRows/", d), len(rows)*d, func() { AddRows(first, a, d, rows, weights[:len(rows)]) })
		}
	}
}

func reportFlops(b *testing.B, flops int) {
	b.ReportMetric(float64(flops)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "Gflop/s")
}

func BenchmarkGram(b *testing.B) {
	for _, shape := range [][2]int{{600, 22}, {1500, 103}, {10_000, 101}, {15_000, 502}, {6000, 2002}} {
		n, d := shape[0], shape[1]
		b.Run(fmt.Sprintf("%dx%d", n, d), func(b *testing.B) {
			a, weights, gram := filled(n*d), uniforms(rand.New(rand.NewPCG(3, 4)), n), Alloc(d*d)
			Gram(gram, a, d, weights)
			b.ReportAllocs()
			for b.Loop() {
				Gram(gram, a, d, weights)
			}
			reportFlops(b, n*d*(d+1))
		})
	}
}

func BenchmarkSingleGram(b *testing.B) {
	const n, d = 15_000, 502
	a, centre, gram := filled(n*d), Alloc(d), Alloc(d*d)
	for b.Loop() {
		Until(nil).Gram(gram, a, d, nil, nil, centre, true)
	}
	reportFlops(b, n*d*(d+1))
}

func BenchmarkCholesky(b *testing.B) {
	for _, n := range []int{22, 103, 502, 2500} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			a, factor := filled(n*n), Alloc(n*n)
			for i := range n {
				a[i*n+i] = float64(4 * n)
			}
			b.ReportAllocs()
			for b.Loop() {
				copy(factor, a)
				Cholesky(factor, n, 0)
			}
			reportFlops(b, n*n*n/3)
		})
	}
}
