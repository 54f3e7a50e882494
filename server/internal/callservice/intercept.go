package callservice

import (
	"context"
	"errors"
	"path"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/intercept"
	"github.com/tailopt/tailopt/server/internal/record"
)

// errPanicked ends the record of a call whose handler never returned.
var errPanicked = errors.New("the handler panicked")

type withScenarios interface{ GetScenarios() *pb.ScenarioSource }

// Interceptor records the calls that compute: streams that begin with a start, and
// unary calls on scenarios, forecasts or a simulation.
func (s *Service) Interceptor() intercept.Interceptor {
	return intercept.Interceptor{Unary: s.interceptUnary, Stream: s.interceptStream}
}

func (s *Service) interceptUnary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (response any, err error) {
	switch request.(type) {
	case withScenarios, *pb.BacktestRequest, *pb.SimulateScenarioSetRequest:
	default:
		return handler(ctx, request)
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	e := s.begin(ctx, info.FullMethod, request.(proto.Message), stop)
	err = errPanicked
	defer func() { s.calls.retire(e, e.end(err)) }()
	response, err = handler(ctx, request)
	if errors.Is(err, context.Canceled) && errors.Is(context.Cause(ctx), call.ErrStopped) {
		err = call.ErrStopped
	}
	return response, err
}

func (s *Service) interceptStream(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) (err error) {
	if !info.IsClientStream || !info.IsServerStream {
		return handler(service, stream)
	}
	ctx, stop := context.WithCancelCause(stream.Context())
	defer stop(nil)
	observed := &observedStream{ServerStream: stream, ctx: ctx}
	observed.begin = func(start proto.Message) *entry { return s.begin(ctx, info.FullMethod, start, stop) }
	err = errPanicked
	defer func() {
		outcome := err
		if call.StopReason(stream.Context()) == pb.StopReason_STOP_REASON_REQUESTED {
			outcome = context.Canceled // the caller left, whatever the transport calls that
		}
		if e := observed.settle(nil); e != nil {
			s.calls.retire(e, e.end(outcome))
		}
	}()
	return handler(service, observed)
}

func (s *Service) begin(ctx context.Context, method string, request proto.Message, stop context.CancelCauseFunc) *entry {
	e := &entry{id: record.Call.NewID(), owner: auth.Owner(ctx), spec: specOf(request), stop: stop, changed: make(chan struct{})}
	e.call = &pb.Call{Id: e.id, Owner: e.owner, Method: path.Base(method), State: pb.JobState_JOB_STATE_RUNNING, CreateTime: timestamppb.Now()}
	if from, ok := peer.FromContext(ctx); ok {
		e.call.Peer = from.Addr.String()
	}
	if source, ok := request.(withScenarios); ok && record.Set.Valid(source.GetScenarios().GetScenarioSetId()) {
		e.call.ScenarioSetId = source.GetScenarios().GetScenarioSetId()
	}
	s.calls.add(e)
	return e
}

// observedStream makes an entry of a call whose first request is a start.
type observedStream struct {
	grpc.ServerStream
	ctx   context.Context
	begin func(start proto.Message) *entry

	first sync.Once
	entry *entry
}

// settle returns the call's entry, or nil. Its first use decides which, so that a
// request that arrives after the handler has returned starts nothing.
func (o *observedStream) settle(request any) *entry {
	o.first.Do(func() {
		if message, ok := request.(proto.Message); ok && startOf(message) != nil {
			o.entry = o.begin(startOf(message))
		}
	})
	return o.entry
}

func (o *observedStream) Context() context.Context { return o.ctx }

func (o *observedStream) RecvMsg(request any) error {
	err := o.ServerStream.RecvMsg(request)
	if err == nil {
		o.settle(request)
	}
	return err
}

func (o *observedStream) SendMsg(response any) error {
	if e := o.settle(nil); e != nil {
		e.observe(response.(proto.Message))
	}
	return o.ServerStream.SendMsg(response)
}
