package server_test

import (
	"encoding/binary"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-6*math.Abs(want)+1e-12 }

// With a share x in A the losses are 3x − 1 and 2 − 3x, each with probability
// above the tail's, and the third row has none. So the least CVaR is 1/2, at x = 1/2.
func TestEveryFormOfScenariosGivesTheKnownAnswer(t *testing.T) {
	conn := startServer(t, server.Config{}).plain(t)
	values, weights := []float64{-2, 1, 1, -2, -50, 9}, []float64{3, 1, 0}
	singles, _ := binary.Append(nil, binary.LittleEndian, []float32{-2, 1, 1, -2, -50, 9})
	whole := &pb.ScenarioChunk{Values: values, Probabilities: weights}
	start := startOf(announce(3, "A", "B"), leastCVaR(), nil)
	inline := &pb.ScenarioSource{Source: &pb.ScenarioSource_Inline{Inline: &pb.InlineScenarios{Names: []string{"A", "B"}, Chunk: whole}}}
	for name, requests := range map[string]script{
		"numbers": {start, chunkOf(whole)},
		"doubles": {start, chunkOf(&pb.ScenarioChunk{Float64Values: wire.Bytes(values), Float64Probabilities: wire.Bytes(weights), Last: true})},
		"singles": {start, chunkOf(&pb.ScenarioChunk{Float32Values: singles, Probabilities: weights})},
		"inline":  {startOf(inline, leastCVaR(), nil)},
		"mixed": {
			start,
			chunkOf(&pb.ScenarioChunk{Values: values[:2], Probabilities: weights[:1]}),
			chunkOf(&pb.ScenarioChunk{FirstRow: 1}),
			chunkOf(&pb.ScenarioChunk{FirstRow: 1, Float32Values: singles[8:], Probabilities: weights[1:]}),
			chunkOf(&pb.ScenarioChunk{Last: true}),
		},
	} {
		r, err := rawSolve(t, conn, requests...)
		if r.GetStatus() != pb.SolveStatus_SOLVE_STATUS_OPTIMAL || !near(r.GetObjective(), 0.5) || !near(r.Positions[0].Value, 0.5) ||
			r.Positions[0].Name != "A" || r.RowCount != 3 || r.SolveSeconds <= 0 {
			t.Errorf("%s: %v, %v", name, r, err)
		}
	}
}

func TestStreamedBoundsTightenAroundTheAnswer(t *testing.T) {
	c := startServer(t, server.Config{}).client(t, client.Config{})
	var events []*pb.Progress
	result, err := c.Solve(t.Context(), client.Matrix(market(t, 20_000, 12, 1)), longOnly(pb.Measure_MEASURE_EXPECTILE, 0.99),
		&pb.SolveOptions{IncludeProgressPositions: true}, client.OnProgress(func(p *pb.Progress) { events = append(events, p) }))
	if result.GetStatus() != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
		t.Fatal(result, err)
	}
	lower, upper := math.Inf(-1), math.Inf(1)
	for k, event := range events {
		l, u := math.Inf(-1), math.Inf(1)
		if event.LowerBound != nil {
			l = *event.LowerBound
		}
		if event.UpperBound != nil {
			u = *event.UpperBound
		}
		if k > 0 && event.Sequence <= events[k-1].Sequence || l < lower || u > upper || l > result.GetUpperBound() || u < result.GetLowerBound() {
			t.Errorf("event %v after bounds [%v, %v]; the answer is %v", event, lower, upper, result.GetObjective())
		}
		lower, upper = l, u
	}
	if last := events[len(events)-1]; !near(lower, upper) || len(last.Positions) != 12 || last.Positions[11].Name != "x11" || last.ReceivedRows != 20_000 {
		t.Errorf("the last event is %v", last)
	}
}

func TestProblemsWithoutAnOptimumGetAStatusAndNoNumber(t *testing.T) {
	conn := startServer(t, server.Config{}).plain(t)
	infeasible, unbounded := leastCVaR(), &pb.Problem{Risk: leastCVaR().Risk}
	infeasible.Linear = []*pb.LinearLimit{
		{Name: "a", Terms: map[string]float64{"A": 1}, Min: new(0.6)},
		{Name: "b", Terms: map[string]float64{"B": 1}, Min: new(0.6)},
	}
	solve := func(problem *pb.Problem, want pb.SolveStatus) *pb.SolveResult {
		r, err := rawSolve(t, conn, startOf(announce(0, "A", "B"), problem, &pb.SolveOptions{IncludeLossHistogram: true}), rowsAt(0, 1, -1, 2, 1))
		if r.GetStatus() != want || r.Objective != nil || r.LowerBound != nil || r.UpperBound != nil || r.ExpectedReturn != nil || len(r.Positions) > 0 {
			t.Fatalf("want %v, got %v, %v", want, r, err)
		}
		return r
	}
	r := solve(infeasible, pb.SolveStatus_SOLVE_STATUS_INFEASIBLE)
	if !slices.Equal(slices.Sorted(slices.Values(r.Conflict)), []string{"a", "b", "budget"}) || !near(math.Abs(r.Remedies[0].Move), 0.2) {
		t.Errorf("conflict %v, remedies %v", r.Conflict, r.Remedies)
	}
	if r := solve(unbounded, pb.SolveStatus_SOLVE_STATUS_UNBOUNDED); r.Direction[0].Name != "A" || r.Direction[0].Value <= 0 {
		t.Errorf("direction %v", r.Direction)
	}
}

