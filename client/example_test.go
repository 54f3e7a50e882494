package client_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
)

func ExampleClient_Solve() {
	ctx := context.Background()

	// This server runs in process. For one elsewhere, use client.Dial.
	s, err := server.New(server.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer s.Shutdown(ctx)
	conn, err := s.Connect()
	if err != nil {
		log.Fatal(err)
	}
	c := client.New(conn)
	defer c.Close()

	returns, err := scenario.New([]string{"stocks", "bonds"}, []float64{
		+0.06, -0.01,
		-0.03, +0.02,
		+0.02, +0.01,
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	result, err := c.Solve(ctx, client.Matrix(returns), &pb.Problem{
		Risk:   &pb.Risk{Measure: pb.Measure_MEASURE_CVAR, Level: 0.9},
		Budget: &pb.Range{Min: new(1.0), Max: new(1.0)},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status)
	for _, position := range result.Positions {
		fmt.Printf("%s %.2f\n", position.Name, position.Value)
	}
	// Output:
	// SOLVE_STATUS_OPTIMAL
	// stocks 0.25
	// bonds 0.75
}
