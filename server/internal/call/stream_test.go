package call

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/limit"
)

// These tests run on synctest's clock, so their durations are exact and free.
// It also fails a test that leaves a goroutine behind.

type work = func(context.Context, Reporter[pb.SolveResponse]) error

// caller is the far end of a stream that has no buffer in either direction.
type caller struct {
	grpc.ServerStream
	ctx       context.Context
	drop      context.CancelCauseFunc
	requests  chan *pb.SolveRequest
	responses chan *pb.SolveResponse
	err       error
}

func (c *caller) Context() context.Context { return c.ctx }

func (c *caller) Recv() (*pb.SolveRequest, error) {
	select {
	case request, ok := <-c.requests:
		if !ok {
			return nil, io.EOF
		}
		return request, nil
	case <-c.ctx.Done():
		return nil, c.ctx.Err()
	}
}

func (c *caller) Send(response *pb.SolveResponse) error {
	select {
	case c.responses <- response:
		return nil
	case <-c.ctx.Done():
		return c.ctx.Err()
	}
}

// open starts a call, and sends its header.
func open(host *Host, run work) *caller {
	c := &caller{requests: make(chan *pb.SolveRequest), responses: make(chan *pb.SolveResponse)}
	c.ctx, c.drop = context.WithCancelCause(context.Background())
	last := func(result *pb.SolveResult) *pb.SolveResponse {
		return &pb.SolveResponse{Kind: &pb.SolveResponse_Result{Result: result}}
	}
	go func() {
		defer close(c.responses)
		defer c.drop(nil)
		c.err = Stream(host, c, func(start *pb.SolveStart) (Task[pb.SolveResponse], error) {
			return Task[pb.SolveResponse]{
				Scenarios: start.Scenarios,
				Workspace: func(int, int) int64 { return 1000 },
				Run: func(ctx context.Context, _ *scenario.Matrix, reporter Reporter[pb.SolveResponse]) (*pb.SolveResponse, error) {
					err := run(ctx, reporter)
					return last(&pb.SolveResult{Message: "ran", StoppedBy: StopReason(ctx), SolveSeconds: reporter.Elapsed().Seconds()}), err
				},
				Unstarted: func(reason pb.StopReason) *pb.SolveResponse {
					return last(&pb.SolveResult{Message: "unstarted", StoppedBy: reason})
				},
			}, nil
		})
	}()
	header := &pb.ScenarioSource_Header{Header: &pb.ScenarioHeader{Names: []string{"A"}}}
	c.requests <- &pb.SolveRequest{Kind: &pb.SolveRequest_Start{Start: &pb.SolveStart{Scenarios: &pb.ScenarioSource{Source: header}}}}
	return c
}

func (c *caller) chunk(first int64, last bool) *caller {
	c.requests <- &pb.SolveRequest{Kind: &pb.SolveRequest_Chunk{Chunk: &pb.ScenarioChunk{FirstRow: first, Values: []float64{1}, Last: last}}}
	synctest.Wait()
	return c
}

func (c *caller) stop() *caller {
	c.requests <- &pb.SolveRequest{Kind: &pb.SolveRequest_Stop{Stop: &pb.StopRequest{}}}
	return c
}

func (c *caller) read() (events []*pb.Progress, result *pb.SolveResult) {
	for response := range c.responses {
		if event := response.GetProgress(); event != nil {
			events = append(events, event)
		}
		result = response.GetResult()
	}
	return events, result
}

func untilStopped(ctx context.Context, _ Reporter[pb.SolveResponse]) error {
	<-ctx.Done()
	return nil
}

func inBubble(t *testing.T, limits limit.Limits, test func(*testing.T, *Host)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		host := &Host{Gate: limit.NewGate(limits)}
		test(t, host)
		synctest.Wait()
		if usage := host.Gate.Usage(); usage != (limit.Usage{}) {
			t.Errorf("after the calls the gate still holds %+v", usage)
		}
	})
}

