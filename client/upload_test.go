package client_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
)

// flaky is a network that breaks its streams' nth message, sent or received, and counts the chunks.
type flaky struct{ remaining, chunks atomic.Int32 }

func (f *flaky) connect(t *testing.T) *client.Client {
	t.Helper()
	s, err := server.New(server.Config{})
	if err != nil {
		t.Fatal(err)
	}
	conn, err := s.Connect(grpc.WithStreamInterceptor(
		func(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
			stream, err := open(ctx, desc, conn, method, options...)
			return flakyStream{stream, f}, err
		}))
	if err != nil {
		t.Fatal(err)
	}
	c := client.New(conn)
	t.Cleanup(func() {
		_ = c.Close()
		s.Shutdown(t.Context())
	})
	return c
}

type flakyStream struct {
	grpc.ClientStream
	*flaky
}

func (s flakyStream) SendMsg(message any) error {
	request, uploading := message.(*pb.UploadScenariosRequest)
	if request.GetChunk() != nil {
		s.chunks.Add(1)
	}
	if err := s.ClientStream.SendMsg(message); err != nil || !uploading {
		return err
	}
	return s.maybeBreak()
}

func (s flakyStream) RecvMsg(message any) error {
	if err := s.ClientStream.RecvMsg(message); err != nil {
		return err
	}
	return s.maybeBreak()
}

func (f *flaky) maybeBreak() error {
	if f.remaining.Add(-1) == 0 {
		return status.Error(codes.Unavailable, "the connection broke")
	}
	return nil
}

// counting yields weighted rows from+0, from+1, … in reused blocks, and then an error.
func counting(from float64, blocks, size int, end error) client.Scenarios {
	values, weights := make([]float64, size), make([]float64, size)
	return client.Rows([]string{"A"}, 0, func() ([]float64, []float64, error) {
		if blocks--; blocks < 0 {
			return nil, nil, end
		}
		for i := range values {
			values[i], weights[i] = from, from+1
			from++
		}
		return values, weights, nil
	})
}

func TestAnUploadOutlastsABreakAtAnyMessage(t *testing.T) {
	var network flaky
	c := network.connect(t)
	want, err := c.UploadSet(t.Context(), counting(0, 1, 40, io.EOF), client.SetOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for n := int32(1); n <= 7; n++ { // the id, four chunks, the finish and the answer
		network.remaining.Store(n)
		got, err := c.UploadSet(t.Context(), counting(0, 4, 10, io.EOF), client.SetOptions{})
		if err != nil || !proto.Equal(got.Checksum, want.Checksum) || network.remaining.Load() > 0 {
			t.Errorf("with a break at message %d: %v, %v", n, got, err)
		}
	}
}

func TestARepeatedUploadSendsOnlyTheRestOfTheSameRows(t *testing.T) {
	const size, blocks = 65_536, 140 // one chunk each, and more than the client keeps for replay
	var network flaky
	c, keyed := network.connect(t), client.SetOptions{RequestID: "key"}
	interrupted := errors.New("interrupted")
	if _, err := c.UploadSet(t.Context(), counting(0, blocks-1, size, interrupted), keyed); !errors.Is(err, interrupted) {
		t.Fatal(err)
	}
	refused := func(scenarios client.Scenarios) {
		t.Helper()
		_, err := c.UploadSet(t.Context(), scenarios, keyed)
		if _, bad := errors.AsType[*scenario.InputError](err); !bad || !strings.Contains(err.Error(), "other scenarios") {
			t.Errorf("other rows under the same key gave %v", err)
		}
	}
	refused(counting(1, blocks, size, io.EOF))
	network.chunks.Store(0)
	// Blocks of another size put the first missing row inside a chunk.
	set, err := c.UploadSet(t.Context(), counting(0, blocks*8/7, size*7/8, io.EOF), keyed)
	if sent := network.chunks.Load(); err != nil || set.RowCount != size*blocks || sent > blocks/4 {
		t.Errorf("got %v, %v, with %d chunks", set, err, sent)
	}
	refused(counting(0, blocks+1, size, io.EOF))
}

func TestAWatchOutlastsABreakAtAnyEvent(t *testing.T) {
	var network flaky
	c := network.connect(t)
	job, err := c.SubmitJob(t.Context(), counting(0, 1, 10, io.EOF), &pb.JobSpec{Kind: &pb.JobSpec_Solve{Solve: &pb.SolveStart{Problem: holdOne()}}}, client.JobOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for n := int32(1); network.remaining.Load() <= 0; n++ {
		network.remaining.Store(n)
		var last *pb.WatchJobResponse
		for event, err := range c.WatchJob(t.Context(), job.Id, 0) {
			if err != nil || event.Sequence != last.GetSequence()+1 {
				t.Fatalf("with a break at event %d: %v, %v after %v", n, event, err, last)
			}
			last = event
		}
		if last.GetSolve().GetResult() == nil {
			t.Fatalf("with a break at event %d the watch ended at %v", n, last)
		}
	}
}
