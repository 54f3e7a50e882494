package regress

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/solver/regression"
)

const (
	// progressInterval spaces the events of fits that may take microseconds each.
	progressInterval = 100 * time.Millisecond
	// mostWarnings is how many responses without a fit the whole answer names.
	mostWarnings = 20
)

// batch is a regression of several responses.
type batch struct {
	regression.Batch
	options regression.Options
}

func (b batch) check(names []string) error { return b.Check(names, b.options) }

func (b batch) run(ctx context.Context, rows *scenario.Matrix, reporter call.Reporter[pb.RegressResponse]) (*pb.RegressResponse, error) {
	var due time.Duration
	b.options.Progress = func(p regression.Progress) {
		if p.Elapsed >= due && p.Fit < len(b.Responses) {
			due = p.Elapsed + progressInterval
			reporter.Progress(&pb.Progress{Phase: pb.Phase_PHASE_REFINING, Part: int32(p.Fit), PartCount: int32(len(b.Responses))})
		}
	}
	fitted, err := b.Regress(ctx, rows, b.options)
	if err != nil {
		return nil, err
	}
	answers := make([]*pb.RegressResult, len(fitted))
	for k, each := range fitted {
		answers[k] = result(ctx, each)
		answers[k].Response, answers[k].SolveSeconds = b.Responses[k], each.Elapsed.Seconds()
	}
	whole := summarise(answers)
	for first := 0; first < len(answers); {
		// A batch has one answer, which fits a message, or as many as make a chunk.
		room, end := wire.ChunkBytes-proto.Size(answers[first]), first+1
		for ; end < len(answers); end++ {
			if room -= proto.Size(answers[end]); room < 0 {
				break
			}
		}
		reporter.Send(&pb.RegressResponse{Kind: &pb.RegressResponse_Batch{Batch: &pb.RegressBatch{First: int32(first), Results: answers[first:end]}}})
		first = end
	}
	whole.SolveSeconds = reporter.Elapsed().Seconds()
	return last(whole), nil
}

// summarise returns the whole answer, without those for the responses.
func summarise(answers []*pb.RegressResult) *pb.RegressResult {
	whole := &pb.RegressResult{Status: pb.SolveStatus_SOLVE_STATUS_OPTIMAL}
	count, unfitted := map[pb.SolveStatus]int{}, 0
	for _, answer := range answers {
		count[answer.Status]++
		whole.StoppedBy, whole.RowCount = cmp.Or(whole.StoppedBy, answer.StoppedBy), max(whole.RowCount, answer.RowCount)
		if len(answer.Fits) == 0 && answer.StoppedBy == pb.StopReason_STOP_REASON_UNSPECIFIED {
			if unfitted++; unfitted <= mostWarnings {
				whole.Warnings = append(whole.Warnings, fmt.Sprintf("%q: %s", answer.Response, answer.Message))
			}
		}
	}
	if unfitted > mostWarnings {
		whole.Warnings = append(whole.Warnings, fmt.Sprintf("%d more responses have no fit.", unfitted-mostWarnings))
	}
	switch imprecise := count[pb.SolveStatus_SOLVE_STATUS_IMPRECISE]; {
	case count[pb.SolveStatus_SOLVE_STATUS_NO_SOLUTION] == len(answers):
		whole.Status, whole.Message = pb.SolveStatus_SOLVE_STATUS_NO_SOLUTION, answers[0].Message
	case whole.StoppedBy != pb.StopReason_STOP_REASON_UNSPECIFIED:
		whole.Status = pb.SolveStatus_SOLVE_STATUS_FEASIBLE
		whole.Message = fmt.Sprintf("Stopped with %d of %d responses optimal.", count[pb.SolveStatus_SOLVE_STATUS_OPTIMAL], len(answers))
	case imprecise > 0:
		whole.Status = pb.SolveStatus_SOLVE_STATUS_IMPRECISE
		whole.Message = fmt.Sprintf("For %d of %d responses, rounding kept the bounds on the least error from meeting within the gap. They still hold.", imprecise, len(answers))
	}
	return whole
}
