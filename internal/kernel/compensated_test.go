package kernel

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestCompensatedProductsKeepWhatCancellationLeaves(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, d := range widths {
			a, x, offsets := normals(random, d), normals(random, d), normals(random, d)
			start := -Dot(a, x) - Dot(offsets, x)
			exact := new(big.Rat).SetFloat64(start)
			for j, v := range a {
				term := new(big.Rat).SetFloat64(v + offsets[j])
				exact.Add(exact, term.Mul(term, new(big.Rat).SetFloat64(x[j])))
			}
			got := make([]float64, 1)
			CompensatedMulVec(got, a, d, x, offsets, start)
			want, _ := exact.Float64()
			assertClose(t, "what is left", got, []float64{want}, 1e-28)
		}
	})
}

func TestDifferencesListsEachInOrder(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, d := range append(slices.Clone(widths), 64, 200) {
			room := make([]byte, DifferenceRoom(d))
			for range 3 {
				doubles, singles, want := make([]float64, d), make([]float32, d), []uint32{99}
				for j := range d {
					if random.IntN(3) == 0 {
						doubles[j], singles[j], want = 1, 1, append(want, uint32(j))
					}
				}
				if !slices.Equal(Differences([]uint32{99}, room, doubles, make([]float64, d)), want) ||
					!slices.Equal(Differences([]uint32{99}, room, singles, make([]float32, d)), want) {
					t.Fatalf("the differences among %d values are not %v", d, want[1:])
				}
			}
		}
	})
}
