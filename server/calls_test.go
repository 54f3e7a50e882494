package server_test

import (
	"context"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

// awaitCall returns the newest running call that a client sees, once it is as wanted.
func awaitCall(t *testing.T, c *client.Client, wanted func(*pb.Call) bool) (found *pb.Call) {
	t.Helper()
	waitUntil(t, "the call is listed", func() bool {
		calls, err := c.ListCalls(t.Context(), false)
		if err != nil {
			t.Fatal(err)
		}
		if len(calls) > 0 {
			found = calls[0]
		}
		return found != nil && wanted(found)
	})
	return found
}

func TestACallIsWatchedAndStoppedFromOutside(t *testing.T) {
	const annToken, bobToken, rootToken = "ann-0123456789abcdef", "bob-0123456789abcdef", "root-0123456789abcdef"
	s, ctx := startServer(t, server.Config{
		Tokens: map[string]string{annToken: "ann", bobToken: "bob"}, AdminTokens: map[string]string{rootToken: "root"},
		Web: server.Web{DrawReport: func(server.FinishedWork) (string, error) { return "drawn", nil }},
	}), t.Context()
	ann, bob, root := s.client(t, client.Config{Token: annToken}), s.client(t, client.Config{Token: bobToken}), s.client(t, client.Config{Token: rootToken})
	answered, scenarios := make(chan *pb.FrontierResult), client.Matrix(market(t, 5000, 10, 1))
	go func() {
		result, err := ann.Frontier(ctx, scenarios, leastCVaR(), endlessSweep(), nil)
		if err != nil {
			t.Error(err)
		}
		answered <- result
	}()
	call := awaitCall(t, root, func(call *pb.Call) bool { return call.Progress.GetPart() > 1 })
	if call.Owner != "ann" || call.Method != "Frontier" || call.State != pb.JobState_JOB_STATE_RUNNING {
		t.Errorf("the administrator sees %v", call)
	}

	failure := func(_ any, err error) error { return err }
	hidden := func() {
		t.Helper()
		for k, err := range []error{
			failure(bob.GetCall(ctx, call.Id)), failure(bob.WaitCall(ctx, call.Id)), failure(bob.CancelCall(ctx, call.Id)), failure(bob.Report(ctx, call.Id)),
		} {
			if status.Code(err) != codes.NotFound {
				t.Errorf("another owner's call %d gave %v", k, err)
			}
		}
		if calls, err := bob.ListCalls(ctx, true); len(calls) > 0 || err != nil {
			t.Errorf("another owner lists %v, %v", calls, err)
		}
	}
	hidden()
	if _, err := ann.Report(ctx, call.Id); status.Code(err) != codes.FailedPrecondition {
		t.Errorf("a report of a running call gave %v", err)
	}
	if _, err := root.CancelCall(ctx, call.Id); err != nil {
		t.Error(err)
	}

	watched, err := ann.WaitCall(ctx, call.Id)
	answer := <-answered
	if err != nil || answer.GetStoppedBy() != pb.StopReason_STOP_REASON_REQUESTED || len(answer.Points) < 2 {
		t.Fatalf("the watcher got %v, and the caller %d points, stopped by %v", err, len(answer.GetPoints()), answer.GetStoppedBy())
	}
	if !proto.Equal(watched.Frontier, answer) || watched.State != pb.JobState_JOB_STATE_CANCELLED {
		t.Errorf("the watcher's answer, %v, is not the caller's", watched.State)
	}
	ended, err := ann.GetCall(ctx, call.Id)
	if start := ended.GetSpec().GetFrontier(); err != nil || !proto.Equal(start.GetProblem(), leastCVaR()) || start.Scenarios != nil || !ended.CancelRequested {
		t.Errorf("the call is now %v, %v", ended, err)
	}
	if report, err := ann.Report(ctx, call.Id); report != "drawn" {
		t.Errorf("the report is %q, %v", report, err)
	}
	hidden()
}

func TestEachEndOfACallIsRecorded(t *testing.T) {
	s := startServer(t, server.Config{})
	c := s.client(t, client.Config{})
	for name, test := range map[string]struct {
		end    func(id string, stream pb.SolverService_SolveClient, leave func())
		state  pb.JobState
		status pb.SolveStatus
		code   codes.Code
	}{
		"solved": {state: pb.JobState_JOB_STATE_SUCCEEDED, status: pb.SolveStatus_SOLVE_STATUS_OPTIMAL,
			end: func(_ string, stream pb.SolverService_SolveClient, _ func()) { _ = stream.CloseSend() }},
		"stopped in its upload": {state: pb.JobState_JOB_STATE_CANCELLED, status: pb.SolveStatus_SOLVE_STATUS_NO_SOLUTION,
			end: func(id string, _ pb.SolverService_SolveClient, _ func()) { _, _ = c.CancelCall(t.Context(), id) }},
		"left by its caller": {state: pb.JobState_JOB_STATE_CANCELLED,
			end: func(_ string, _ pb.SolverService_SolveClient, leave func()) { leave() }},
		"failed": {state: pb.JobState_JOB_STATE_FAILED, code: codes.InvalidArgument,
			end: func(_ string, stream pb.SolverService_SolveClient, _ func()) { _ = stream.Send(rowsAt(7, 1, 2)) }},
	} {
		ctx, leave := context.WithCancel(t.Context())
		stream := openSolve(ctx, t, s.plain(t), startOf(announce(0, "a", "b"), leastCVaR(), nil), rowsAt(0, 1, -1, -2, 3))
		id := awaitCall(t, c, func(*pb.Call) bool { return true }).Id
		test.end(id, stream, leave)
		result, err := c.WaitCall(t.Context(), id)
		if status.Code(err) != test.code || err == nil && result.Solve.GetStatus() != test.status {
			t.Errorf("%s: the watcher got %v, %v", name, result, err)
		}
		if call, err := c.GetCall(t.Context(), id); call.GetState() != test.state || call.EndTime == nil {
			t.Errorf("%s: the call is %v, %v", name, call, err)
		}
		leave()
	}
}

func TestAUnaryCallIsListedWhileItRunsAndCanBeStopped(t *testing.T) {
	c := startServer(t, server.Config{}).client(t, client.Config{})
	failed := make(chan error)
	go func() {
		vast := &pb.Simulation{RowCount: 2_000_000, Model: &pb.Simulation_OptionBook{OptionBook: &pb.OptionBook{}}}
		_, err := c.SimulateSet(t.Context(), vast, client.SetOptions{})
		failed <- err
	}()
	call := awaitCall(t, c, func(call *pb.Call) bool { return call.Method == "SimulateScenarioSet" })
	if _, err := c.CancelCall(t.Context(), call.Id); err != nil {
		t.Error(err)
	}
	if err := <-failed; errorInfo(err).GetReason() != "STOPPED" {
		t.Errorf("the caller got %v", err)
	}
	if calls, err := c.ListCalls(t.Context(), true); len(calls) > 0 || err != nil {
		t.Errorf("still lists %v, %v", calls, err)
	}
}
