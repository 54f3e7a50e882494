package regress

import (
	"context"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/solve"
	"github.com/tailopt/tailopt/solver/regression"
)

// Service implements RegressionService.
type Service struct {
	pb.UnimplementedRegressionServiceServer
	Host *call.Host
}

// Regress fits one regression at each level.
func (s *Service) Regress(stream pb.RegressionService_RegressServer) error {
	return call.Stream(s.Host, stream, Task)
}

// Predict applies a fitted model to rows.
func (s *Service) Predict(ctx context.Context, request *pb.PredictRequest) (*pb.PredictResponse, error) {
	task, err := predictTask(request)
	if err != nil {
		return nil, err
	}
	return call.Unary(ctx, s.Host, task)
}

// Task plans a regression.
func Task(start *pb.RegressStart) (call.Task[pb.RegressResponse], error) {
	if start.GetProblem() == nil {
		return call.Task[pb.RegressResponse]{}, fault.Invalid("problem", "is required")
	}
	problem, options := problemOf(start.Problem), optionsOf(start.Options)
	task := call.Task[pb.RegressResponse]{
		Scenarios: start.Scenarios,
		Check:     func(names []string) error { return regression.Check(names, problem, options) },
		Workspace: func(rows, columns int) int64 { return regression.Workspace(rows, columns, problem) },
		Run: func(ctx context.Context, rows *scenario.Matrix, reporter call.Reporter[pb.RegressResponse]) (*pb.RegressResponse, error) {
			options := options
			options.Progress = func(p regression.Progress) { reporter.Progress(progress(p, len(problem.Levels))) }
			fitted, err := regression.Regress(ctx, rows, problem, options)
			if err != nil {
				return nil, err
			}
			answer := result(ctx, fitted)
			answer.Response, answer.SolveSeconds = problem.Response, reporter.Elapsed().Seconds()
			return last(answer), nil
		},
		Unstarted: func(reason pb.StopReason) *pb.RegressResponse {
			return last(&pb.RegressResult{
				Status:    pb.SolveStatus_SOLVE_STATUS_NO_SOLUTION,
				StoppedBy: reason,
				Message:   "Stopped before any fit was begun.",
			})
		},
	}
	if responses := start.Problem.Responses; len(responses) > 0 {
		b := batch{regression.Batch{Problem: problem, Responses: responses}, options}
		task.Check, task.Workspace, task.Run = b.check, b.Workspace, b.run
	}
	return task, nil
}

func last(result *pb.RegressResult) *pb.RegressResponse {
	return &pb.RegressResponse{Kind: &pb.RegressResponse_Result{Result: result}}
}

func progress(p regression.Progress, levels int) *pb.Progress {
	event := &pb.Progress{
		Iteration: int32(p.Iteration), Phase: pb.Phase_PHASE_APPROACHING, PartitionSize: int32(p.PartitionSize),
		LowerBound: solve.Known(p.LowerBound), UpperBound: solve.Known(p.UpperBound),
	}
	switch {
	case p.Resamples > 0:
		event.Phase = pb.Phase_PHASE_SAMPLING
	case p.PartitionSize > 0:
		event.Phase = pb.Phase_PHASE_REFINING
	}
	if levels > 1 {
		event.Part, event.PartCount = int32(p.Fit), int32(levels)
	}
	return event
}