func TestAnEnvelopeLargerThanAMessageArrivesAndProvesTheBound(t *testing.T) {
	const rows = 540_000 // more than 4 MiB of weights
	s, m := startServer(t, server.Config{}), market(t, rows, 2, 2)
	options := &pb.SolveOptions{IncludeEnvelopes: true}
	requests := script{startOf(announce(rows, m.Names()...), leastCVaR(), options)}
	for first := 0; first < rows; first += rows / 4 {
		requests = append(requests, chunkOf(&pb.ScenarioChunk{FirstRow: int64(first), Float64Values: wire.Bytes(m.Values()[2*first:][:rows/2])}))
	}
	if r, err := rawSolve(t, s.plain(t), requests...); len(r.GetEnvelopes()) != 1 {
		t.Fatalf("under default message limits: %v", err)
	}

	r, err := s.client(t, client.Config{}).Solve(t.Context(), client.Matrix(m), leastCVaR(), options)
	if err != nil || len(r.Envelopes[0].Weights) != rows {
		t.Fatal(err, len(r.GetEnvelopes()))
	}
	// No long-only portfolio has a lower reweighted loss than the best instrument.
	var a, b float64
	for i, weight := range r.Envelopes[0].Weights {
		a, b = a-weight*m.Row(i)[0], b-weight*m.Row(i)[1]
	}
	if !near(min(a, b), r.GetLowerBound()) {
		t.Errorf("the envelope proves %v, the result claims %v", min(a, b), r.GetLowerBound())
	}
}

func TestAStoppedSolveReturnsItsBestAnswer(t *testing.T) {
	c, m := startServer(t, server.Config{}).client(t, client.Config{}), market(t, 2000, 80, 3)
	hard := leastCVaR()
	hard.Bounds, hard.MaxPositions = &pb.Range{Min: new(-1.0), Max: new(1.0)}, new(int32(12))

	stop := make(chan struct{})
	ask := sync.OnceFunc(func() { close(stop) })
	r, err := c.Solve(t.Context(), client.Matrix(m), hard, nil, client.StopOn(stop), client.OnProgress(func(p *pb.Progress) {
		if p.LowerBound != nil && p.UpperBound != nil {
			ask()
		}
	}))
	if r.GetStatus() != pb.SolveStatus_SOLVE_STATUS_FEASIBLE || r.StoppedBy != pb.StopReason_STOP_REASON_REQUESTED ||
		len(r.Positions) != 80 || r.LowerBound == nil || r.GetLowerBound() >= r.GetUpperBound() {
		t.Errorf("on request: %v, %v", r, err)
	}
	r, err = c.Solve(t.Context(), client.Matrix(m), hard, &pb.SolveOptions{TimeLimit: durationpb.New(20 * time.Millisecond)})
	if r.GetStoppedBy() != pb.StopReason_STOP_REASON_TIME_LIMIT {
		t.Errorf("at the time limit: %v, %v", r, err)
	}
}

func TestFrontierPointsStreamInOrderAndMatchSingleSolves(t *testing.T) {
	c, m := startServer(t, server.Config{}).client(t, client.Config{}), client.Matrix(market(t, 1000, 6, 4))
	options := &pb.SolveOptions{IncludeEnvelopes: true, IncludeLossHistogram: true}
	for _, sweep := range []*pb.Sweep{{Points: 3}, {Levels: []float64{0.6, 0.8, 0.95}}} {
		var streamed []*pb.FrontierPoint
		frontier, err := c.Frontier(t.Context(), m, leastCVaR(), sweep, options, client.OnPoint(func(p *pb.FrontierPoint) { streamed = append(streamed, p) }))
		if err != nil || len(streamed) != 3 || !slices.Equal(streamed, frontier.Points) || frontier.StoppedBy != 0 {
			t.Fatalf("%v: %d points, %v", sweep, len(streamed), err)
		}
		for k, point := range frontier.Points {
			problem := leastCVaR()
			problem.MinReturn = point.MinReturn
			if point.Level != nil {
				problem.Risk.Level = *point.Level
			}
			want, err := c.Solve(t.Context(), m, problem, options)
			if err != nil {
				t.Fatal(err)
			}
			got := point.Result
			if int(point.Index) != k || !near(got.GetObjective(), want.GetObjective()) || len(got.Envelopes[0].Weights) != 1000 ||
				math.Abs(got.LossHistogram.After.GetTailThreshold()-want.LossHistogram.After.GetTailThreshold()) > 1e-4 {
				t.Errorf("%v, point %d: objective %v, alone %v", sweep, k, got.GetObjective(), want.GetObjective())
			}
		}
	}
}

// endlessSweep takes far longer than any test waits.
func endlessSweep() *pb.Sweep { return &pb.Sweep{Points: 10_000} }

func TestAStoppedFrontierKeepsItsPoints(t *testing.T) {
	c := startServer(t, server.Config{}).client(t, client.Config{})
	stop := make(chan struct{})
	ask := sync.OnceFunc(func() { close(stop) })
	frontier, err := c.Frontier(t.Context(), client.Matrix(market(t, 5000, 20, 5)), leastCVaR(), endlessSweep(), nil,
		client.StopOn(stop), client.OnPoint(func(*pb.FrontierPoint) { ask() }))
	if frontier.GetStoppedBy() != pb.StopReason_STOP_REASON_REQUESTED || frontier.Points[0].Result.Status != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
		t.Errorf("stopped by %v after %d points: %v", frontier.GetStoppedBy(), len(frontier.GetPoints()), err)
	}
}
