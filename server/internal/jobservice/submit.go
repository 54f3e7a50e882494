package jobservice

import (
	"bytes"
	"context"
	"fmt"

	"google.golang.org/protobuf/proto"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/chunk"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/jobs"
	"github.com/tailopt/tailopt/server/internal/record"
)

// SubmitJob refuses what the job's call would refuse at once, and queues the rest.
func (s *Service) SubmitJob(ctx context.Context, request *pb.SubmitJobRequest) (*pb.SubmitJobResponse, error) {
	work, err := plan(request.GetSpec())
	if err != nil {
		return nil, err
	}
	spec := jobs.Spec{
		Origin:   record.Origin{Owner: auth.Owner(ctx), DisplayName: request.GetDisplayName(), RequestID: request.GetRequestId()},
		Kind:     string(memberField(request.GetSpec()).Name()),
		SetID:    work.scenarios.GetScenarioSetId(),
		Document: encode(request.GetSpec()),
	}
	return withQueue(s, func(queue *jobs.Queue) (*pb.SubmitJobResponse, error) {
		// An exact repeat gets its job even if the set has been deleted since.
		job, document, err := queue.Submitted(ctx, spec.Origin)
		if err == nil && !bytes.Equal(document, spec.Document) {
			if spec.Request, err = s.admit(ctx, request.GetSpec(), work); err == nil {
				job, err = queue.Submit(ctx, spec)
			}
		}
		return &pb.SubmitJobResponse{Job: s.describe(job)}, err
	})
}

// admit checks work against its scenarios. It returns what identifies the work, in which a stored
// set stands by its content, so that a client that uploads again before it repeats a submission
// still gets the same job.
func (s *Service) admit(ctx context.Context, spec *pb.JobSpec, work work) (identity []byte, err error) {
	var names []string
	var rows int
	switch source := work.scenarios.GetSource().(type) {
	case *pb.ScenarioSource_Inline:
		matrix, err := chunk.Inline(source.Inline, s.Host.Gate.Limits)
		if err != nil {
			return nil, err
		}
		names, rows, identity = matrix.Names(), matrix.Rows(), encode(spec)
	case *pb.ScenarioSource_ScenarioSetId:
		store, _, err := s.Storage.Parts()
		if err != nil {
			return nil, err
		}
		set, err := store.GetReady(ctx, auth.Owner(ctx), source.ScenarioSetId)
		if err != nil {
			return nil, err
		}
		unbound := proto.CloneOf(spec)
		with(member(unbound), "scenarios", &pb.ScenarioSource{})
		names, rows = set.Names, int(set.Digest.Rows)
		identity = fmt.Appendf(encode(unbound), "%q %d %d %d", names, rows, set.Digest.Values, set.Digest.Probabilities)
		if set.Sparse || len(set.Offsets) > 0 {
			identity = fmt.Appendf(identity, " %d %d %v", set.Digest.Lengths, set.Digest.Columns, set.Offsets)
		}
	default:
		return nil, fault.Invalid("scenarios", "a job needs the id of a stored set, or inline rows")
	}
	if err := work.check(names); err != nil {
		return nil, err
	}
	return identity, s.Host.Gate.CheckWork(rows, len(names), 0, work.workspace)
}
