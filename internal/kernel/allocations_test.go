//go:build !race

package kernel

import (
	"math/rand/v2"
	"testing"
)

// The race detector makes pools forget, so this test does not run under it.
func TestWarmCallsDoNotAllocate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, d := range []int{22, 103, 260} {
		a, weights, gram := normals(random, 600*d), uniforms(random, 600), make([]float64, d*d)
		if count := testing.AllocsPerRun(20, func() {
			Gram(gram, a, d, weights)
			Cholesky(gram, d, 0)
		}); count != 0 {
			t.Errorf("%d columns: %v allocations", d, count)
		}
	}
}
