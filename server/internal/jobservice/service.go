package jobservice

import (
	"context"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/jobs"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/storage"
)

// Service implements JobService.
type Service struct {
	pb.UnimplementedJobServiceServer
	Host    *call.Host
	Storage *storage.Storage
}

// withQueue runs a handler on the queue, and explains a failure of the database.
func withQueue[Response any](s *Service, handle func(*jobs.Queue) (*Response, error)) (*Response, error) {
	_, queue, err := s.Storage.Parts()
	if err != nil {
		return nil, err
	}
	response, err := handle(queue)
	if err != nil {
		return nil, record.Explain(err)
	}
	return response, nil
}

// WatchJob sends a job's events.
func (s *Service) WatchJob(request *pb.WatchJobRequest, stream pb.JobService_WatchJobServer) error {
	ctx := stream.Context()
	_, queue, err := s.Storage.Parts()
	if err != nil {
		return err
	}
	owner, err := queue.OwnerFor(ctx, auth.CallerOf(ctx), request.GetId())
	if err != nil {
		return record.Explain(err)
	}
	return record.Explain(queue.Watch(ctx, owner, request.GetId(), request.GetAfterSequence(), func(event jobs.Event) error {
		response, err := decodeEvent(event)
		if err != nil {
			return err
		}
		return stream.Send(response)
	}))
}

// GetJob describes a job.
func (s *Service) GetJob(ctx context.Context, request *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	return withQueue(s, func(queue *jobs.Queue) (*pb.GetJobResponse, error) {
		owner, err := queue.OwnerFor(ctx, auth.CallerOf(ctx), request.GetId())
		if err != nil {
			return nil, err
		}
		job, err := queue.Get(ctx, owner, request.GetId())
		if err != nil {
			return nil, err
		}
		described := s.describe(job)
		if described.Progress, err = lastProgress(ctx, queue, job); err != nil {
			return nil, err
		}
		if job.State == jobs.Failed {
			err = eachEvent(ctx, queue, job, job.LastSequence-1, func(last *pb.WatchJobResponse) { described.Error = last.GetError() })
		}
		if err == nil && request.GetIncludeSpec() {
			var stored []byte
			if stored, err = queue.Request(ctx, job); err == nil {
				described.Spec = new(pb.JobSpec)
				err = decode(stored, described.Spec)
			}
		}
		return &pb.GetJobResponse{Job: described}, err
	})
}

func lastProgress(ctx context.Context, queue *jobs.Queue, job jobs.Job) (*pb.Progress, error) {
	checkpoint, err := queue.Checkpoint(ctx, job)
	if err != nil || checkpoint == nil {
		return nil, err
	}
	progress := new(pb.Progress)
	err = decode(checkpoint, progress)
	progress.Sequence, progress.Positions = job.LastSequence, nil
	return progress, err
}

// eachEvent visits the events after a sequence number, up to the last that job knows of.
func eachEvent(ctx context.Context, queue *jobs.Queue, job jobs.Job, after int64, visit func(*pb.WatchJobResponse)) error {
	return queue.Events(ctx, job, after, func(event jobs.Event) error {
		response, err := decodeEvent(event)
		if err == nil {
			visit(response)
		}
		return err
	})
}

// ListJobs lists the jobs that the caller may see.
func (s *Service) ListJobs(ctx context.Context, request *pb.ListJobsRequest) (*pb.ListJobsResponse, error) {
	var only jobs.State
	for state, told := range states {
		if told == request.GetState() {
			only = state
		}
	}
	return withQueue(s, func(queue *jobs.Queue) (*pb.ListJobsResponse, error) {
		page, next, err := queue.List(ctx, auth.CallerOf(ctx), only, record.Page{Size: int(request.GetPageSize()), Token: request.GetPageToken()})
		response := &pb.ListJobsResponse{NextPageToken: next}
		for _, job := range page {
			response.Jobs = append(response.Jobs, s.describe(job))
		}
		return response, err
	})
}

// CancelJob ends a job, or tells it to end.
func (s *Service) CancelJob(ctx context.Context, request *pb.CancelJobRequest) (*pb.CancelJobResponse, error) {
	return withQueue(s, func(queue *jobs.Queue) (*pb.CancelJobResponse, error) {
		owner, err := queue.OwnerFor(ctx, auth.CallerOf(ctx), request.GetId())
		if err != nil {
			return nil, err
		}
		job, err := queue.Cancel(ctx, owner, request.GetId())
		return &pb.CancelJobResponse{Job: s.describe(job)}, err
	})
}

// DeleteJob deletes a job that has ended.
func (s *Service) DeleteJob(ctx context.Context, request *pb.DeleteJobRequest) (*pb.DeleteJobResponse, error) {
	return withQueue(s, func(queue *jobs.Queue) (*pb.DeleteJobResponse, error) {
		return &pb.DeleteJobResponse{}, queue.Delete(ctx, auth.Owner(ctx), request.GetId())
	})
}

var states = map[jobs.State]pb.JobState{
	jobs.Queued:    pb.JobState_JOB_STATE_QUEUED,
	jobs.Running:   pb.JobState_JOB_STATE_RUNNING,
	jobs.Succeeded: pb.JobState_JOB_STATE_SUCCEEDED,
	jobs.Failed:    pb.JobState_JOB_STATE_FAILED,
	jobs.Cancelled: pb.JobState_JOB_STATE_CANCELLED,
}

func (s *Service) describe(job jobs.Job) *pb.Job {
	return &pb.Job{
		Id: job.ID, Owner: job.Owner, DisplayName: job.DisplayName, ScenarioSetId: job.SetID,
		Kind:  pb.JobKind(pb.JobKind_value["JOB_KIND_"+strings.ToUpper(job.Kind)]),
		State: states[job.State], CancelRequested: job.Cancelling,
		Attempts: int32(job.Attempts), LastSequence: job.LastSequence,
		CreateTime: timestamp(job.Created, 0), StartTime: timestamp(job.Started, 0),
		EndTime: timestamp(job.Ended, 0), ExpireTime: timestamp(job.Ended, s.Storage.JobRetention),
	}
}

func timestamp(t database.Time, later time.Duration) *timestamppb.Timestamp {
	if t == 0 {
		return nil
	}
	return timestamppb.New(t.Time().Add(later))
}
