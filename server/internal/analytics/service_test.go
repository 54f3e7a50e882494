package analytics_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
)

const defaultMessageLimit = 4 << 20

// connect returns a client of a server that takes only gRPC's default message
// size, and a bare stub on the same connection.
func connect(t *testing.T) (*client.Client, pb.AnalyticsServiceClient) {
	t.Helper()
	s := must(server.New(server.Config{Limits: server.Limits{MaxMessageBytes: defaultMessageLimit}}))
	conn := must(s.Connect())
	c := client.New(conn)
	t.Cleanup(func() {
		_ = c.Close()
		s.Shutdown(context.Background())
	})
	return c, pb.NewAnalyticsServiceClient(conn)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func matrix(names string, probabilities []float64, values ...float64) client.Scenarios {
	return client.Matrix(must(scenario.New(strings.Fields(names), values, probabilities)))
}

func market(rows, instruments int) *scenario.Matrix {
	return must(must(scenario.FactorModel{Instruments: instruments, DegreesOfFreedom: 5, Seed: 1}.Simulator()).Matrix(rows))
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.15g, want %.15g within %g", what, got, want, tolerance)
	}
}

func refused(t *testing.T, err error, field, words string) {
	t.Helper()
	bad, ok := errors.AsType[*scenario.InputError](err)
	if !ok || status.Code(err) != codes.InvalidArgument || strings.TrimPrefix(bad.Field, "start.") != field || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a complaint about %s with %q", err, field, words)
	}
}

// inBlocks streams a matrix through one buffer, as a file reader does.
func inBlocks(m *scenario.Matrix, rows int) client.Scenarios {
	var buffer []float64
	rest := m.Values()
	return client.Rows(m.Names(), 0, func() ([]float64, []float64, error) {
		if len(rest) == 0 {
			return nil, nil, io.EOF
		}
		buffer = append(buffer[:0], rest[:min(len(rest), rows*m.Columns())]...)
		rest = rest[len(buffer):]
		return buffer, nil, nil
	})
}

func TestScenariosOfAnySizeFitDefaultMessages(t *testing.T) {
	c, _ := connect(t)
	request := &pb.EvaluateRequest{Positions: map[string]float64{"x0": 1, "x1": -2}, IncludeEnvelope: true}
	for _, rows := range []int{100, 80_000, 210_000} {
		m := market(rows, 3)
		response := must(c.Evaluate(t.Context(), inBlocks(m, 7000), request))
		if response.RowCount != int64(rows) || len(response.Envelope) != rows {
			t.Fatalf("%d rows gave %d, and %d weights", rows, response.RowCount, len(response.Envelope))
		}
		near(t, "return", response.ExpectedReturn, m.Means()[0]-2*m.Means()[1], 1e-15)
		near(t, "loss under the envelope", floats.Dot(response.Envelope, m.Losses(nil, []float64{1, -2, 0})), response.Risk, 1e-13)
	}
	_, err := c.Evaluate(t.Context(), client.Matrix(market(100_000, 3)), &pb.EvaluateRequest{})
	refused(t, err, "positions", "required")
	for set, err := range c.ListSets(t.Context()) {
		t.Errorf("a set was left behind: %v, %v", set, err)
	}
	if request.Scenarios != nil || request.EnvelopeFirstRow != 0 {
		t.Error("the caller's request was modified")
	}
}

func TestRowsThatBreakTheirHeaderAreRefusedInlineToo(t *testing.T) {
	c, _ := connect(t)
	_, err := c.Describe(t.Context(), client.Rows([]string{"a"}, 5, func() ([]float64, []float64, error) { return []float64{1, 2}, nil, io.EOF }), nil)
	if err == nil {
		t.Error("two rows passed for five")
	}
	_, err = c.Describe(t.Context(), client.Rows([]string{"a"}, 0, func() ([]float64, []float64, error) { return nil, nil, io.EOF }), nil)
	if status.Code(err) != codes.InvalidArgument {
		t.Errorf("no rows gave %v", err)
	}
}

func TestWideDescriptionsArePaged(t *testing.T) {
	c, stub := connect(t)
	m := market(1000, 270)
	set := must(c.UploadSet(t.Context(), client.Matrix(m), client.SetOptions{}))
	request := &pb.DescribeRequest{
		Scenarios:  &pb.ScenarioSource{Source: &pb.ScenarioSource_ScenarioSetId{ScenarioSetId: set.Id}},
		PlotPoints: new(int32(1000)),
	}
	first := must(stub.Describe(t.Context(), request))
	if size := proto.Size(first); size > defaultMessageLimit || first.NextPageToken == "" {
		t.Errorf("the first page has %d bytes and the token %q", size, first.NextPageToken)
	}
	for _, pageSize := range []int32{0, 100} {
		request.PageSize = pageSize
		var names []string
		for _, column := range must(c.Describe(t.Context(), client.Stored(set.Id), request)).Columns {
			names = append(names, column.Name)
		}
		if !slices.Equal(names, m.Names()) {
			t.Errorf("pages of %d gave %v", pageSize, names)
		}
	}
	request.PageToken = fmt.Sprint(m.Columns())
	_, err := c.Describe(t.Context(), client.Stored(set.Id), request)
	refused(t, err, "page_token", "earlier page")
}