func TestEventsComeEverySecondWhileTheTaskIsSilent(t *testing.T) {
	inBubble(t, limit.Limits{IdleTimeout: 4 * time.Second}, func(t *testing.T, host *Host) {
		c := open(host, func(_ context.Context, reporter Reporter[pb.SolveResponse]) error {
			reporter.Progress(&pb.Progress{Iteration: 3, Phase: pb.Phase_PHASE_REFINING, LowerBound: new(1.5)})
			time.Sleep(10 * time.Second)
			return nil
		}).chunk(0, false)
		time.AfterFunc(3*time.Second, func() {
			c.requests <- &pb.SolveRequest{Kind: &pb.SolveRequest_Chunk{Chunk: &pb.ScenarioChunk{Last: true}}}
		})
		var responses []*pb.SolveResponse
		previous := time.Now()
		for response := range c.responses {
			if gap := time.Since(previous); gap > time.Second {
				t.Errorf("%v passed without an event", gap)
			}
			if event := response.GetProgress(); event != nil && event.Sequence != int64(len(responses)+1) {
				t.Errorf("event %d has sequence %d", len(responses)+1, event.Sequence)
			}
			previous, responses = time.Now(), append(responses, response)
		}
		if first := responses[0].GetProgress(); first.Phase != pb.Phase_PHASE_RECEIVING || first.ReceivedRows != 1 || first.ElapsedSeconds != 0 {
			t.Errorf("during the upload: %v", first)
		}
		if last := responses[len(responses)-2].GetProgress(); last.Iteration != 3 || last.GetLowerBound() != 1.5 || last.UpperBound != nil || last.ElapsedSeconds < 9 {
			t.Errorf("the last heartbeat does not repeat the state: %v", last)
		}
		if result := responses[len(responses)-1].GetResult(); result.GetSolveSeconds() != 10 {
			t.Errorf("result %v, error %v; want the 10 seconds since the last chunk", result, c.err)
		}
	})
}

func TestASlowReaderSkipsProgressButNothingElse(t *testing.T) {
	inBubble(t, limit.Limits{}, func(t *testing.T, host *Host) {
		const steps = 10_000
		c := open(host, func(_ context.Context, reporter Reporter[pb.SolveResponse]) error {
			for i := int32(1); i <= steps; i++ {
				if i%1000 == 0 {
					reporter.Send(&pb.SolveResponse{Kind: &pb.SolveResponse_EnvelopeChunk{EnvelopeChunk: &pb.EnvelopeChunk{Envelope: i / 1000}}})
				}
				reporter.Progress(&pb.Progress{Iteration: i})
			}
			return nil
		}).chunk(0, true)
		if usage := host.Gate.Usage(); usage.Running != 0 || usage.MemoryBytes > 100 {
			t.Errorf("before anything is read the task should be over, but the gate holds %+v", usage)
		}
		time.Sleep(time.Hour)
		var (
			events, chunks int32
			event          *pb.Progress
			result         *pb.SolveResult
		)
		for response := range c.responses {
			if next := response.GetProgress(); next != nil {
				if next.Sequence <= event.GetSequence() {
					t.Errorf("sequence %d follows %d", next.Sequence, event.Sequence)
				}
				events, event = events+1, next
			}
			if response.GetEnvelopeChunk().GetEnvelope() == chunks+1 {
				chunks++
			}
			result = response.GetResult()
		}
		if events > 2*maxBacklog || event.Iteration != steps || chunks != steps/1000 || result == nil || result.SolveSeconds != 0 {
			t.Errorf("%d events ending in %v, %d chunks in order, result %v", events, event, chunks, result)
		}
	})
}

func TestAStopIsAnsweredAtEveryStage(t *testing.T) {
	inBubble(t, limit.Limits{MaxSolves: 1}, func(t *testing.T, host *Host) {
		running := open(host, untilStopped).chunk(0, true)
		for _, test := range []struct {
			stage, want string
			caller      *caller
		}{
			{"before any row", "unstarted", open(host, untilStopped)},
			{"uploading", "unstarted", open(host, untilStopped).chunk(0, false)},
			{"queued", "unstarted", open(host, untilStopped).chunk(0, true)},
			{"running", "ran", running},
		} {
			_, result := test.caller.stop().read()
			if result.GetMessage() != test.want || result.GetStoppedBy() != pb.StopReason_STOP_REASON_REQUESTED {
				t.Errorf("%s: result %v, error %v", test.stage, result, test.caller.err)
			}
		}
	})
}

