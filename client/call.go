package client

import (
	"context"
	"errors"
	"io"
	"iter"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// CallOption lets a caller follow or stop a long call.
type CallOption func(*callOptions)

type callOptions struct {
	progress func(*pb.Progress)
	point    func(*pb.FrontierPoint)
	stop     <-chan struct{}
}

// OnProgress hands each progress event to f, on the goroutine that made the
// call. A slow f skips events; it does not slow the server.
func OnProgress(f func(*pb.Progress)) CallOption {
	return func(o *callOptions) { o.progress = f }
}

// OnPoint hands each point of a frontier to f as soon as it is solved.
func OnPoint(f func(*pb.FrontierPoint)) CallOption {
	return func(o *callOptions) { o.point = f }
}

// StopOn asks for the best answer so far when stop is closed. Cancelling the
// call's context, by contrast, abandons the answer.
func StopOn(stop <-chan struct{}) CallOption {
	return func(o *callOptions) { o.stop = stop }
}

func gather(options []CallOption) callOptions {
	o := callOptions{progress: func(*pb.Progress) {}, point: func(*pb.FrontierPoint) {}}
	for _, apply := range options {
		apply(&o)
	}
	return o
}

// response is the shape of every long call's response.
type response[Response, Result any] interface {
	*Response
	GetProgress() *pb.Progress
	GetResult() *Result
}

// longCall sends start and the scenarios, and returns the call's result. Any
// response that is neither progress nor the result goes to other, which may be nil.
func longCall[Result, Request, Response any, R response[Response, Result]](
	ctx context.Context, c *Client,
	open func(context.Context, ...grpc.CallOption) (grpc.BidiStreamingClient[Request, Response], error),
	start proto.Message, scenarios Scenarios, options callOptions, other func(*Response) error,
) (*Result, error) {
	var room int
	if scenarios.open != nil {
		room = c.roomForRows(ctx)
	}
	streamCtx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stream, err := open(streamCtx)
	if err != nil {
		return nil, err
	}
	out := &sender[Request]{stream: stream.Send, stop: options.stop, abandon: cancel}
	out.send("start", start)
	uploaded := make(chan struct{})
	go func() {
		defer close(uploaded)
		out.upload(scenarios.chunks(room))
	}()
	go out.awaitStop(streamCtx)
	defer func() {
		cancel(nil)
		out.close()
		select {
		case <-uploaded:
		case <-options.stop:
		case <-ctx.Done():
		}
	}()

	var result *Result
	for {
		next, err := stream.Recv()
		switch {
		case err != nil && result != nil:
			return result, nil
		case errors.Is(err, io.EOF):
			return nil, errors.New("the server ended the call without a result")
		case err != nil && ctx.Err() == nil && streamCtx.Err() != nil:
			return nil, context.Cause(streamCtx)
		case err != nil:
			return nil, err
		case R(next).GetProgress() != nil:
			options.progress(R(next).GetProgress())
		case R(next).GetResult() != nil:
			// Reading on to the end lets the server count the call as a success.
			result = R(next).GetResult()
		case other != nil:
			if err := other(next); err != nil {
				return nil, err
			}
		}
	}
}

// sender writes the requests of a long call, from the upload and from a stop.
type sender[Request any] struct {
	stream  func(*Request) error
	stop    <-chan struct{}
	abandon context.CancelCauseFunc

	mu     sync.Mutex
	closed bool
}

func (s *sender[Request]) upload(chunks iter.Seq2[*pb.ScenarioChunk, error]) {
	for chunk, err := range chunks {
		select {
		case <-s.stop:
			return
		default:
		}
		if err != nil {
			s.abandon(err)
			return
		}
		if !s.send("chunk", chunk) {
			return
		}
	}
}

func (s *sender[Request]) awaitStop(ctx context.Context) {
	select {
	case <-s.stop:
		s.send("stop", &pb.StopRequest{})
	case <-ctx.Done():
	}
}

// send puts a message in the named field of a request, and reports whether more
// may follow. Every long call's request has the same three fields.
func (s *sender[Request]) send(field protoreflect.Name, message proto.Message) bool {
	request := new(Request)
	fields := any(request).(proto.Message).ProtoReflect()
	fields.Set(fields.Descriptor().Fields().ByName(field), protoreflect.ValueOfMessage(message.ProtoReflect()))

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return false
	}
	err := s.stream(request)
	// At io.EOF the server has ended the call, and the receiver learns why.
	if err != nil && !errors.Is(err, io.EOF) {
		s.abandon(explain(err))
	}
	s.closed = err != nil || field == "stop"
	return !s.closed
}

// close waits for a send in flight, after which the caller's rows are not read.
func (s *sender[Request]) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
}
