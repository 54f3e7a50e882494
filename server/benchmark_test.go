package server_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
	"github.com/tailopt/tailopt/solver"
)

const benchRows, benchColumns = 1_000_000, 101

// bareStream returns a function that streams bytes to a server that drops them,
// with the message size, windows and buffers of the real client and server.
func bareStream(b *testing.B) func(data []byte) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		b.Fatal(err)
	}
	sink := grpc.NewServer(grpc.StaticStreamWindowSize(4<<20), grpc.StaticConnWindowSize(16<<20), grpc.ReadBufferSize(256<<10),
		grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
			for stream.RecvMsg(&wrapperspb.BytesValue{}) == nil {
			}
			return nil
		}))
	go func() { _ = sink.Serve(listener) }()
	b.Cleanup(sink.Stop)
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithWriteBufferSize(256<<10))
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = conn.Close() })
	return func(data []byte) error {
		stream, err := conn.NewStream(b.Context(), &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, "/bare.Sink/Take")
		if err != nil {
			return err
		}
		for part := range slices.Chunk(data, wire.ChunkBytes) {
			if err := stream.SendMsg(wrapperspb.Bytes(part)); err != nil {
				return err
			}
		}
		_ = stream.CloseSend()
		if err := stream.RecvMsg(&wrapperspb.BytesValue{}); !errors.Is(err, io.EOF) {
			return err
		}
		return nil
	}
}

// bareFile writes bytes to a new file in a folder and syncs it, as plainly as can be.
func bareFile(dir string, data []byte) (time.Duration, error) {
	began := time.Now()
	file, err := os.CreateTemp(dir, "bare")
	if err != nil {
		return 0, err
	}
	_, err = file.Write(data)
	err = errors.Join(err, file.Sync(), file.Close())
	return time.Since(began), errors.Join(err, os.Remove(file.Name()))
}

// BenchmarkUpload reports each kind of upload as a fraction of the rate of a bare
// gRPC stream of the same bytes. Both ends are in this process. A stored set is
// synced before it is acknowledged, so it is also set beside a bare write to the
// same folder, and stored a second time where no disk is in the way.
func BenchmarkUpload(b *testing.B) {
	m, bare := market(b, benchRows, benchColumns, 1), bareStream(b)
	data := wire.Bytes(m.Values())
	compare := func(b *testing.B, upload func() (time.Duration, error)) (ours time.Duration) {
		var theirs time.Duration
		for b.Loop() {
			took, err := upload()
			began := time.Now()
			if err := errors.Join(err, bare(data)); err != nil {
				b.Fatal(err)
			}
			ours, theirs = ours+took, theirs+time.Since(began)
		}
		megabytes := float64(b.N*len(data)) / 1e6
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(megabytes/ours.Seconds(), "MB/s")
		b.ReportMetric(megabytes/theirs.Seconds(), "bare-MB/s")
		b.ReportMetric(theirs.Seconds()/ours.Seconds(), "of-bare")
		return ours
	}
	solve := func(b *testing.B, c *client.Client) {
		compare(b, func() (time.Duration, error) {
			began := time.Now()
			result, err := c.Solve(b.Context(), client.Matrix(m), leastCVaR(), &pb.SolveOptions{IterationLimit: 1})
			return time.Since(began) - time.Duration(result.GetSolveSeconds()*1e9), err
		})
	}
	store := func(b *testing.B, dir string) {
		c := startServer(b, server.Config{Storage: server.Storage{DataDir: dir}}).client(b, client.Config{})
		var disk time.Duration
		ours := compare(b, func() (time.Duration, error) {
			written, diskErr := bareFile(dir, data)
			disk += written
			began := time.Now()
			set, err := c.UploadSet(b.Context(), client.Matrix(m), client.SetOptions{})
			return time.Since(began), errors.Join(diskErr, err, c.DeleteSet(b.Context(), set.GetId()))
		})
		b.ReportMetric(float64(b.N*len(data))/1e6/disk.Seconds(), "file-MB/s")
		b.ReportMetric(disk.Seconds()/ours.Seconds(), "of-file")
	}

	b.Run("Solve", func(b *testing.B) { solve(b, startServer(b, server.Config{}).client(b, client.Config{})) })
	b.Run("InProcess", func(b *testing.B) {
		conn, err := startServer(b, server.Config{}).Connect()
		if err != nil {
			b.Fatal(err)
		}
		defer conn.Close()
		solve(b, client.New(conn))
	})
	b.Run("StoredSet", func(b *testing.B) { store(b, b.TempDir()) })
	b.Run("StoredSetInMemory", func(b *testing.B) {
		dir, err := os.MkdirTemp("/dev/shm", "tailopt")
		if err != nil {
			b.Skip("this system has no memory file system at /dev/shm")
		}
		b.Cleanup(func() { _ = os.RemoveAll(dir) })
		store(b, dir)
	})
}

