package server_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// running is a server on loopback that ends with its test.
type running struct {
	*server.Server
	address, metricsAddress, webAddress string
}

func startServer(t testing.TB, config server.Config) running {
	t.Helper()
	s, err := server.New(config)
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	listen := func(serve func(net.Listener) error) string {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		serving.Go(func() {
			if err := serve(listener); err != nil {
				t.Error(err)
			}
		})
		return listener.Addr().String()
	}
	t.Cleanup(func() {
		s.Shutdown(t.Context())
		serving.Wait()
	})
	return running{s, listen(s.Serve), listen(s.ServeMetrics), listen(s.ServeWeb)}
}

func (r running) client(t testing.TB, config client.Config) *client.Client {
	t.Helper()
	c, err := client.Dial(r.address, config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

// plain returns a connection with all of gRPC's defaults, its 4 MiB limit among them.
func (r running) plain(t testing.TB) *grpc.ClientConn {
	t.Helper()
	conn, err := grpc.NewClient(r.address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func market(t testing.TB, rows, columns int, seed uint64) *scenario.Matrix {
	t.Helper()
	simulator, err := scenario.FactorModel{Instruments: columns, DegreesOfFreedom: 5, Seed: seed}.Simulator()
	if err != nil {
		t.Fatal(err)
	}
	m, err := simulator.Matrix(rows)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func longOnly(measure pb.Measure, level float64) *pb.Problem {
	return &pb.Problem{
		Risk:   &pb.Risk{Measure: measure, Level: level},
		Budget: &pb.Range{Min: new(1.0), Max: new(1.0)},
		Bounds: &pb.Range{Min: new(0.0)},
	}
}

func leastCVaR() *pb.Problem { return longOnly(pb.Measure_MEASURE_CVAR, 0.9) }

func announce(rows int64, names ...string) *pb.ScenarioSource {
	return &pb.ScenarioSource{Source: &pb.ScenarioSource_Header{Header: &pb.ScenarioHeader{Names: names, RowCount: rows}}}
}

func startOf(source *pb.ScenarioSource, problem *pb.Problem, options *pb.SolveOptions) *pb.SolveRequest {
	return &pb.SolveRequest{Kind: &pb.SolveRequest_Start{Start: &pb.SolveStart{Scenarios: source, Problem: problem, Options: options}}}
}

func chunkOf(chunk *pb.ScenarioChunk) *pb.SolveRequest {
	return &pb.SolveRequest{Kind: &pb.SolveRequest_Chunk{Chunk: chunk}}
}

func rowsAt(first int64, values ...float64) *pb.SolveRequest {
	return chunkOf(&pb.ScenarioChunk{FirstRow: first, Values: values})
}

// openSolve sends requests as they are, and leaves the stream open.
func openSolve(ctx context.Context, t testing.TB, conn *grpc.ClientConn, requests ...*pb.SolveRequest) pb.SolverService_SolveClient {
	t.Helper()
	stream, err := pb.NewSolverServiceClient(conn).Solve(ctx)
	if err != nil {
		t.Fatal(err)
	}
	for _, request := range requests {
		if err := stream.Send(request); err != nil && !errors.Is(err, io.EOF) {
			t.Fatal(err)
		}
	}
	return stream
}

func awaitResult(stream pb.SolverService_SolveClient) (*pb.SolveResult, error) {
	for {
		if response, err := stream.Recv(); err != nil || response.GetResult() != nil {
			return response.GetResult(), err
		}
	}
}

func rawSolve(t testing.TB, conn *grpc.ClientConn, requests ...*pb.SolveRequest) (*pb.SolveResult, error) {
	t.Helper()
	stream := openSolve(t.Context(), t, conn, requests...)
	_ = stream.CloseSend()
	return awaitResult(stream)
}

func errorInfo(err error) *errdetails.ErrorInfo {
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok {
			return info
		}
	}
	return nil
}

func waitUntil(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// logBuffer collects a server's log.
type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}
