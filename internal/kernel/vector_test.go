package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var rowCounts = []int{1, 2, 3, 4, 5, 8, 11, 70}

func TestDotAndAxpyMatchTheirDefinitions(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for n := range 140 {
			x, y := normals(random, n), normals(random, n+1)
			var dot float64
			sum := slices.Clone(y)
			for j := range x {
				dot += x[j] * y[j]
				sum[j] += 0.3 * x[j]
			}
			assertClose(t, "Dot", []float64{Dot(x, y)}, []float64{dot}, 1e-13)
			Axpy(y[:n], 0.3, x)
			assertClose(t, "Axpy", y, sum, 1e-15)
		}
	})
}

func TestProductsMatchTheirDefinitionsAndEachOther(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, width := range widths {
			for _, n := range rowCounts {
				a, stride := padded(random, n, width)
				x, centre, scale := normals(random, width), normals(random, width), normals(random, width)
				want, wantNorms := make([]float64, n+1), make([]float64, n+1)
				for i := range n {
					for j, v := range a[i*stride:][:width] {
						want[i] += v * x[j]
						z := (v - centre[j]) * scale[j]
						wantNorms[i] += z * z
					}
					wantNorms[i] = math.Sqrt(1 + wantNorms[i])
				}

				got := make([]float64, n+1)
				MulVec(got[:n], a, stride, x)
				assertClose(t, "MulVec", got, want, 1e-13)

				fused, norms := make([]float64, n+1), make([]float32, n+1)
				MulVecNorms(fused[:n], norms, a, stride, x, centre, scale)
				assertClose(t, "MulVecNorms", fused, got, 0)
				for i, norm := range norms {
					assertClose(t, "norm", []float64{float64(norm)}, wantNorms[i:i+1], 1e-7)
				}

				first, second, alone := make([]float64, n+1), make([]float64, n+1), make([]float64, n+1)
				MulVecPair(first[:n], second, a, stride, x, centre)
				MulVec(alone[:n], a, stride, centre)
				assertClose(t, "MulVecPair", slices.Concat(first, second), slices.Concat(got, alone), 0)

				rows := someRows(random, random.IntN(40), n)
				gathered, picked := make([]float64, len(rows)+1), make([]float64, len(rows)+1)
				MulRows(gathered, a, stride, rows, x)
				for k, row := range rows {
					picked[k] = got[row]
				}
				assertClose(t, "MulRows", gathered, picked, 0)
			}
		}
	})
}

func TestAddRowsMatchesItsDefinition(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, width := range widths {
			for _, n := range rowCounts {
				a, stride := padded(random, n, width)
				for _, rows := range [][]int32{nil, someRows(random, n, n)} {
					weights, got := normals(random, n), normals(random, width+1)
					want := slices.Clone(got)
					for k, w := range weights {
						for j := range width {
							want[j] += w * a[rowAt(rows, k)*stride+j]
						}
					}
					AddRows(got[:width], a, stride, rows, weights)
					assertClose(t, "AddRows", got, want, 1e-13)
				}
			}
		}
	})
}

func TestSharedLoopsMatchThoseOnOneCore(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, count := range []int{0, 5, 3000} {
			const n, width = 50, 130
			a, stride := padded(random, n, width)
			rows, weights, x := someRows(random, count, n), normals(random, count), normals(random, width)
			got, want := make([]float64, count), make([]float64, count)
			MulRowsShared(got, a, stride, rows, x)
			MulRows(want, a, stride, rows, x)
			assertClose(t, "MulRowsShared", got, want, 0)

			add := func(loop func(dst, a []float64, stride int, rows []int32, weights []float64)) []float64 {
				sum := slices.Clone(x)
				loop(sum, a, stride, rows, weights)
				return sum
			}
			assertClose(t, "AddRowsShared", add(AddRowsShared), add(AddRows), 1e-12)
			assertSameOnAnyThreads(t, func() []float64 { return add(AddRowsShared) })
		}
	})
}

func TestAddMomentsMatchesItsDefinition(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, width := range widths {
			for _, n := range rowCounts {
				a, stride := padded(random, n, width)
				weights, centre := uniforms(random, n), normals(random, width)
				first, second := normals(random, width+1), normals(random, width+1)
				wantFirst, wantSecond, wantSquares := slices.Clone(first), slices.Clone(second), 0.0
				for i, w := range weights {
					for j, v := range a[i*stride:][:width] {
						wantFirst[j] += w * (v - centre[j])
						wantSecond[j] += w * (v - centre[j]) * (v - centre[j])
						wantSquares += v * v
					}
				}
				squares := AddMoments(first, second, a, stride, weights, centre)
				assertClose(t, "first", first, wantFirst, 1e-13)
				assertClose(t, "second", second, wantSecond, 1e-13)
				assertClose(t, "squares", []float64{squares}, []float64{wantSquares}, 1e-13)
			}
		}
	})
}

func TestShapesThatDoNotFitPanic(t *testing.T) {
	v := func(n int) []float64 { return make([]float64, n, 100) }
	for name, call := range map[string]func(){
		"short y":         func() { Dot(v(3), v(2)) },
		"short x":         func() { Axpy(v(3), 1, v(2)) },
		"short matrix":    func() { MulVec(v(3), v(11), 4, v(4)) },
		"negative stride": func() { MulVec(v(3), v(12), -4, v(4)) },
		"row past end":    func() { MulRows(v(1), v(12), 4, []int32{3}, v(4)) },
		"negative row":    func() { AddRows(v(4), v(12), 4, []int32{-1}, v(1)) },
		"too few rows":    func() { AddRows(v(4), v(12), 4, []int32{}, v(1)) },
		"short pair":      func() { MulVecPair(v(3), v(2), v(12), 4, v(4), v(4)) },
		"short norms":     func() { MulVecNorms(v(3), nil, v(12), 4, v(4), v(4), v(4)) },
		"short moments":   func() { AddMoments(v(4), v(3), v(12), 4, v(3), v(4)) },
		"short Gram":      func() { Gram(v(15), v(12), 4, nil) },
		"many weights":    func() { Gram(v(16), v(12), 4, v(4)) },
		"short factor":    func() { Cholesky(v(15), 4, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}
