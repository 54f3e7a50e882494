package server_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
)

func solveJob(problem *pb.Problem, options *pb.SolveOptions) *pb.JobSpec {
	return &pb.JobSpec{Kind: &pb.JobSpec_Solve{Solve: &pb.SolveStart{Problem: problem, Options: options}}}
}

func frontierJob(problem *pb.Problem, sweep *pb.Sweep, options *pb.SolveOptions) *pb.JobSpec {
	return &pb.JobSpec{Kind: &pb.JobSpec_Frontier{Frontier: &pb.FrontierStart{Problem: problem, Sweep: sweep, Options: options}}}
}

func submitted(t *testing.T, c *client.Client, scenarios client.Scenarios, spec *pb.JobSpec) *pb.Job {
	t.Helper()
	job, err := c.SubmitJob(t.Context(), scenarios, spec, client.JobOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return job
}

// untimed clears every count of seconds in a message.
func untimed(message protoreflect.Message) proto.Message {
	message.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		switch {
		case strings.HasSuffix(string(field.Name()), "_seconds"):
			message.Clear(field)
		case field.Message() == nil, field.IsMap():
		case field.IsList():
			for k := range value.List().Len() {
				untimed(value.List().Get(k).Message())
			}
		default:
			untimed(value.Message())
		}
		return true
	})
	return message.Interface()
}

func TestAJobGivesWhatItsCallGives(t *testing.T) {
	c, ctx := startServer(t, server.Config{}).client(t, client.Config{}), t.Context()
	m := client.Matrix(market(t, 3000, 5, 1))
	options, sweep := &pb.SolveOptions{IncludeEnvelopes: true}, &pb.Sweep{Points: 4}
	infeasible := leastCVaR()
	infeasible.MinReturn = new(1.0)
	fit := &pb.RegressionProblem{Response: "x0", Predictors: []string{"x1"}, Kind: pb.RegressionKind_REGRESSION_KIND_QUANTILE, Levels: []float64{0.5, 0.9}}
	design := &pb.StudyStart{SampleSizes: []int64{300}, Repetitions: 3}
	for name, kind := range map[string]struct {
		spec *pb.JobSpec
		call func() (proto.Message, error)
	}{
		"solve":      {solveJob(leastCVaR(), options), func() (proto.Message, error) { return c.Solve(ctx, m, leastCVaR(), options) }},
		"infeasible": {solveJob(infeasible, nil), func() (proto.Message, error) { return c.Solve(ctx, m, infeasible, nil) }},
		"frontier":   {frontierJob(leastCVaR(), sweep, options), func() (proto.Message, error) { return c.Frontier(ctx, m, leastCVaR(), sweep, options) }},
		"regress":    {&pb.JobSpec{Kind: &pb.JobSpec_Regress{Regress: &pb.RegressStart{Problem: fit}}}, func() (proto.Message, error) { return c.Regress(ctx, m, fit, nil) }},
		"study":      {&pb.JobSpec{Kind: &pb.JobSpec_Study{Study: design}}, func() (proto.Message, error) { return c.Study(ctx, m, design) }},
	} {
		t.Run(name, func(t *testing.T) {
			want, callErr := kind.call()
			result, err := c.WaitJob(ctx, submitted(t, c, m, kind.spec).Id, client.OnProgress(func(p *pb.Progress) {
				if p.Sequence == 0 || len(p.Positions) > 0 {
					t.Errorf("progress %v", p)
				}
			}))
			if err := errors.Join(callErr, err); err != nil {
				t.Fatal(err)
			}
			for _, got := range []proto.Message{result.Solve, result.Frontier, result.Regress, result.Study} {
				if got.ProtoReflect().IsValid() && proto.Equal(untimed(got.ProtoReflect()), untimed(want.ProtoReflect())) {
					return
				}
			}
			t.Errorf("the job gave %.2000v, and the call %.2000v", result, want)
		})
	}
}

