package scenario_test

import (
	"fmt"
	"log"
	"math"

	"github.com/tailopt/tailopt/scenario"
)

func ExampleNew() {
	m, err := scenario.New([]string{"stock", "bond"}, []float64{
		0.08, 0.01,
		-0.12, 0.03,
	}, []float64{3, 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("probabilities %.2f\n", m.Probabilities())
	fmt.Printf("means %.3f\n", m.Means())
	fmt.Printf("losses %.3f\n", m.Losses(nil, []float64{0.5, 0.5}))
	// Output:
	// probabilities [0.75 0.25]
	// means [0.030 0.015]
	// losses [-0.045 0.045]
}

func ExampleBuilder() {
	b, err := scenario.NewBuilder([]string{"stock", "bond"}, 0)
	if err != nil {
		log.Fatal(err)
	}
	defer b.Close()
	fmt.Println(b.Append([]float64{0.08, 0.01}, nil))
	fmt.Println(b.Append([]float64{-0.12, math.NaN()}, nil))
	// Output:
	// <nil>
	// values, row 1, column "bond": the value is NaN; it must be a finite number
}

func ExampleOptionBook() {
	simulator, err := scenario.OptionBook{Seed: 1}.Simulator()
	if err != nil {
		log.Fatal(err)
	}
	m, err := simulator.Matrix(1000)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Rows(), m.Columns(), m.Names()[:3])
	// Output: 1000 121 [BOOK STOCK1 STOCK1_3M_PUT_131]
}
