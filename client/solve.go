package client

import (
	"context"
	"fmt"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Solve finds the best positions for a problem. The options may be nil.
// Infeasible, unbounded and stopped solves are results, not errors.
func (c *Client) Solve(ctx context.Context, scenarios Scenarios, problem *pb.Problem, options *pb.SolveOptions, with ...CallOption) (*pb.SolveResult, error) {
	start := &pb.SolveStart{Scenarios: scenarios.source, Problem: problem, Options: options}
	var weights envelopes
	result, err := longCall[pb.SolveResult](ctx, c, pb.NewSolverServiceClient(c.conn).Solve, start, scenarios, gather(with),
		func(r *pb.SolveResponse) error { return weights.add(r.GetEnvelopeChunk()) })
	if err != nil {
		return nil, err
	}
	weights.moveTo(result)
	return result, nil
}

// Frontier solves a problem at each point of a sweep. A sweep that is stopped
// returns the points so far.
func (c *Client) Frontier(ctx context.Context, scenarios Scenarios, problem *pb.Problem, sweep *pb.Sweep, options *pb.SolveOptions, with ...CallOption) (*pb.FrontierResult, error) {
	start := &pb.FrontierStart{Scenarios: scenarios.source, Problem: problem, Sweep: sweep, Options: options}
	follow := gather(with)
	parts := frontierParts{onPoint: follow.point}
	result, err := longCall[pb.FrontierResult](ctx, c, pb.NewSolverServiceClient(c.conn).Frontier, start, scenarios, follow, parts.add)
	if err != nil {
		return nil, err
	}
	result.Points = parts.points
	return result, nil
}

// frontierParts gathers the points that stream ahead of a frontier's result.
type frontierParts struct {
	onPoint func(*pb.FrontierPoint)
	points  []*pb.FrontierPoint
	weights envelopes
}

func (f *frontierParts) add(r *pb.FrontierResponse) error {
	if point := r.GetPoint(); point != nil {
		f.weights.moveTo(point.GetResult())
		f.points = append(f.points, point)
		f.onPoint(point)
	}
	return f.weights.add(r.GetEnvelopeChunk())
}

// envelopes gathers the weights that stream ahead of a result.
type envelopes map[int32][]float64

// add takes the next chunk, which may be nil.
func (e *envelopes) add(chunk *pb.EnvelopeChunk) error {
	if chunk == nil {
		return nil
	}
	if *e == nil {
		*e = envelopes{}
	}
	weights := (*e)[chunk.Envelope]
	if chunk.FirstRow != int64(len(weights)) {
		return fmt.Errorf("the server sent an envelope's row %d in place of row %d", chunk.FirstRow, len(weights))
	}
	(*e)[chunk.Envelope] = wire.AppendFloat64s(weights, chunk.Float64Weights)
	return nil
}

func (e *envelopes) moveTo(result *pb.SolveResult) {
	for k, envelope := range result.GetEnvelopes() {
		envelope.Weights = (*e)[int32(k)]
	}
	*e = nil
}
