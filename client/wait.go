package client

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/protoadapt"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// JobResult is what a job's call would have returned. One result is set, or none
// if the job was cancelled before it had any.
type JobResult struct {
	// State is succeeded or cancelled.
	State    pb.JobState
	Solve    *pb.SolveResult
	Frontier *pb.FrontierResult
	Regress  *pb.RegressResult
	Study    *pb.StudyResult
}

// WaitJob follows a job from its first event to its last, as WatchJob does. A job
// that failed gives the error that its call would have. StopOn cancels the job,
// whereas the end of ctx leaves it running.
func (c *Client) WaitJob(ctx context.Context, id string, with ...CallOption) (*JobResult, error) {
	watch := func(ctx context.Context) iter.Seq2[*pb.WatchJobResponse, error] { return c.WatchJob(ctx, id, 0) }
	return await(ctx, gather(with), watch, func(ctx context.Context) error {
		_, err := c.CancelJob(ctx, id)
		return err
	})
}

// await gathers the result of a job or a call from its events.
func await(
	ctx context.Context, follow callOptions,
	watch func(context.Context) iter.Seq2[*pb.WatchJobResponse, error], cancel func(context.Context) error,
) (*JobResult, error) {
	watching, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	go func() {
		select {
		case <-follow.stop:
			if err := cancel(watching); err != nil {
				abandon(err)
			}
		case <-watching.Done():
		}
	}()

	var (
		last    *pb.WatchJobResponse
		weights envelopes
		batches responseBatches
		parts   = frontierParts{onPoint: follow.point}
	)
	for event, err := range watch(watching) {
		if err != nil && ctx.Err() == nil && watching.Err() != nil {
			err = context.Cause(watching)
		}
		if err == nil {
			err = errors.Join(weights.add(event.GetSolve().GetEnvelopeChunk()), parts.add(event.GetFrontier()), batches.add(event.GetRegress()))
		}
		if err != nil {
			return nil, err
		}
		progress := cmp.Or(event.GetSolve().GetProgress(), event.GetFrontier().GetProgress(), event.GetRegress().GetProgress(), event.GetStudy().GetProgress())
		if progress != nil {
			follow.progress(progress)
		}
		last = event
	}
	if failure := last.GetError(); failure != nil {
		return nil, jobError(failure)
	}
	result := &JobResult{
		State: last.GetState(), Solve: last.GetSolve().GetResult(), Frontier: last.GetFrontier().GetResult(),
		Regress: last.GetRegress().GetResult(), Study: last.GetStudy().GetResult(),
	}
	weights.moveTo(result.Solve)
	if result.Regress != nil {
		result.Regress.Responses = batches
	}
	if result.Frontier == nil && len(parts.points) > 0 { // cancelled between two attempts
		result.Frontier = &pb.FrontierResult{StoppedBy: pb.StopReason_STOP_REASON_REQUESTED}
	}
	if result.Frontier != nil {
		result.Frontier.Points = parts.points
	}
	return result, nil
}

func jobError(failure *pb.JobError) error {
	told := status.New(codes.Code(failure.Code), failure.Message)
	details := []protoadapt.MessageV1{&errdetails.ErrorInfo{Domain: "tailopt", Reason: failure.Reason, Metadata: failure.Metadata}}
	if field := failure.Metadata["field"]; field != "" {
		violation := &errdetails.BadRequest_FieldViolation{Field: field, Description: strings.TrimPrefix(failure.Message, field+": ")}
		details = append(details, &errdetails.BadRequest{FieldViolations: []*errdetails.BadRequest_FieldViolation{violation}})
	}
	if detailed, err := told.WithDetails(details...); err == nil {
		told = detailed
	}
	return explain(told.Err())
}
