package call

import (
	"context"
	"errors"
	"time"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/limit"
)

// Task is the work of one call, apart from how it arrived. Only Run is required.
type Task[Response any] struct {
	// Scenarios says where the matrix comes from.
	Scenarios *pb.ScenarioSource
	// Standalone marks a task that takes no scenarios. Its functions get no
	// names, no rows and a nil matrix.
	Standalone bool
	// Check refuses a request that does not fit the instruments. It is called
	// before any row is received.
	Check func(names []string) error
	// Workspace estimates the bytes that Run needs beyond the matrix.
	Workspace func(rows, columns int) int64
	// ManyPasses marks a task that reads all the scenarios so often that it pays to
	// make them sparse first, where they can be.
	ManyPasses bool
	// Run does the work and returns the call's last message. When ctx ends it
	// should return its best answer so far. The matrix is unmapped when Run
	// returns, so no goroutine and no message may still refer to its values.
	Run func(ctx context.Context, scenarios *scenario.Matrix, reporter Reporter[Response]) (*Response, error)
	// Unstarted returns the last message of a call that was stopped before Run.
	// Without it such a call fails as cancelled.
	Unstarted func(pb.StopReason) *Response
}

// Reporter takes what a running task has to say. Its methods never block on the
// reader, and are safe for concurrent use.
type Reporter[Response any] interface {
	// Progress takes an event, and fills in its sequence, elapsed time and
	// received rows. A slow reader may miss it.
	Progress(*pb.Progress)
	// Send takes a message that the reader must get, ahead of the last one.
	Send(*Response)
	// Elapsed returns the time since the scenarios were complete.
	Elapsed() time.Duration
}

// StopReason says why a task's context has ended, if it has.
func StopReason(ctx context.Context) pb.StopReason {
	switch cause := context.Cause(ctx); {
	case cause == nil:
		return pb.StopReason_STOP_REASON_UNSPECIFIED
	case errors.Is(cause, fault.ErrShutdown):
		return pb.StopReason_STOP_REASON_SHUTDOWN
	case errors.Is(cause, context.DeadlineExceeded):
		return pb.StopReason_STOP_REASON_TIME_LIMIT
	}
	return pb.StopReason_STOP_REASON_REQUESTED
}

// Prepare returns the scenarios in the best form for Run that the lease has room for.
func (t Task[Response]) Prepare(scenarios *scenario.Matrix, lease *limit.Lease) *scenario.Matrix {
	if !t.ManyPasses {
		return scenarios
	}
	return scenarios.Compact(func(bytes int64) bool { return lease.Grow(bytes) == nil })
}

func (t Task[Response]) check(names []string) error {
	if t.Check == nil {
		return nil
	}
	return t.Check(names)
}

func (t Task[Response]) workspace(rows, columns int) int64 {
	if t.Workspace == nil {
		return 0
	}
	return t.Workspace(rows, columns)
}
