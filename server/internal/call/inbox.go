package call

import (
	"context"
	"time"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// Inbox receives a stream's requests, so that waiting for one can be given up.
type Inbox[Request any] struct {
	requests chan *Request
	err      error // why requests was closed
	idle     time.Duration
}

// Listen starts to receive from a stream whose context is ctx. It stays one
// message ahead of the reader, and ends with the call.
func Listen[Request any](ctx context.Context, host *Host, receive func() (*Request, error)) *Inbox[Request] {
	in := &Inbox[Request]{requests: make(chan *Request), idle: host.Gate.IdleTimeout}
	go func() {
		defer close(in.requests)
		defer func() {
			if value := recover(); value != nil {
				in.err = fault.Panic(value)
			}
		}()
		for {
			request, err := receive()
			if err != nil {
				in.err = err
				return
			}
			select {
			case in.requests <- request:
			case <-ctx.Done():
				in.err = context.Cause(ctx)
				return
			}
		}
	}()
	return in
}

// Next returns the next request, or io.EOF when the caller has closed its side.
// It fails if the caller stays silent past the idle timeout.
func (in *Inbox[Request]) Next(ctx context.Context) (*Request, error) {
	timer := time.NewTimer(in.idle)
	defer timer.Stop()
	return in.next(ctx, timer.C)
}

func (in *Inbox[Request]) next(ctx context.Context, timeout <-chan time.Time) (*Request, error) {
	select {
	case request, ok := <-in.requests:
		if !ok {
			return nil, in.err
		}
		return request, nil
	case <-timeout:
		return nil, fault.Exhausted("idle_timeout", "no message came for %v; an upload ends with a chunk marked last, or by closing the stream", in.idle)
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// discard drops all further requests, so that a caller who reads only after
// writing is never left blocked.
func (in *Inbox[Request]) discard() {
	for range in.requests {
	}
}
