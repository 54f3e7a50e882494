package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func everyLoop[T Value](a []T, stride int, rows []int32, x, y, weights []float64) []float64 {
	n, d := len(weights), len(x)
	out, norms := make([]float64, 5*n+5*d), make([]float32, n)
	take := func(count int) (part []float64) {
		part, out = out[:count], out[count:]
		return part
	}
	all := out
	MulVec(take(n), a, stride, x)
	MulRows(take(n), a, stride, rows, x)
	MulVecPair(take(n), take(n), a, stride, x, y)
	MulVecNorms(take(n), norms, a, stride, x, y, x)
	AddRows(take(d), a, stride, nil, weights)
	AddRows(take(d), a, stride, rows, weights)
	Widen(take(d), a)
	all = append(all, AddMoments(take(d), take(d), a, stride, weights, y))
	for _, norm := range norms {
		all = append(all, float64(norm))
	}
	return all
}

func TestSinglesGiveTheBitsOfTheSameNumbersAsDoubles(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, d := range widths {
			n := 1 + random.IntN(40)
			doubles, stride := padded(random, n, d)
			singles := make([]float32, len(doubles))
			for i, v := range doubles {
				singles[i] = float32(v)
				doubles[i] = float64(singles[i])
			}
			rows, x, y, weights := someRows(random, n, n), normals(random, d), normals(random, d), uniforms(random, n)
			if !slices.Equal(everyLoop(singles, stride, rows, x, y, weights), everyLoop(doubles, stride, rows, x, y, weights)) {
				t.Errorf("%d rows of %d singles give other results", n, d)
			}
		}
	})
}

func TestGramOfRowsThatAreReadEqualsThatOfRowsAtHand(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, d := range []int{5, narrowColumns + 1} {
			const n = 2*slabDepth + 1
			a, weights, centre := normals(random, n*d), uniforms(random, n), normals(random, d)
			for _, inSingles := range []bool{false, true} {
				got, want := make([]float64, d*d), make([]float64, d*d)
				Until(nil).GramOf(got, func(row []float64, k int) { copy(row, a[k*d:]) }, weights, centre, inSingles)
				Until(nil).Gram(want, a, d, nil, weights, centre, inSingles)
				assertClose(t, "the Gram matrix", got, want, 0)
			}
		}
	})
}
