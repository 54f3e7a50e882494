package reportservice

import (
	"cmp"
	"context"
	"strings"

	"golang.org/x/sync/semaphore"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/record"
)

// maxDrawing is how many reports are drawn at once. They take no turn among the solves.
const maxDrawing = 2

// Work has the fields of server.FinishedWork.
type Work struct {
	Spec   *pb.JobSpec
	Events []*pb.WatchJobResponse
	Set    *pb.ScenarioSet
	Labels func(rows []int64) []string
}

type service struct {
	pb.UnimplementedReportServiceServer
	jobs    pb.JobServiceServer
	calls   pb.CallServiceServer
	sets    pb.ScenarioSetServiceServer
	draw    func(Work) (string, error)
	drawing *semaphore.Weighted
}

// New returns the service, given a way to draw a result as HTML.
func New(jobs pb.JobServiceServer, calls pb.CallServiceServer, sets pb.ScenarioSetServiceServer, draw func(Work) (string, error)) pb.ReportServiceServer {
	return &service{jobs: jobs, calls: calls, sets: sets, draw: draw, drawing: semaphore.NewWeighted(maxDrawing)}
}

// GetReport draws a result.
func (s *service) GetReport(ctx context.Context, request *pb.GetReportRequest) (*pb.GetReportResponse, error) {
	if err := s.drawing.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.drawing.Release(1)

	id, kind, read := request.GetId(), record.Job, s.readJob
	if strings.HasPrefix(id, "call-") {
		kind, read = record.Call, s.readCall
	}
	var events []*pb.WatchJobResponse
	spec, err := read(ctx, id, func(event *pb.WatchJobResponse) {
		// No report needs the positions along the way, or an envelope's weights, which are large.
		if progress := cmp.Or(event.GetSolve().GetProgress(), event.GetFrontier().GetProgress()); progress != nil {
			progress.Positions = nil
		}
		if cmp.Or(event.GetSolve().GetEnvelopeChunk(), event.GetFrontier().GetEnvelopeChunk()) == nil {
			events = append(events, event)
		}
	})
	if err != nil {
		return nil, err
	}
	switch last := len(events) - 1; {
	case last >= 0 && events[last].GetError() != nil:
		return nil, fault.New(codes.FailedPrecondition, "WRONG_STATE", "%s %s has no result: %s", kind.Noun, id, events[last].GetError().Message)
	case last < 0 || events[last].Kind == nil:
		return nil, record.WrongState(kind, id, "ended without a result")
	}
	html, err := s.draw(s.withSet(ctx, Work{Spec: spec, Events: events}))
	return &pb.GetReportResponse{Html: html}, err
}

// withSet adds the work's stored set, if the caller can still get it. A report does without.
func (s *service) withSet(ctx context.Context, work Work) Work {
	spec := work.Spec
	id := cmp.Or(spec.GetSolve().GetScenarios(), spec.GetFrontier().GetScenarios(), spec.GetRegress().GetScenarios(), spec.GetStudy().GetScenarios()).GetScenarioSetId()
	if found, err := s.sets.GetScenarioSet(ctx, &pb.GetScenarioSetRequest{Id: id}); err == nil {
		work.Set = found.ScenarioSet
	}
	work.Labels = func(rows []int64) []string {
		found, err := s.sets.GetScenarioLabels(ctx, &pb.GetScenarioLabelsRequest{Id: id, Rows: rows})
		if err != nil {
			return nil
		}
		return found.Labels
	}
	return work
}

func (s *service) readJob(ctx context.Context, id string, visit func(*pb.WatchJobResponse)) (*pb.JobSpec, error) {
	found, err := s.jobs.GetJob(ctx, &pb.GetJobRequest{Id: id, IncludeSpec: true})
	if err != nil {
		return nil, err
	}
	if found.Job.EndTime == nil {
		return nil, record.WrongState(record.Job, id, "has not ended")
	}
	return found.Job.Spec, s.jobs.WatchJob(&pb.WatchJobRequest{Id: id}, reader[pb.WatchJobResponse]{ctx: ctx, visit: visit})
}

func (s *service) readCall(ctx context.Context, id string, visit func(*pb.WatchJobResponse)) (*pb.JobSpec, error) {
	found, err := s.calls.GetCall(ctx, &pb.GetCallRequest{Id: id, IncludeSpec: true})
	if err != nil {
		return nil, err
	}
	if found.Call.EndTime == nil {
		return nil, record.WrongState(record.Call, id, "has not ended")
	}
	unwrap := func(response *pb.WatchCallResponse) { visit(response.Event) }
	return found.Call.Spec, s.calls.WatchCall(&pb.WatchCallRequest{Id: id}, reader[pb.WatchCallResponse]{ctx: ctx, visit: unwrap})
}

// reader is as much of a stream as a watch uses.
type reader[Response any] struct {
	grpc.ServerStream
	ctx   context.Context
	visit func(*Response)
}

func (r reader[Response]) Context() context.Context { return r.ctx }

func (r reader[Response]) Send(response *Response) error {
	r.visit(response)
	return nil
}
