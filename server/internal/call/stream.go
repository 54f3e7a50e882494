package call

import (
	"context"
	"errors"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/chunk"
	"github.com/tailopt/tailopt/server/internal/fault"
)

// ErrStopped is the cause of a task's context ending when it is asked to stop.
var ErrStopped = fault.New(codes.Canceled, "STOPPED", "the call was stopped before it had an answer")

// request is the shape of every long call's request: a start, a chunk or a stop.
type request[Request, Start any] interface {
	*Request
	GetStart() *Start
	GetChunk() *pb.ScenarioChunk
	GetStop() *pb.StopRequest
}

// Stream serves a long call. It gives the first request's start to plan,
// receives the scenarios, runs the task, and sends its progress and its result.
func Stream[Request, Response, Start any, R request[Request, Start]](
	host *Host, stream grpc.BidiStreamingServer[Request, Response], plan func(*Start) (Task[Response], error),
) error {
	ctx, stop := context.WithCancelCause(stream.Context())
	defer stop(nil)
	in := &requests[Request, Start, R]{Inbox: Listen(ctx, host, stream.Recv), stop: stop}
	start, err := in.start(ctx)
	if err != nil {
		return err
	}
	task, err := plan(start)
	if err != nil {
		return err
	}

	run := execution[Response]{
		host: host, task: task, lease: host.Gate.Lease(auth.Owner(ctx)), out: newOutbox[Response](),
		nextChunk: in.chunk,
		uploaded:  func() { go in.awaitStop(ctx) },
	}
	defer run.lease.Release()
	done := make(chan struct{})
	var failure error
	go func() {
		defer close(done)
		failure = run.toEnd(ctx)
		// However slow the reader, it now holds only its unread messages.
		run.lease.Finish(run.out.backlog())
		if failure != nil {
			go in.discard()
		}
	}()
	if err := run.out.deliver(stream.Send, done); err != nil {
		stop(err)
		<-done
		return err
	}
	if failure == nil {
		return stream.Send(run.last)
	}
	return failure
}

// toEnd runs the task, and settles what a context that ended means for the call.
func (e *execution[Response]) toEnd(ctx context.Context) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fault.Panic(value)
		}
	}()
	_, err = e.do(ctx)
	cause := context.Cause(ctx)
	interrupted := errors.Is(err, cause) || errors.Is(err, context.Canceled)
	switch {
	case cause == nil:
		return err
	case !errors.Is(cause, ErrStopped) && !errors.Is(cause, fault.ErrShutdown):
		return cause // the caller left, or broke the protocol
	case !interrupted:
		return err
	case errors.Is(cause, ErrStopped) && !e.started && e.task.Unstarted != nil:
		e.last = e.task.Unstarted(pb.StopReason_STOP_REASON_REQUESTED)
		return nil
	}
	return cause
}

// requests reads the three stages of a long call's requests.
type requests[Request, Start any, R request[Request, Start]] struct {
	*Inbox[Request]
	stop context.CancelCauseFunc
	// previous is the chunk that was handed out last, and is done with by the next request for one.
	previous *pb.ScenarioChunk
}

func (in *requests[Request, Start, R]) start(ctx context.Context) (*Start, error) {
	first, err := in.Next(ctx)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	start := R(first).GetStart()
	if start == nil {
		return nil, fault.Invalid("start", "must be the first message of the call")
	}
	return start, nil
}

func (in *requests[Request, Start, R]) chunk(ctx context.Context) (*pb.ScenarioChunk, error) {
	chunk.Recycle(in.previous)
	next, err := in.Next(ctx)
	switch {
	case errors.Is(err, io.EOF):
		return nil, nil
	case err != nil:
		return nil, err
	case R(next).GetChunk() != nil:
		in.previous = R(next).GetChunk()
		return in.previous, nil
	}
	err = in.interruption(next)
	in.stop(err)
	return nil, err
}

// awaitStop ends the task's context at the next request. Silence is not
// idleness here, and a closed stream leaves the task to finish.
func (in *requests[Request, Start, R]) awaitStop(ctx context.Context) {
	next, err := in.next(ctx, nil)
	switch {
	case err == nil:
		in.stop(in.interruption(next))
	case !errors.Is(err, io.EOF):
		in.stop(err)
	}
}

// interruption says what a request means when it is not an awaited chunk.
func (*requests[Request, Start, R]) interruption(next R) error {
	switch {
	case next.GetStop() != nil:
		return ErrStopped
	case next.GetChunk() != nil:
		return fault.Invalid("chunk", "came after the scenarios were complete")
	case next.GetStart() != nil:
		return fault.Invalid("start", "came twice; a call has one")
	}
	return fault.Invalid("kind", "the message is empty; it must hold a chunk or a stop request")
}
