package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func plainGram(a []float64, stride int, rows []int32, weights, centre []float64) []float64 {
	d := len(centre)
	gram := make([]float64, d*d)
	for k, w := range weights {
		row := a[rowAt(rows, k)*stride:]
		for i := range d {
			for j := range d {
				gram[i*d+j] += w * (row[i] - centre[i]) * (row[j] - centre[j])
			}
		}
	}
	return gram
}

func TestGramMatchesItsDefinition(t *testing.T) {
	shapes := [][2]int{{700, 103}, {1100, 259}, {3, 300}}
	if testing.Short() {
		shapes = shapes[2:] // The plain sums are slow under the race detector.
	}
	for _, width := range widths {
		shapes = append(shapes, [2]int{1, width}, [2]int{131, width})
	}
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, shape := range shapes {
			n, d := shape[0], shape[1]
			what := fmt.Sprint(shape)
			a, weights, got := normals(random, n*d), uniforms(random, n), normals(random, d*d)
			Gram(got, a, d, weights)
			assertClose(t, what+" weighted", got, plainGram(a, d, nil, weights, make([]float64, d)), 1e-12)
			if n*d > 100_000 {
				continue
			}
			ones := slices.Repeat([]float64{1}, n)
			Gram(got, a, d, nil)
			assertClose(t, what+" unweighted", got, plainGram(a, d, nil, ones, make([]float64, d)), 1e-12)

			a, stride := padded(random, n, d)
			rows, centre := someRows(random, n, n), normals(random, d)
			Until(nil).Gram(got, a, stride, rows, weights, centre, false)
			assertClose(t, what+" gathered", got, plainGram(a, stride, rows, weights, centre), 1e-12)
			Until(nil).Gram(got, a, stride, nil, nil, centre, false)
			assertClose(t, what+" centred", got, plainGram(a, stride, nil, ones, centre), 1e-12)
			Until(nil).Gram(got, a, stride, []int32{}, nil, centre, false)
			assertClose(t, what+" of no rows", got, make([]float64, d*d), 0)
		}
	})
}

func TestRoughGramIsRightToSinglePrecision(t *testing.T) {
	shapes := [][2]int{{701, 103}, {2051, 259}}
	if testing.Short() {
		shapes = nil
	}
	for _, width := range widths {
		shapes = append(shapes, [2]int{1, width}, [2]int{258, width})
	}
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, shape := range shapes {
			n, d := shape[0], shape[1]
			a, stride := padded(random, n, d)
			rows, weights, centre := someRows(random, n, n), uniforms(random, n), normals(random, d)
			got, want := normals(random, d*d), make([]float64, d*d)
			Until(nil).Gram(got, a, stride, rows, weights, centre, true)
			Until(nil).Gram(want, a, stride, rows, weights, centre, false)
			for k := range want {
				i, j := k/d, k%d
				if size := math.Sqrt(want[i*d+i] * want[j*d+j]); !(math.Abs(got[k]-want[k]) <= 2e-6*size) {
					t.Fatalf("%v: entry (%d, %d) is %v, want %v", shape, i, j, got[k], want[k])
				}
			}
		}
	})
}

func TestGramIgnoresTheThreadCount(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, d := range []int{70, 260} {
			a, weights := normals(random, 1200*d), uniforms(random, 1200)
			assertSameOnAnyThreads(t, func() []float64 {
				gram := make([]float64, d*d)
				Gram(gram, a, d, weights)
				return gram
			})
		}
	})
}
