package regression_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/regression"
)

// The median line passes through the four orderly rows, whatever the fifth does.
func ExampleRegress() {
	rows, err := scenario.New([]string{"load", "wear"}, []float64{
		1, 3,
		2, 5,
		3, 40,
		4, 9,
		5, 11,
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	problem := regression.Problem{Response: "wear", Kind: regression.Quantile, Levels: []float64{0.5}}
	result, err := regression.Regress(context.Background(), rows, problem, regression.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fit := result.Fits[0]
	fmt.Printf("wear = %.3f + %.3f × load\n", fit.Intercept.Value, fit.Coefficients[0].Value)
	// Output: wear = 1.000 + 2.000 × load
}

func ExampleModel_Predict() {
	model := regression.Model{
		Terms:     []regression.Term{{Factors: []regression.Factor{{Column: "load", Power: 1}, {Column: "strength", Power: -1}}}},
		Equations: []regression.Equation{{Intercept: -1, Coefficients: []float64{2}}},
	}
	rows, err := scenario.New([]string{"strength", "load"}, []float64{8, 1, 8, 2, 8, 3, 4, 3}, nil)
	if err != nil {
		log.Fatal(err)
	}
	predictions, err := model.Predict(0, rows)
	if err != nil {
		log.Fatal(err)
	}
	surrogate, err := regression.Summarise(predictions, rows.Probabilities(), []float64{0.5}, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(predictions)
	fmt.Printf("superquantile %.3f, failure %.3f, buffered %.3f\n",
		surrogate.Tails[0].Superquantile, surrogate.FailureProbability, surrogate.BufferedFailureProbability)
	// Output:
	// [-0.75 -0.5 -0.25 0.5]
	// superquantile 0.125, failure 0.250, buffered 0.625
}
