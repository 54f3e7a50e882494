package solve

import (
	"context"
	"errors"
	"slices"
	"time"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/suspect"
	"github.com/tailopt/tailopt/solver"
)

// pointBytes is about what a point's message holds for each instrument.
const pointBytes = 256

// FrontierTask plans the solves of a sweep.
func FrontierTask(start *pb.FrontierStart) (call.Task[pb.FrontierResponse], error) {
	r, err := newRequest(start.GetProblem(), start.GetOptions())
	if err != nil {
		return call.Task[pb.FrontierResponse]{}, err
	}
	sweep := start.GetSweep()
	f := frontier{r, solver.Sweep{Points: int(sweep.GetPoints()), Returns: sweep.GetReturns(), Levels: sweep.GetLevels()}}
	for _, most := range sweep.GetMaxPositions() {
		f.sweep.MaxPositions = append(f.sweep.MaxPositions, int(most))
	}
	return call.Task[pb.FrontierResponse]{
		Scenarios:  start.GetScenarios(),
		ManyPasses: true,
		Check:      func(names []string) error { return f.sweep.Check(names, f.problem, f.options) },
		Workspace:  f.workspace,
		Run:        f.run,
		Unstarted:  func(reason pb.StopReason) *pb.FrontierResponse { return summary(reason, 0) },
	}, nil
}

type frontier struct {
	request
	sweep solver.Sweep
}

func (f frontier) count() int {
	return f.sweep.Points + len(f.sweep.Returns) + len(f.sweep.Levels) + len(f.sweep.MaxPositions)
}

// workspace counts every point, since a slow reader may leave them all waiting.
func (f frontier) workspace(rows, columns int) int64 {
	if len(f.sweep.MaxPositions) > 0 {
		f.problem.MaxPositions = &f.sweep.MaxPositions[0]
	}
	point := pointBytes * int64(columns)
	if f.options.Envelope {
		point += 8 * int64(rows) * int64(1+len(f.problem.RiskLimits))
	}
	return f.request.workspace(rows, columns) + int64(f.count())*point
}

func (f frontier) run(ctx context.Context, scenarios *scenario.Matrix, reporter call.Reporter[pb.FrontierResponse]) (*pb.FrontierResponse, error) {
	var (
		done     int32
		count    = int32(f.count())
		previous time.Duration
		stopped  pb.StopReason
	)
	options, doubts := f.options, suspect.Warnings(scenarios, nil)
	options.Progress = func(p solver.Progress) {
		event := f.progress(scenarios, p)
		event.Part, event.PartCount = min(done, count-1), count
		reporter.Progress(event)
	}
	err := solver.Frontier(ctx, scenarios, f.problem, f.sweep, options, func(point solver.Point) error {
		for _, chunk := range envelopeChunks(point.Result) {
			reporter.Send(&pb.FrontierResponse{Kind: &pb.FrontierResponse_EnvelopeChunk{EnvelopeChunk: chunk}})
		}
		at := f.request
		if point.Level != nil {
			at.problem.Risk.Level = *point.Level
		}
		answer := at.answer(ctx, scenarios, point.Result)
		answer.Warnings = slices.Concat(doubts, answer.Warnings)
		now := reporter.Elapsed()
		answer.SolveSeconds, previous = (now - previous).Seconds(), now
		stopped = answer.StoppedBy
		sent := &pb.FrontierPoint{Index: int32(point.Index), Count: int32(point.Count), MinReturn: point.MinReturn, Level: point.Level, Result: answer}
		if point.MaxPositions != nil {
			sent.MaxPositions = new(int32(*point.MaxPositions))
		}
		reporter.Send(&pb.FrontierResponse{Kind: &pb.FrontierResponse_Point{Point: sent}})
		done++
		return nil
	})
	if err != nil && !errors.Is(err, ctx.Err()) {
		return nil, err
	}
	if done < count && ctx.Err() != nil {
		stopped = call.StopReason(ctx)
	}
	return summary(stopped, reporter.Elapsed()), nil
}

func summary(stopped pb.StopReason, elapsed time.Duration) *pb.FrontierResponse {
	return &pb.FrontierResponse{Kind: &pb.FrontierResponse_Result{
		Result: &pb.FrontierResult{StoppedBy: stopped, SolveSeconds: elapsed.Seconds()},
	}}
}
