package kernel

import (
	"slices"
	"testing"
)

func TestLongKernelsDoNoWorkOnceStopped(t *testing.T) {
	stopped := make(chan struct{})
	close(stopped)
	for _, n := range []int{8, 2 * narrowColumns} {
		ones, gram := slices.Repeat([]float64{1}, 3*n), make([]float64, n*n)
		if Until(nil).Gram(gram, ones, n, nil, nil, make([]float64, n), false); gram[0] != 3 {
			t.Errorf("order %d: the first entry is %v, want 3", n, gram[0])
		}
		if Until(stopped).Cholesky(gram, n, 0); gram[0] != 3 {
			t.Errorf("order %d: a stopped factorisation has made the first entry %v", n, gram[0])
		}
		if Until(stopped).Gram(gram, ones[:2*n], n, nil, nil, make([]float64, n), false); gram[0] != 3 {
			t.Errorf("order %d: a stopped Gram matrix has the first entry %v", n, gram[0])
		}
	}
}