func TestClosingTheRequestsEndsTheUploadButNotTheTask(t *testing.T) {
	inBubble(t, limit.Limits{}, func(t *testing.T, host *Host) {
		c := open(host, func(context.Context, Reporter[pb.SolveResponse]) error {
			time.Sleep(time.Minute)
			return nil
		}).chunk(0, false)
		close(c.requests)
		if _, result := c.read(); result.GetMessage() != "ran" || result.GetStoppedBy() != 0 {
			t.Errorf("result %v, error %v", result, c.err)
		}
	})
}

func TestADroppedCallFreesItsMemoryAndItsTurn(t *testing.T) {
	inBubble(t, limit.Limits{MaxSolves: 1}, func(t *testing.T, host *Host) {
		running, queued, uploading := open(host, untilStopped).chunk(0, true), open(host, untilStopped).chunk(0, true), open(host, untilStopped).chunk(0, false)
		if got, want := host.Gate.Usage(), (limit.Usage{MemoryBytes: 3*8 + 2*1000, Running: 1, Queued: 1}); got != want {
			t.Errorf("the gate holds %+v, want %+v", got, want)
		}
		for _, c := range []*caller{uploading, queued, running} {
			c.drop(nil)
			if _, result := c.read(); result != nil || !errors.Is(c.err, context.Canceled) {
				t.Errorf("result %v, error %v", result, c.err)
			}
		}
	})
}

func TestCallsWaitInLineUntilTheLineIsFull(t *testing.T) {
	inBubble(t, limit.Limits{MaxSolves: 1, MaxQueue: 1}, func(t *testing.T, host *Host) {
		first := open(host, untilStopped).chunk(0, true)
		second := open(host, func(context.Context, Reporter[pb.SolveResponse]) error { return nil }).chunk(0, true)
		third := open(host, untilStopped).chunk(0, true)
		if third.read(); !strings.Contains(fault.Status(third.err).Message(), "max_queue") {
			t.Errorf("the third call: %v", third.err)
		}
		time.Sleep(2 * time.Second)
		first.stop().read()
		if events, result := second.read(); events[0].Phase != pb.Phase_PHASE_QUEUED || result.GetSolveSeconds() != 2 {
			t.Errorf("the second call: events %v, result %v", events, result)
		}
	})
}

func TestFailuresEndOnlyTheirOwnCall(t *testing.T) {
	inBubble(t, limit.Limits{}, func(t *testing.T, host *Host) {
		for _, test := range []struct {
			code   codes.Code
			text   string
			caller *caller
		}{
			{codes.ResourceExhausted, "idle_timeout", open(host, untilStopped).chunk(0, false)},
			{codes.InvalidArgument, "after the scenarios were complete", open(host, untilStopped).chunk(0, true).chunk(1, false)},
			{codes.Internal, "panic: boom", open(host, func(context.Context, Reporter[pb.SolveResponse]) error { panic("boom") }).chunk(0, true)},
		} {
			_, result := test.caller.read()
			if err := test.caller.err; result != nil || fault.Status(err).Code() != test.code || !strings.Contains(err.Error(), test.text) {
				t.Errorf("result %v, error %v; want %v about %q", result, err, test.code, test.text)
			}
		}
	})
}

func TestAFailedCallNeverBlocksACallerWhoIsStillWriting(t *testing.T) {
	inBubble(t, limit.Limits{}, func(t *testing.T, host *Host) {
		c := open(host, untilStopped)
		time.Sleep(time.Second) // a heartbeat is now stuck, unread
		for range 10 {
			c.chunk(5, false)
		}
		if c.read(); fault.Status(c.err).Code() != codes.InvalidArgument {
			t.Errorf("error %v", c.err)
		}
	})
}