// BenchmarkSmallSolve sets a solve of 1,000 × 20 over a warm connection beside
// the solver alone.
func BenchmarkSmallSolve(b *testing.B) {
	c, m := startServer(b, server.Config{}).client(b, client.Config{}), market(b, 1000, 20, 1)
	problem := solver.Problem{
		Risk:   solver.Risk{Measure: solver.CVaR, Level: 0.9},
		Budget: solver.Range{Min: new(1.0), Max: new(1.0)},
		Bounds: solver.Range{Min: new(0.0)},
	}
	if _, err := c.ServerInfo(b.Context()); err != nil {
		b.Fatal(err)
	}
	var called, alone time.Duration
	for b.Loop() {
		began := time.Now()
		_, callErr := c.Solve(b.Context(), client.Matrix(m), leastCVaR(), nil)
		between := time.Now()
		_, err := solver.Solve(b.Context(), m, problem, solver.Options{})
		called, alone = called+between.Sub(began), alone+time.Since(between)
		if err := errors.Join(callErr, err); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(called)/float64(b.N), "ns/op")
	b.ReportMetric(float64(called)/float64(alone), "of-solver")
}

// BenchmarkPeakMemory reports the most memory that a real server held while it
// received and solved a matrix of unannounced size, again and again.
func BenchmarkPeakMemory(b *testing.B) {
	serve := exec.CommandContext(b.Context(), testenv.Binary(b), "serve", "--listen", "127.0.0.1:0")
	serve.Env = []string{"TAILOPT_DATA_DIR=" + b.TempDir()}
	stdout, _ := serve.StdoutPipe() // a failure shows in Start
	if err := serve.Start(); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = serve.Wait() })
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	c := running{address: strings.TrimSpace(strings.TrimPrefix(line, "listening on "))}.client(b, client.Config{})
	m := market(b, benchRows, benchColumns, 1)
	for b.Loop() {
		rows := client.Rows(m.Names(), 0, func() ([]float64, []float64, error) { return m.Values(), nil, io.EOF })
		if result, err := c.Solve(b.Context(), rows, longOnly(pb.Measure_MEASURE_EXPECTILE, 0.99), nil); result.GetStatus() != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
			b.Fatal(result.GetStatus(), err)
		}
	}
	report, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", serve.Process.Pid))
	if err != nil {
		b.Skip("this system does not report a process's memory in /proc")
	}
	megabytes := func(key string) float64 {
		var kibibytes float64
		_, rest, _ := strings.Cut(string(report), key)
		if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
			b.Skipf("this system does not report %s", key)
		}
		return kibibytes * 1024 / 1e6
	}
	b.ReportMetric(megabytes("VmHWM:"), "peak-MB")
	b.ReportMetric(megabytes("VmHWM:")/(8*benchRows*benchColumns/1e6), "of-matrix")
	b.ReportMetric(megabytes("VmRSS:"), "after-MB")
}
