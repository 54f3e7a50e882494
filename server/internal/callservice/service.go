package callservice

import (
	"context"

	"google.golang.org/protobuf/proto"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/record"
)

// Service implements CallService, for the calls that pass its Interceptor.
type Service struct {
	pb.UnimplementedCallServiceServer
	calls registry
}

// ListCalls lists the caller's calls, or for an administrator everyone's.
func (s *Service) ListCalls(ctx context.Context, request *pb.ListCallsRequest) (*pb.ListCallsResponse, error) {
	response := new(pb.ListCallsResponse)
	for _, e := range s.calls.all() {
		if !visible(ctx, e) {
			continue
		}
		if described := e.describe(); described.EndTime == nil || request.GetIncludeEnded() {
			response.Calls = append(response.Calls, described)
		}
	}
	return response, nil
}

// GetCall describes a call.
func (s *Service) GetCall(ctx context.Context, request *pb.GetCallRequest) (*pb.GetCallResponse, error) {
	e, err := s.find(ctx, request.GetId())
	if err != nil {
		return nil, err
	}
	described := e.describe()
	if request.GetIncludeSpec() && e.spec != nil {
		described.Spec = new(pb.JobSpec)
		err = proto.Unmarshal(e.spec, described.Spec)
	}
	return &pb.GetCallResponse{Call: described}, err
}

// WatchCall sends a call's events.
func (s *Service) WatchCall(request *pb.WatchCallRequest, stream pb.CallService_WatchCallServer) error {
	e, err := s.find(stream.Context(), request.GetId())
	if err != nil {
		return err
	}
	return e.watch(stream.Context(), request.GetAfterSequence(), func(event *pb.WatchJobResponse) error {
		return stream.Send(&pb.WatchCallResponse{Event: event})
	})
}

// CancelCall tells a call to end.
func (s *Service) CancelCall(ctx context.Context, request *pb.CancelCallRequest) (*pb.CancelCallResponse, error) {
	e, err := s.find(ctx, request.GetId())
	if err != nil {
		return nil, err
	}
	e.cancel()
	return &pb.CancelCallResponse{Call: e.describe()}, nil
}

func (s *Service) find(ctx context.Context, id string) (*entry, error) {
	if e := s.calls.find(id); e != nil && visible(ctx, e) {
		return e, nil
	}
	return nil, record.NotFound(record.Call, id)
}

func visible(ctx context.Context, e *entry) bool {
	return e.owner == auth.Owner(ctx) || auth.IsAdministrator(ctx)
}
