package intercept

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// Drain tracks the calls in flight, so that a server can shut down in stages.
type Drain struct {
	draining chan struct{}
	stopping context.Context
	stop     context.CancelFunc

	mu    sync.Mutex // orders the last calls.Add before calls.Wait
	calls sync.WaitGroup
}

// NewDrain returns a Drain that admits calls.
func NewDrain() *Drain {
	d := &Drain{draining: make(chan struct{})}
	d.stopping, d.stop = context.WithCancel(context.Background())
	return d
}

// Draining is closed by Begin.
func (d *Drain) Draining() <-chan struct{} { return d.draining }

// Begin refuses all further calls. The channel that it returns is closed when
// those in flight have ended. It may be called only once.
func (d *Drain) Begin() <-chan struct{} {
	d.mu.Lock()
	defer d.mu.Unlock()
	close(d.draining)
	idle := make(chan struct{})
	go func() {
		d.calls.Wait()
		close(idle)
	}()
	return idle
}

// Stop ends the context of each call in flight, with fault.ErrShutdown as its cause.
func (d *Drain) Stop() { d.stop() }

// Interceptor admits and tracks calls. gRPC's own services are not counted: health
// must answer throughout, and a watch of it never ends.
func (d *Drain) Interceptor() Interceptor {
	return around(func(ctx context.Context, method string, next func(context.Context) error) error {
		if !strings.HasPrefix(method, "/grpc.") {
			if !d.admit() {
				return fault.ErrShutdown
			}
			defer d.calls.Done()
		}
		ctx, cancel := context.WithCancelCause(ctx)
		defer cancel(nil)
		defer context.AfterFunc(d.stopping, func() { cancel(fault.ErrShutdown) })()
		err := next(ctx)
		if errors.Is(err, context.Canceled) && errors.Is(context.Cause(ctx), fault.ErrShutdown) {
			return fault.ErrShutdown
		}
		return err
	})
}

func (d *Drain) admit() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	select {
	case <-d.draining:
		return false
	default:
		d.calls.Add(1)
		return true
	}
}
