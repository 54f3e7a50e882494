package scenario

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailopt/tailopt/internal/kernel"
)

func TestPriceIsTheExpectedPayoff(t *testing.T) {
	deviation := 0.3 * math.Sqrt(0.5)
	law := distuv.LogNormal{Mu: math.Log(120) - deviation*deviation/2, Sigma: deviation}
	for _, strike := range []float64{70, 120, 131.5, 200} {
		payoff := func(spot float64) float64 { return math.Abs(spot-strike) * law.Prob(spot) }
		for call, want := range map[bool]float64{
			true:  quad.Fixed(payoff, strike, 1000, 400, nil, 0),
			false: quad.Fixed(payoff, 0, strike, 400, nil, 0),
		} {
			o := option{call: call, strike: strike, months: 6}
			if got := o.price(120, math.Log(120/strike), deviation); math.Abs(got-want) > 1e-10 {
				t.Errorf("%s is worth %v, want %v", o.name(), got, want)
			}
		}
	}
}

func TestInitialValuesObeyPutCallParity(t *testing.T) {
	u := underlying{spot: 120, volatility: 0.4}
	market := newOptionMarket(1.0 / 12)
	call, put := market.newOption(&u, true, 100, 2), market.newOption(&u, false, 100, 2)
	if forward := call.value - put.value; math.Abs(forward-20) > 1e-9 {
		t.Errorf("a call less a put is worth %v, want 20", forward)
	}
}

func simulateBook(t *testing.T, model OptionBook, rows int) (*Simulator, *Matrix) {
	t.Helper()
	s, err := model.Simulator()
	if err != nil {
		t.Fatal(err)
	}
	m, err := s.Matrix(rows)
	if err != nil {
		t.Fatal(err)
	}
	return s, m
}

func TestPricesArePositiveMartingales(t *testing.T) {
	const rows = 100_000
	s, m := simulateBook(t, OptionBook{Underlyings: 1, HorizonDays: 21, Seed: 3}, rows)
	u := newOptionMarket(1.0 / 12).newUnderlying(parameters(3))
	// E[S²]/S₀² = E[exp(σ²·clock)], the gamma law's moment generating function.
	deviation := u.spot * math.Sqrt(math.Pow(1-u.volatility*u.volatility/12/clockShape, -clockShape)-1)
	for j, mean := range m.Means() {
		if math.Abs(mean) > 4*m.Deviations()[j]/math.Sqrt(rows) {
			t.Errorf("the mean gain of %s is %v", m.Names()[j], mean)
		}
	}
	if got := m.Deviations()[1]; math.Abs(got/deviation-1) > 0.02 {
		t.Errorf("the stock's deviation is %v, want %v", got, deviation)
	}
	for i := range rows {
		for j := 1; j < m.Columns(); j++ {
			if price := s.InitialValues()[j] + m.Row(i)[j]; price < 0 {
				t.Fatalf("%s is worth %v in scenario %d", m.Names()[j], price, i)
			}
		}
	}
}

// If weights within 1 ± 0.8 give every column a mean of zero, there is no arbitrage.
// They then lie in the envelope of expectiles from 0.9 and of CVaR from 0.45, so
// no portfolio has a negative risk. Newton's method finds such weights, of the
// form 1 − 0.8·tanh(y·λ).
func TestOptionBookHasABoundedAndUsefulHedge(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates the whole default book")
	}
	const rows = 45_000
	_, m := simulateBook(t, OptionBook{Seed: 1}, rows)
	d := m.Columns()
	if d != 121 || m.Names()[0] != "BOOK" {
		t.Fatalf("there are %d columns, and the first is %s", d, m.Names()[0])
	}

	var covariance mat.SymDense
	var inverse mat.Dense
	stat.CovarianceMatrix(&covariance, mat.NewDense(2000, d, m.Values()[:2000*d]), nil)
	if err := inverse.Inverse(&covariance); err != nil {
		t.Fatal(err)
	}
	for j, name := range m.Names() {
		// The share of a column's deviation that the others cannot hedge.
		left := 1 / math.Sqrt(inverse.At(j, j)*covariance.At(j, j))
		if left < 0.005 || left > 0.25 {
			t.Errorf("the other columns leave %.2g of the deviation of %s", left, name)
		}
	}

	lambda, hessian := make([]float64, d), make([]float64, d*d)
	weights, slopes := make([]float64, rows), make([]float64, rows)
	for range 12 {
		for i, loss := range m.Losses(nil, lambda) {
			tilt := math.Tanh(loss)
			weights[i], slopes[i] = (1+0.8*tilt)/rows, 0.8*(1-tilt*tilt)/rows
		}
		means := make([]float64, d)
		kernel.AddRows(means, m.Values(), d, nil, weights)
		if floats.Norm(means, 2) < 1e-10 {
			return
		}
		kernel.Gram(hessian, m.Values(), d, slopes)
		kernel.Cholesky(hessian, d, 0)
		kernel.CholeskySolve(means, hessian, d)
		floats.Add(lambda, means)
	}
	t.Error("no moderate weights price every column")
}
