package client

import (
	"context"
	"errors"
	"io"
	"iter"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// JobOptions describes a new job. Every field is optional.
type JobOptions struct {
	// DisplayName is a name for lists.
	DisplayName string
	// RequestID makes the call safe to repeat: the same work on the same scenarios
	// returns the same job.
	RequestID string
}

func (c *Client) jobs() pb.JobServiceClient { return pb.NewJobServiceClient(c.conn) }

// SubmitJob queues work on the server. The scenarios take the place of any in the
// spec; unless they are Stored, they are uploaded as a temporary set.
func (c *Client) SubmitJob(ctx context.Context, scenarios Scenarios, spec *pb.JobSpec, options JobOptions) (job *pb.Job, err error) {
	if spec.GetKind() == nil {
		return nil, &scenario.InputError{Field: "spec", Reason: "is required"}
	}
	if scenarios.source.GetHeader() != nil {
		set, err := c.UploadSet(ctx, scenarios, SetOptions{DisplayName: options.DisplayName, Temporary: true})
		if err != nil {
			return nil, err
		}
		defer func() {
			if job.GetScenarioSetId() != set.Id { // the server keeps a set that a job does need
				c.discardSet(ctx, set.Id)
			}
		}()
		scenarios = Stored(set.Id)
	}
	spec = proto.CloneOf(spec)
	if fields := spec.ProtoReflect(); scenarios.source != nil {
		start := fields.Mutable(fields.WhichOneof(fields.Descriptor().Oneofs().ByName("kind"))).Message()
		start.Set(start.Descriptor().Fields().ByName("scenarios"), protoreflect.ValueOfMessage(scenarios.source.ProtoReflect()))
	}
	response, err := c.jobs().SubmitJob(ctx, &pb.SubmitJobRequest{Spec: spec, RequestId: options.RequestID, DisplayName: options.DisplayName})
	return response.GetJob(), err
}

// GetJob describes a job, with its spec and latest progress.
func (c *Client) GetJob(ctx context.Context, id string) (*pb.Job, error) {
	response, err := c.jobs().GetJob(ctx, &pb.GetJobRequest{Id: id, IncludeSpec: true})
	return response.GetJob(), err
}

// ListJobs yields the caller's jobs in a state, newest first. The zero state is any.
func (c *Client) ListJobs(ctx context.Context, state pb.JobState) iter.Seq2[*pb.Job, error] {
	return allPages(func(token string) ([]*pb.Job, string, error) {
		page, err := c.jobs().ListJobs(ctx, &pb.ListJobsRequest{State: state, PageToken: token})
		return page.GetJobs(), page.GetNextPageToken(), err
	})
}

// CancelJob tells a job to end with its best answer so far. It does not wait.
func (c *Client) CancelJob(ctx context.Context, id string) (*pb.Job, error) {
	response, err := c.jobs().CancelJob(ctx, &pb.CancelJobRequest{Id: id})
	return response.GetJob(), err
}

// DeleteJob deletes a job that has ended.
func (c *Client) DeleteJob(ctx context.Context, id string) error {
	_, err := c.jobs().DeleteJob(ctx, &pb.DeleteJobRequest{Id: id})
	return err
}

// WatchJob yields each event of a job after a sequence number, in order and once,
// up to its last. If a server that has answered goes away, it waits up to two
// minutes for that one or another, and goes on where it was.
func (c *Client) WatchJob(ctx context.Context, id string, after int64) iter.Seq2[*pb.WatchJobResponse, error] {
	return func(yield func(*pb.WatchJobResponse, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		var lost outage
		for after, reached := after, false; ; {
			stream, err := c.jobs().WatchJob(ctx, &pb.WatchJobRequest{Id: id, AfterSequence: after})
			opened := time.Now()
			reached = reached || err == nil
			for err == nil {
				var event *pb.WatchJobResponse
				if event, err = stream.Recv(); err == nil {
					if !yield(event, nil) {
						return
					}
					after, lost = event.Sequence, outage{}
				}
			}
			if errors.Is(err, io.EOF) {
				return
			}
			if time.Since(opened) > patience/2 {
				lost = outage{} // a queued job has no events, but its server was there
			}
			if reached {
				err = lost.outlast(ctx, c, err)
			}
			if err != nil {
				yield(nil, err)
				return
			}
		}
	}
}
