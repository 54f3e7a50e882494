package client_test

import (
	"context"
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// connect returns a client of a server that takes only gRPC's default message size.
func connect(t *testing.T) *client.Client {
	t.Helper()
	s, err := server.New(server.Config{Limits: server.Limits{MaxMessageBytes: 4 << 20}})
	if err != nil {
		t.Fatal(err)
	}
	conn, err := s.Connect()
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

func holdOne() *pb.Problem {
	return &pb.Problem{Risk: &pb.Risk{Measure: pb.Measure_MEASURE_WORST_CASE}, Bounds: &pb.Range{Min: new(1.0), Max: new(1.0)}}
}

// Row i gains i with weight i + 1, so the mean gain over n rows is 2(n − 1)/3.
// A lost, repeated or mismatched row would change it.
func TestRowsAndProbabilitiesArriveWhateverTheBlocks(t *testing.T) {
	const n = 300_000
	c := connect(t)
	values, weights := make([]float64, n), make([]float64, n)
	for i := range n {
		values[i], weights[i] = float64(i), float64(i+1)
	}
	m, err := scenario.New([]string{"A"}, values, weights)
	if err != nil {
		t.Fatal(err)
	}
	inBlocks := func(size int) client.Scenarios {
		sent, v, w := 0, make([]float64, size), make([]float64, size)
		return client.Rows([]string{"A"}, 0, func() ([]float64, []float64, error) {
			k := copy(v, values[sent:])
			copy(w, weights[sent:])
			if sent += k; sent == n {
				return v[:k], w[:k], io.EOF
			}
			return v, w, nil
		})
	}
	matrix := client.Matrix(m)
	for k, scenarios := range []client.Scenarios{matrix, matrix, inBlocks(997), inBlocks(n)} {
		r, err := c.Solve(t.Context(), scenarios, holdOne(), nil)
		if r.GetRowCount() != n || math.Abs(r.GetExpectedReturn()-2*(n-1)/3.0) > 1e-6 {
			t.Errorf("source %d: %d rows with mean %v, %v", k, r.GetRowCount(), r.GetExpectedReturn(), err)
		}
	}
}

// after yields one good row, and then whatever f does.
func after(f func() ([]float64, []float64, error)) client.Scenarios {
	first := true
	return client.Rows([]string{"A", "B"}, 0, func() ([]float64, []float64, error) {
		if first {
			first = false
			return []float64{1, 2}, nil, nil
		}
		return f()
	})
}

func TestAFailedSourceIsNeverSolvedAsIfItHadEnded(t *testing.T) {
	_, err := connect(t).Solve(t.Context(), after(func() ([]float64, []float64, error) { return nil, nil, io.ErrUnexpectedEOF }), holdOne(), nil)
	if !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}

func TestBadRowsComeBackAsInputErrors(t *testing.T) {
	c := connect(t)
	endless := after(func() ([]float64, []float64, error) { return []float64{3, math.NaN()}, nil, nil })
	_, err := c.Solve(t.Context(), endless, holdOne(), nil)
	input, ok := errors.AsType[*scenario.InputError](err)
	if !ok || *input.Row != 1 || input.Column != "B" || status.Code(err) != codes.InvalidArgument || err.Error() != input.Error() {
		t.Errorf("from the server: %#v, %v", input, err)
	}
	_, err = c.Solve(t.Context(), after(func() ([]float64, []float64, error) { return []float64{3, 4, 5}, nil, nil }), holdOne(), nil)
	if input, ok := errors.AsType[*scenario.InputError](err); !ok || *input.Row != 2 {
		t.Errorf("a ragged block: %v", err)
	}
}

func TestAStuckSourceHoldsUpNeitherAStopNorACancel(t *testing.T) {
	c := connect(t)
	stuck := func(then func()) client.Scenarios {
		return after(func() ([]float64, []float64, error) {
			then()
			<-t.Context().Done()
			return nil, nil, io.EOF
		})
	}
	stop := make(chan struct{})
	r, err := c.Solve(t.Context(), stuck(func() { close(stop) }), holdOne(), nil, client.StopOn(stop))
	if r.GetStatus() != pb.SolveStatus_SOLVE_STATUS_NO_SOLUTION || r.StoppedBy != pb.StopReason_STOP_REASON_REQUESTED {
		t.Errorf("stopped: %v, %v", r, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := c.Solve(ctx, stuck(cancel), holdOne(), nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

// Dial connects only at the first call, so nothing is sent here.
func TestATokenDoesNotLeaveTheMachineInPlainText(t *testing.T) {
	for _, test := range []struct {
		address string
		config  client.Config
		refusal string
	}{
		{"127.0.0.1:1", client.Config{Token: "secret"}, ""},
		{"localhost:1", client.Config{Token: "secret"}, ""},
		{"unix:tailopt.sock", client.Config{Token: "secret"}, ""},
		{"server.invalid:1", client.Config{Token: "secret"}, "plain text"},
		{"server.invalid:1", client.Config{Token: "secret", Insecure: true}, ""},
		{"127.0.0.1:1", client.Config{Token: "secret\n"}, "line ends"},
	} {
		c, err := client.Dial(test.address, test.config)
		if err == nil {
			_ = c.Close()
		}
		if (err == nil) != (test.refusal == "") || err != nil && (!strings.Contains(err.Error(), test.refusal) || strings.Contains(err.Error(), "secret")) {
			t.Errorf("%s with %+v: %v", test.address, test.config, err)
		}
	}
}
