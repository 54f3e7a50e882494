package newton

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// surrogatesAt returns each kind of surrogate for a model's one hinge, over all its scenarios.
func surrogatesAt(t *testing.T, m *model.Model, positions []float64) map[string]surrogate {
	// So many variables make the Hessian read thousands of rows, which keeps its noise to a few per cent.
	const active = 120
	m.Data.WantLeverage()
	s, term, all, centre := (&sqp{model: m}).hessians(t.Context(), m.Terms()[0]), m.Terms()[0], m.Data.Sample(m.Data.Rows()), m.Evaluate(positions)
	return map[string]surrogate{
		"sample": newSampled(s, all, term, positions, active),
		"screen": newScreen(s, master.TrueCut(centre, term), m.Data.Rows()/3, term, centre, positions, active),
	}
}

// checkDerivatives compares a gradient and a Hessian with central differences of a function.
func checkDerivatives(t *testing.T, name string, f func([]float64) float64, x, gradient, curvature []float64, hessianError float64) {
	t.Helper()
	if want := fd.Gradient(nil, f, x, &fd.Settings{Formula: fd.Central, Step: 1e-3}); floats.Distance(gradient, want, 2) > 2e-3*floats.Norm(want, 2) {
		t.Errorf("%s: the gradient is %v, want %v", name, gradient, want)
	}
	want := mat.NewSymDense(len(x), nil)
	fd.Hessian(want, f, x, &fd.Settings{Formula: fd.Central, Step: 0.04})
	var off mat.Dense
	if off.Sub(mat.NewDense(len(x), len(x), curvature), want); off.Norm(2) > hessianError*mat.Norm(want, 2) {
		t.Errorf("%s: the Hessian is %.4g, want %.4g", name, curvature, mat.Formatted(want))
	}
}

func TestGradientsAndHessiansMatchFiniteDifferences(t *testing.T) {
	data, x := modeltest.Data(modeltest.Normal(4, 60_000, 3)...), []float64{1, -0.4, 0.3}
	for _, of := range []measure.Measure{measure.CVaR{}, measure.Expectile{}, measure.MAD{}} {
		m := modeltest.LeastRisk(data, of, 0.85)
		deviation := func(x []float64) float64 { return m.Evaluate(slices.Clone(x)).Deviation(m.Risk.Deviation) }
		for kind, s := range surrogatesAt(t, m, x) {
			name := fmt.Sprintf("%T on a %s", of, kind)
			value, gradient := s.tangent()
			if math.Abs(value/deviation(x)-1) > 1e-10 {
				t.Errorf("%s: the value is %v, want %v", name, value, deviation(x))
			}
			h := s.hessian([]int{0, 1, 2})
			checkDerivatives(t, name, deviation, x, gradient, vector.Scaled(h.matrix, h.factor), 0.15)

			step := []float64{0, 0.01, -0.02}
			if s.aim(step); math.Abs(s.valueAt(0.5)/deviation(vector.Plus(x, 0.5, step))-1) > 1e-10 {
				t.Errorf("%s: half a step on, the value is %v", name, s.valueAt(0.5))
			}
		}
	}
}

func TestLeastSquaresHasTheDerivativesOfTheStandardDeviation(t *testing.T) {
	data, x := modeltest.Data(modeltest.Normal(4, 500, 3)...), []float64{1, -0.4, 0.3}
	m := modeltest.LeastRisk(data, measure.CVaR{}, 0.85)
	q := newLeastSquares((&sqp{model: m}).hessians(t.Context(), m.Terms()[0]), data.Sample(500), m.Terms()[0], x, 1)
	value, gradient := q.tangent()
	// Its Hessian is that of a quadratic above σ, which exceeds σ's own by g gᵀ / σ.
	h := q.hessian([]int{0, 1, 2})
	curvature := vector.Scaled(h.matrix, h.factor)
	for j, slope := range gradient {
		floats.AddScaled(curvature[3*j:][:3], -slope/value, gradient)
	}
	scaled := func(x []float64) float64 { return q.multiple * math.Sqrt(riskcore.Variance(data.Losses(nil, x), nil)) }
	checkDerivatives(t, "least squares", scaled, x, gradient, curvature, 0.02)
}
