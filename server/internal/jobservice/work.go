package jobservice

import (
	"context"
	"time"

	"google.golang.org/protobuf/proto"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/limit"
	"github.com/tailopt/tailopt/server/internal/regress"
	"github.com/tailopt/tailopt/server/internal/solve"
)

// work is the task of any long call, whatever the type of its responses.
type work struct {
	scenarios *pb.ScenarioSource
	check     func(names []string) error
	workspace func(rows, columns int) int64
	prepare   func(*scenario.Matrix, *limit.Lease) *scenario.Matrix
	run       func(context.Context, *scenario.Matrix, *journal) (proto.Message, error)
	// response returns an empty response of the call.
	response func() proto.Message
}

func plan(spec *pb.JobSpec) (work, error) {
	switch kind := spec.GetKind().(type) {
	case *pb.JobSpec_Solve:
		return workOf(solve.SolveTask(kind.Solve))
	case *pb.JobSpec_Frontier:
		return workOf(solve.FrontierTask(kind.Frontier))
	case *pb.JobSpec_Regress:
		return workOf(regress.Task(kind.Regress))
	case *pb.JobSpec_Study:
		return workOf(analytics.StudyTask(kind.Study))
	}
	return work{}, fault.Invalid("spec", "is required: one of solve, frontier, regress and study")
}

func workOf[Response any](task call.Task[Response], err error) (work, error) {
	w := work{
		scenarios: task.Scenarios, check: task.Check, workspace: task.Workspace, prepare: task.Prepare,
		run: func(ctx context.Context, scenarios *scenario.Matrix, j *journal) (proto.Message, error) {
			last, err := task.Run(ctx, scenarios, reporter[Response]{j})
			return any(last).(proto.Message), err
		},
		response: func() proto.Message { return any(new(Response)).(proto.Message) },
	}
	if w.check == nil {
		w.check = func([]string) error { return nil }
	}
	if w.workspace == nil {
		w.workspace = func(int, int) int64 { return 0 }
	}
	return w, err
}

// reporter is a journal as the call.Reporter of one type of response.
type reporter[Response any] struct{ journal *journal }

func (r reporter[Response]) Progress(event *pb.Progress) { r.journal.progress(event) }
func (r reporter[Response]) Send(message *Response)      { r.journal.send(any(message).(proto.Message)) }
func (r reporter[Response]) Elapsed() time.Duration      { return r.journal.elapsed() }