func TestABadJobIsRefusedOrFailsWithItsCallsError(t *testing.T) {
	c, ctx := startServer(t, server.Config{}).client(t, client.Config{}), t.Context()
	m := client.Matrix(market(t, 500, 3, 1))
	field := func(err error) string {
		if input, ok := errors.AsType[*scenario.InputError](err); ok {
			return input.Field
		}
		return ""
	}
	if _, err := c.SubmitJob(ctx, m, solveJob(longOnly(pb.Measure_MEASURE_CVAR, 2), nil), client.JobOptions{}); !strings.HasSuffix(field(err), "risk.level") {
		t.Errorf("a bad level gave %v", err)
	}
	if _, err := c.SubmitJob(ctx, client.Scenarios{}, solveJob(leastCVaR(), nil), client.JobOptions{}); field(err) != "scenarios" {
		t.Errorf("no scenarios gave %v", err)
	}
	for set, err := range c.ListSets(ctx) {
		t.Errorf("a refused job left %v, %v", set, err)
	}

	// Only a solve shows that this frontier has no end.
	free, sweep := leastCVaR(), &pb.Sweep{Points: 3}
	free.Bounds = nil
	_, want := c.Frontier(ctx, m, free, sweep, nil)
	id := submitted(t, c, m, frontierJob(free, sweep, nil)).Id
	if _, err := c.WaitJob(ctx, id); field(err) != "sweep.points" || err.Error() != want.Error() {
		t.Errorf("the job failed with %v, and the call with %v", err, want)
	}
	if job, err := c.GetJob(ctx, id); job.GetState() != pb.JobState_JOB_STATE_FAILED || job.Error.GetMessage() != want.Error() || job.Attempts != 1 {
		t.Errorf("got %v, %v", job, err)
	}
}

func TestARequestIDGivesOneJobWhateverBecameOfItsSet(t *testing.T) {
	c, ctx := startServer(t, server.Config{}).client(t, client.Config{}), t.Context()
	submit := func(scenarios client.Scenarios) (*pb.Job, error) {
		return c.SubmitJob(ctx, scenarios, solveJob(leastCVaR(), nil), client.JobOptions{RequestID: "nightly"})
	}
	m := client.Matrix(market(t, 500, 3, 1))
	first, err := submit(m)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := c.WaitJob(ctx, first.Id); err != nil || c.DeleteSet(ctx, first.ScenarioSetId) != nil {
		t.Fatal(err)
	}
	for _, scenarios := range []client.Scenarios{client.Stored(first.ScenarioSetId), m} {
		if again, err := submit(scenarios); again.GetId() != first.Id {
			t.Errorf("the repeat gave %v, %v", again, err)
		}
	}
	if _, err := submit(client.Matrix(market(t, 500, 3, 2))); status.Code(err) != codes.AlreadyExists {
		t.Errorf("other scenarios gave %v", err)
	}
}

func TestARunningJobHoldsItsSetAndItsPlace(t *testing.T) {
	s := startServer(t, server.Config{Limits: server.Limits{MaxSolves: 1, MaxQueue: 1}, Storage: server.Storage{JobRetention: 3 * time.Second}})
	c, ctx := s.client(t, client.Config{}), t.Context()
	endless := frontierJob(leastCVaR(), &pb.Sweep{Points: 10_000}, nil)
	running := submitted(t, c, client.Matrix(market(t, 50_000, 10, 1)), endless)
	set, stop := client.Stored(running.ScenarioSetId), make(chan struct{})
	result, err := c.WaitJob(ctx, running.Id, client.StopOn(stop), client.OnPoint(func(point *pb.FrontierPoint) {
		if point.Index != 0 {
			return
		}
		defer close(stop)
		queued := submitted(t, c, set, endless)
		if _, err := c.SubmitJob(ctx, set, endless, client.JobOptions{}); errorInfo(err).GetMetadata()["limit"] != "max_queue" {
			t.Errorf("a job past the queue's end gave %v", err)
		}
		if job, err := c.CancelJob(ctx, queued.Id); job.GetState() != pb.JobState_JOB_STATE_CANCELLED {
			t.Errorf("cancelling a queued job gave %v, %v", job, err)
		}
		if err := c.DeleteSet(ctx, running.ScenarioSetId); status.Code(err) != codes.FailedPrecondition {
			t.Errorf("deleting the set gave %v", err)
		}
	}))
	if err != nil || result.State != pb.JobState_JOB_STATE_CANCELLED || result.Frontier.GetStoppedBy() != pb.StopReason_STOP_REASON_REQUESTED {
		t.Errorf("got %.500v, %v", result, err)
	}
	waitUntil(t, "the job and its temporary set expire", func() bool {
		_, jobErr := c.GetJob(ctx, running.Id)
		_, setErr := c.GetSet(ctx, running.ScenarioSetId)
		return status.Code(jobErr) == codes.NotFound && status.Code(setErr) == codes.NotFound
	})
}
