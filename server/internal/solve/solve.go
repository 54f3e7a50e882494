package solve

import (
	"context"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/suspect"
	"github.com/tailopt/tailopt/solver"
)

// SolveTask plans the solve of one problem.
func SolveTask(start *pb.SolveStart) (call.Task[pb.SolveResponse], error) {
	r, err := newRequest(start.GetProblem(), start.GetOptions())
	if err != nil {
		return call.Task[pb.SolveResponse]{}, err
	}
	last := func(result *pb.SolveResult) *pb.SolveResponse {
		return &pb.SolveResponse{Kind: &pb.SolveResponse_Result{Result: result}}
	}
	return call.Task[pb.SolveResponse]{
		Scenarios:  start.GetScenarios(),
		ManyPasses: true,
		Check:      func(names []string) error { return solver.Check(names, r.problem, r.options) },
		Workspace:  r.workspace,
		Run: func(ctx context.Context, scenarios *scenario.Matrix, reporter call.Reporter[pb.SolveResponse]) (*pb.SolveResponse, error) {
			options := r.options
			options.Progress = func(p solver.Progress) { reporter.Progress(r.progress(scenarios, p)) }
			solved, err := solver.Solve(ctx, scenarios, r.problem, options)
			if err != nil {
				return nil, err
			}
			for _, chunk := range envelopeChunks(solved) {
				reporter.Send(&pb.SolveResponse{Kind: &pb.SolveResponse_EnvelopeChunk{EnvelopeChunk: chunk}})
			}
			answer := r.answer(ctx, scenarios, solved)
			answer.Warnings = append(suspect.Warnings(scenarios, nil), answer.Warnings...)
			answer.SolveSeconds = reporter.Elapsed().Seconds()
			return last(answer), nil
		},
		Unstarted: func(reason pb.StopReason) *pb.SolveResponse {
			return last(&pb.SolveResult{
				Status:    pb.SolveStatus_SOLVE_STATUS_NO_SOLUTION,
				StoppedBy: reason,
				Message:   "Stopped before the solve began.",
			})
		},
	}, nil
}

// request is a problem with its options, and what the caller wants reported.
type request struct {
	problem solver.Problem
	options solver.Options
	asked   *pb.SolveOptions
}

func newRequest(problem *pb.Problem, options *pb.SolveOptions) (request, error) {
	converted, err := Problem(problem)
	return request{problem: converted, options: Options(options), asked: options}, err
}

func (r request) workspace(rows, columns int) int64 {
	bytes := solver.Workspace(rows, columns, r.problem, r.options)
	if r.asked.GetIncludeLossHistogram() {
		bytes += 8 * int64(rows)
	}
	return bytes
}

func (r request) progress(scenarios *scenario.Matrix, p solver.Progress) *pb.Progress {
	if r.asked.GetIncludeProgressPositions() {
		return Progress(p, scenarios.Names())
	}
	return Progress(p, nil)
}

func (r request) answer(ctx context.Context, scenarios *scenario.Matrix, solved *solver.Result) *pb.SolveResult {
	answer := result(ctx, solved)
	answer.RowCount = int64(scenarios.Rows())
	if r.asked.GetIncludeLossHistogram() {
		answer.LossHistogram = histogram(scenarios, r.problem, solved)
	}
	return answer
}

func envelopeChunks(solved *solver.Result) (chunks []*pb.EnvelopeChunk) {
	const rows = wire.ChunkBytes / 8
	for k, envelope := range solved.Envelopes {
		for first := 0; first < len(envelope.Weights); first += rows {
			weights := envelope.Weights[first:min(first+rows, len(envelope.Weights))]
			chunks = append(chunks, &pb.EnvelopeChunk{Envelope: int32(k), FirstRow: int64(first), Float64Weights: wire.Bytes(weights)})
		}
	}
	return chunks
}
