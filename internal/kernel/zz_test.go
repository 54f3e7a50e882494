package kernel

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"
)

func best(budget time.Duration, f func()) float64 {
	b := 1e9
	s := time.Now()
	for i := 0; i < 4 || time.Since(s) < budget; i++ {
		t := time.Now()
		f()
		b = min(b, time.Since(t).Seconds())
	}
	return b
}
func TestZPass(t *testing.T) {
	big := filled(1 << 26)
	for _, mem := range []bool{false, true} {
		size := 1 << 15
		if mem {
			size = 1 << 21
		}
		at := 0
		next := func() []float64 {
			if mem {
				at = (at + size) % len(big)
			}
			return big[at : at+size]
		}
		bud := 20 * time.Millisecond
		if mem {
			bud *= 8
		}
		fmt.Printf("dot %.1f\n", 8e-9*float64(size)/best(bud, func() { a := next(); Dot(a, a) }))
		for _, d := range []int{10, 24, 101, 500, 2000} {
			n := size / d
			x, f, s, dst, w, no := filled(d), Alloc(d), Alloc(d), Alloc(n), filled(n), make([]float32, n)
			var rows []int32
			for i := range n {
				if rand.IntN(8) == 0 || !mem {
					rows = append(rows, int32(i))
				}
			}
			slices.Sort(rows)
			g := func(k int, fn func()) float64 { return 8e-9 * float64(k*d) / best(bud, fn) }
			fmt.Printf("d=%d mul %.1f norms %.1f mom %.1f add %.1f | mulrows %.1f addrows %.1f\n", d, g(n, func() { MulVec(dst, next(), d, x) }), g(n, func() { MulVecNorms(dst, no, next(), d, x, x, x) }), g(n, func() { AddMoments(f, s, next(), d, w, x) }), g(n, func() { AddRows(f, next(), d, nil, w) }), g(len(rows), func() { MulRows(dst, next(), d, rows, x) }), g(len(rows), func() { AddRows(f, next(), d, rows, w[:len(rows)]) }))
		}
	}
}
func TestZGram(t *testing.T) {
	fmt.Println("verify us", 1e6*best(0, func() { active.verified() }))
	for _, p := range []int{1, 2} {
		runtime.GOMAXPROCS(p)
		for _, s := range [][2]int{{600, 22}, {1500, 103}, {10000, 101}, {2048, 502}, {512, 2002}} {
			n, d := s[0], s[1]
			a, w, g := filled(n*d), uniforms(rand.New(rand.NewPCG(1, 2)), n), Alloc(d*d)
			b := best(400*time.Millisecond, func() { Gram(g, a, d, w) })
			fmt.Printf("%v %.1f; ", s, 1e-9*float64(n*d*(d+1))/b)
		}
		fmt.Println()
		for _, n := range []int{22, 103, 502, 1500} {
			a, f := filled(n*n), Alloc(n*n)
			for i := range n {
				a[i*n+i] = float64(4 * n)
			}
			b := best(300*time.Millisecond, func() { copy(f, a); Cholesky(f, n, 0) })
			fmt.Printf("chol%d %.0fus %.1f; ", n, b*1e6, 1e-9*float64(n*n*n/3)/b)
		}
		fmt.Println()
	}
}
