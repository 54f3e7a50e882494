package call

import (
	"context"
	"os"

	"google.golang.org/grpc/codes"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/chunk"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/limit"
	"github.com/tailopt/tailopt/server/internal/shared"
)

// Host is what all the calls of one server share.
type Host struct {
	Gate *limit.Gate
	// Sets is nil on a server that stores none.
	Sets Sets
	// SharedFile is nil on a server that was handed none.
	SharedFile *os.File
}

// Sets lends stored scenario sets.
type Sets interface {
	// Use calls f with the owner's set, which cannot vanish until f returns.
	Use(ctx context.Context, owner, id string, f func(*scenario.Matrix) error) error
}

// Unary runs a task for a call with one request and one response.
func Unary[Response any](ctx context.Context, host *Host, task Task[Response]) (*Response, error) {
	run := execution[Response]{host: host, task: task, lease: host.Gate.Lease(auth.Owner(ctx)), out: newOutbox[Response]()}
	defer run.lease.Release()
	return run.do(ctx)
}

// execution takes one task from its request to its last message.
type execution[Response any] struct {
	host  *Host
	task  Task[Response]
	lease *limit.Lease
	out   *outbox[Response]
	// nextChunk returns nil at the end of the upload. Unary calls have none.
	nextChunk func(context.Context) (*pb.ScenarioChunk, error)
	// uploaded, if set, is called once no more chunks are expected.
	uploaded func()

	started bool
	last    *Response
}

func (e *execution[Response]) do(ctx context.Context) (*Response, error) {
	if err := e.withScenarios(ctx); err != nil {
		return nil, err
	}
	return e.last, nil
}

func (e *execution[Response]) withScenarios(ctx context.Context) error {
	if e.task.Standalone {
		e.complete()
		if err := e.task.check(nil); err != nil {
			return err
		}
		return e.run(ctx, nil)
	}
	switch source := e.task.Scenarios.GetSource().(type) {
	case *pb.ScenarioSource_Header:
		if e.nextChunk == nil {
			return fault.Invalid("scenarios.header", "no chunks can follow in this call; send the rows inline, or store them and give the set's id")
		}
		return e.withChunks(ctx, source.Header, e.nextChunk)
	case *pb.ScenarioSource_Inline:
		return e.withInline(ctx, source.Inline)
	case *pb.ScenarioSource_ScenarioSetId:
		return e.withStored(ctx, source.ScenarioSetId)
	case *pb.ScenarioSource_Shared:
		return shared.Use(e.host.SharedFile, source.Shared, e.host.Gate.Limits, e.lease, func(scenarios *scenario.Matrix) error {
			e.complete()
			return e.runOnWhole(ctx, scenarios)
		})
	}
	return fault.Invalid("scenarios", "is required: a header, inline rows or the id of a stored set")
}

func (e *execution[Response]) withChunks(ctx context.Context, header *pb.ScenarioHeader, next func(context.Context) (*pb.ScenarioChunk, error)) error {
	limits := e.host.Gate.Limits
	assembler, err := chunk.NewAssembler(header, limits, e.lease)
	if err != nil {
		return err
	}
	defer assembler.Close()
	if err := e.task.check(header.GetNames()); err != nil {
		return err
	}
	if rows, columns := int(header.GetRowCount()), len(header.GetNames()); rows > 0 {
		if err := limits.CheckWork(rows, columns, assembler.Announced(), e.task.workspace); err != nil {
			return err
		}
	}
	for ended := false; !ended; {
		rows, err := next(ctx)
		if err != nil {
			return err
		}
		if err := assembler.Add(rows); err != nil {
			return err
		}
		e.out.received(assembler.Rows())
		ended = rows == nil || rows.GetLast()
	}
	e.complete()
	scenarios, err := assembler.Matrix()
	if err != nil {
		return err
	}
	return e.run(ctx, scenarios)
}

func (e *execution[Response]) withInline(ctx context.Context, inline *pb.InlineScenarios) error {
	rows := inline.GetChunk()
	return e.withChunks(ctx, chunk.Header(inline), func(context.Context) (*pb.ScenarioChunk, error) {
		next := rows
		rows = nil
		return next, nil
	})
}

func (e *execution[Response]) withStored(ctx context.Context, id string) error {
	if e.host.Sets == nil {
		return fault.New(codes.FailedPrecondition, "NO_STORAGE", "this server stores no scenario sets")
	}
	e.complete()
	return e.host.Sets.Use(ctx, auth.Owner(ctx), id, func(scenarios *scenario.Matrix) error {
		return e.runOnWhole(ctx, scenarios)
	})
}

// runOnWhole is run for scenarios that did not have to arrive.
func (e *execution[Response]) runOnWhole(ctx context.Context, scenarios *scenario.Matrix) error {
	e.out.received(int64(scenarios.Rows()))
	if err := e.task.check(scenarios.Names()); err != nil {
		return err
	}
	return e.run(ctx, scenarios)
}

// complete starts the clock: all that follows counts as solving.
func (e *execution[Response]) complete() {
	e.out.startClock()
	if e.uploaded != nil {
		e.uploaded()
	}
}

func (e *execution[Response]) run(ctx context.Context, scenarios *scenario.Matrix) error {
	var rows, columns int
	if scenarios != nil {
		rows, columns = scenarios.Rows(), scenarios.Columns()
	}
	if err := e.lease.GrowFor(rows, columns, e.task.workspace); err != nil {
		return err
	}
	if err := e.lease.Start(ctx, func() { e.out.Progress(&pb.Progress{Phase: pb.Phase_PHASE_QUEUED}) }); err != nil {
		return err
	}
	e.started = true
	e.out.enter(pb.Phase_PHASE_STARTING)
	return e.host.Gate.WithinTime(ctx, 0, func(ctx context.Context) (err error) {
		e.last, err = e.task.Run(ctx, e.task.Prepare(scenarios, e.lease), e.out)
		return err
	})
}
