package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func positiveDefinite(random *rand.Rand, n int) []float64 {
	a := make([]float64, n*n)
	Gram(a, normals(random, (2*n+5)*n), n, nil)
	return a
}

func TestCholeskyAgreesWithGonum(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		for _, n := range append([]int{48, 96, 97, 331}, widths...) {
			a, b := positiveDefinite(random, n), normals(random, n)
			var reference mat.Cholesky
			var solution mat.VecDense
			if !reference.Factorize(mat.NewSymDense(n, a)) || reference.SolveVecTo(&solution, mat.NewVecDense(n, b)) != nil {
				t.Fatal("gonum cannot solve the test matrix")
			}
			want, wantLeast := make([]float64, n*n), 1.0
			for i := range n {
				for j := range n {
					if j <= i {
						want[i*n+j] = reference.RawU().At(j, i)
					} else {
						a[i*n+j], want[i*n+j] = 777, 777
					}
				}
				wantLeast = min(wantLeast, want[i*n+i]*want[i*n+i]/a[i*n+i])
			}

			least := Cholesky(a, n, 1e-14)
			assertClose(t, "factor", a, want, 1e-12)
			assertClose(t, "least", []float64{least}, []float64{wantLeast}, 1e-12)
			CholeskySolve(b, a, n)
			assertClose(t, "solution", b, solution.RawVector().Data, 1e-12)
		}
	})
}

func TestDependentUnknownsSolveToZero(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		const rows, n, empty, repeated = 200, 70, 5, 50
		data := normals(random, rows*n)
		for i := range rows {
			data[i*n+empty], data[i*n+repeated] = 0, data[i*n+1]-2*data[i*n+30]
		}
		a, want, x := make([]float64, n*n), normals(random, n), make([]float64, n)
		want[empty], want[repeated] = 0, 0
		Gram(a, data, n, nil)
		MulVec(x, a, n, want)

		if least := Cholesky(a, n, 1e-12); least > 0 || least < -1e-12 {
			t.Errorf("the least ratio is %v, want zero", least)
		}
		CholeskySolve(x, a, n)
		assertClose(t, "solution", x, want, 1e-11)
		if x[empty] != 0 || x[repeated] != 0 {
			t.Errorf("the dependent unknowns are %v and %v", x[empty], x[repeated])
		}
	})
}

func TestCholeskyReportsNaNAndRecovers(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		a := positiveDefinite(random, 30)
		a[20*30+3] = math.NaN()
		if least := Cholesky(a, 30, 0); !math.IsNaN(least) {
			t.Errorf("the least ratio is %v, want NaN", least)
		}
		if least := Cholesky(positiveDefinite(random, 29), 29, 0); !(least > 0.1) {
			t.Errorf("the least ratio of the next matrix is %v", least)
		}
	})
}

func TestCholeskyIgnoresTheThreadCount(t *testing.T) {
	forEachSet(t, func(t *testing.T, random *rand.Rand) {
		a := positiveDefinite(random, 300)
		assertSameOnAnyThreads(t, func() []float64 {
			factor := slices.Clone(a)
			Cholesky(factor, 300, 0)
			return factor
		})
	})
}
