package riskcore_test

import (
	"fmt"

	"github.com/tailopt/tailopt/riskcore"
)

func Example() {
	losses := []float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}
	fmt.Println(riskcore.LowerQuantile(0.8, losses, nil), riskcore.UpperQuantile(0.8, losses, nil))
	fmt.Printf("%.4f\n", riskcore.Superquantile(0.8, losses, nil))
	fmt.Printf("%.4f\n", riskcore.Expectile(0.9, losses, nil))
	// Output:
	// 7 8
	// 8.5000
	// 6.9706
}

func ExampleQuadrangle() {
	losses, probabilities := []float64{-1, 0, 10}, []float64{0.5, 0.45, 0.05}
	q := riskcore.QuantileQuadrangle(0.9)
	fmt.Printf("statistic %.1f, risk %.1f\n", q.Statistic(losses, probabilities), q.Risk(losses, probabilities))
	fmt.Printf("envelope %.1f\n", q.Envelope(nil, losses, probabilities))
	// Output:
	// statistic 0.0, risk 5.0
	// envelope [0.0 0.5 0.5]
}

// Which levels of CVaR and of the expectile give a normal loss's VaR at 0.99?
func ExampleElliptical() {
	loss := riskcore.Normal(0, 1)
	value := loss.Quantile(0.99)
	fmt.Printf("%.5f %.5f\n", 1-loss.BufferedFailureProbability(value), loss.ExpectileLevel(value))
	// Output: 0.97423 0.99855
}
