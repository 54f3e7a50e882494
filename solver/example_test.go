package solver_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

// fourYears has the returns of two funds in four equally likely years.
func fourYears() *scenario.Matrix {
	matrix, err := scenario.New([]string{"stocks", "bonds"}, []float64{
		0.30, 0.00,
		0.10, 0.02,
		-0.20, 0.06,
		0.04, -0.04,
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	return matrix
}

var longOnly = solver.Problem{
	Risk:   solver.Risk{Measure: solver.CVaR, Level: 0.75},
	Budget: solver.Range{Min: new(1.0), Max: new(1.0)},
	Bounds: solver.Range{Min: new(0.0)},
}

func ExampleSolve() {
	result, err := solver.Solve(context.Background(), fourYears(), longOnly, solver.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("optimal: %v, CVaR %.4f\n", result.Status == solver.Optimal, *result.Objective)
	for _, position := range result.Positions {
		fmt.Printf("%s %.4f\n", position.Name, position.Value)
	}
	// Output:
	// optimal: true, CVaR 0.0165
	// stocks 0.2941
	// bonds 0.7059
}

func ExampleSolve_infeasible() {
	greedy := longOnly
	greedy.MinReturn = new(0.08)
	result, err := solver.Solve(context.Background(), fourYears(), greedy, solver.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Message)
	// Output:
	// No portfolio meets "bounds", "budget" and "min_return" together. "min_return" must move by -0.02, to 0.06.
}

func ExampleFrontier() {
	err := solver.Frontier(context.Background(), fourYears(), longOnly, solver.Sweep{Points: 3}, solver.Options{},
		func(point solver.Point) error {
			fmt.Printf("return %.4f, CVaR %.4f\n", point.Result.Return, *point.Result.Risk)
			return nil
		})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// return 0.0247, CVaR 0.0165
	// return 0.0424, CVaR 0.1082
	// return 0.0600, CVaR 0.2000
}
