package server_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

type script = []*pb.SolveRequest

func TestBadInputIsNamedAndTheServerGoesOn(t *testing.T) {
	conn := startServer(t, server.Config{}).plain(t)
	header := func(rows int64, names ...string) *pb.SolveRequest {
		return startOf(announce(rows, names...), leastCVaR(), nil)
	}
	ab, two := header(0, "A", "B"), rowsAt(0, 1, 2, 3, 4)
	weighted := func(first int64, p ...float64) *pb.SolveRequest {
		return chunkOf(&pb.ScenarioChunk{FirstRow: first, Values: []float64{1, 2, 3, 4}, Probabilities: p})
	}
	with := func(change func(*pb.Problem, *pb.SolveOptions)) script {
		problem, options := leastCVaR(), &pb.SolveOptions{}
		change(problem, options)
		return script{startOf(announce(0, "AAPL", "MSFT"), problem, options), two}
	}
	for _, test := range []struct {
		name                     string
		requests                 script
		field, row, column, says string
	}{
		{"NaN", script{ab, two, rowsAt(2, 1, 2, 3, math.NaN())}, "values", "3", "B", "NaN"},
		{"infinity in doubles", script{ab, chunkOf(&pb.ScenarioChunk{Float64Values: wire.Bytes([]float64{1, 2, math.Inf(-1), 4})})}, "float64_values", "1", "A", "infinite"},
		{"infinity in singles", script{ab, chunkOf(&pb.ScenarioChunk{Float32Values: []byte{0, 0, 0, 0, 0, 0, 0x80, 0x7f}})}, "float32_values", "0", "B", "infinite"},
		{"ragged chunk", script{ab, two, rowsAt(2, 1, 2, 3)}, "values", "3", "", "2 instruments"},
		{"cut number", script{ab, chunkOf(&pb.ScenarioChunk{Float64Values: make([]byte, 17)})}, "float64_values", "0", "", "17 bytes"},
		{"two encodings", script{ab, chunkOf(&pb.ScenarioChunk{Values: []float64{1, 2}, Float32Values: make([]byte, 8)})}, "values", "0", "", "only one"},
		{"missing chunk", script{ab, two, rowsAt(4, 1, 2)}, "first_row", "2", "", "rows 2 to 3 are missing"},
		{"missing final chunk", script{ab, two, chunkOf(&pb.ScenarioChunk{FirstRow: 4, Last: true})}, "first_row", "2", "", "missing"},
		{"chunks out of order", script{ab, rowsAt(2, 1, 2), two}, "first_row", "0", "", "out of order"},
		{"repeated chunk", script{ab, two, two}, "first_row", "2", "", "already"},
		{"too few rows", script{header(3, "A", "B"), two}, "row_count", "2", "", "2 of the 3"},
		{"too many rows", script{header(1, "A", "B"), two}, "row_count", "1", "", "more rows"},
		{"negative row count", script{header(-1, "A", "B")}, "row_count", "", "", "negative"},
		{"no rows", script{ab}, "values", "", "", "no rows"},
		{"no names", script{header(0)}, "names", "", "", "no instruments"},
		{"repeated name", script{header(0, "A", "B", "A")}, "names[2]", "", "A", "repeated"},
		{"endless name", script{header(0, strings.Repeat("x", 1<<20))}, "names[0]", "", "", "longer"},
		{"negative probability", script{ab, weighted(0, 1, 1), weighted(2, 1, -1)}, "probabilities", "3", "", "negative"},
		{"zero probabilities", script{ab, weighted(0, 0, 0), weighted(2, 0, 0)}, "probabilities", "", "", "all are zero"},
		{"too few probabilities", script{ab, weighted(0, 1)}, "probabilities", "1", "", "1 probabilities"},
		{"probabilities stop", script{ab, weighted(0, 1, 1), weighted(2)}, "probabilities", "2", "", "all chunks"},
		{"probabilities start late", script{ab, two, weighted(2, 1, 1)}, "probabilities", "2", "", "all chunks"},
		{"no message", nil, "start", "", "", "first"},
		{"chunk before start", script{two}, "start", "", "", "first"},
		{"two starts", script{ab, ab}, "start", "", "", "twice"},
		{"empty message", script{ab, {}}, "kind", "", "", "empty"},
		{"no scenarios", script{startOf(nil, leastCVaR(), nil)}, "scenarios", "", "", "required"},
		{"no problem", script{startOf(announce(0, "A"), nil, nil)}, "problem", "", "", "required"},
		{"level of one", with(func(p *pb.Problem, _ *pb.SolveOptions) { p.Risk.Level = 1 }), "risk.level", "", "", "1"},
		{"level of zero", with(func(p *pb.Problem, _ *pb.SolveOptions) { p.Risk.Level = 0 }), "risk.level", "", "", "0"},
		{"low expectile", with(func(p *pb.Problem, _ *pb.SolveOptions) {
			p.Risk = &pb.Risk{Measure: pb.Measure_MEASURE_EXPECTILE, Level: 0.3}
		}), "risk.level", "", "", "not convex"},
		{"misspelt name", with(func(p *pb.Problem, _ *pb.SolveOptions) { p.Fixed = map[string]float64{"APPL": 1} }), "fixed", "", "APPL", "AAPL"},
		{"risk limit without a cap", with(func(p *pb.Problem, _ *pb.SolveOptions) {
			p.RiskLimits = []*pb.RiskLimit{{Risk: p.Risk}}
		}), "risk_limits[0].max", "", "", "required"},
		{"unknown objective", with(func(p *pb.Problem, _ *pb.SolveOptions) { p.Objective = 99 }), "start.problem.objective", "", "", "99"},
		{"limit from a newer client", with(func(p *pb.Problem, _ *pb.SolveOptions) {
			p.Linear = []*pb.LinearLimit{{}}
			p.Linear[0].ProtoReflect().SetUnknown(protowire.AppendVarint(protowire.AppendTag(nil, 77, protowire.VarintType), 1))
		}), "start.problem.linear[0]", "", "", "77"},
		{"negative time limit", with(func(_ *pb.Problem, o *pb.SolveOptions) {
			o.TimeLimit = durationpb.New(-time.Second)
		}), "start.options.time_limit", "", "", "negative"},
	} {
		t.Run(test.name, func(t *testing.T) {
			_, err := rawSolve(t, conn, test.requests...)
			s, place := status.Convert(err), errorInfo(err).GetMetadata()
			if s.Code() != codes.InvalidArgument || !strings.Contains(s.Message(), test.says) ||
				place["field"] != test.field || place["row"] != test.row || place["column"] != test.column {
				t.Fatalf("got %v at %v", err, place)
			}
			if bad, ok := s.Details()[1].(*errdetails.BadRequest); !ok || bad.FieldViolations[0].Field != test.field {
				t.Errorf("details %v", s.Details())
			}
		})
	}
	if result, err := rawSolve(t, conn, ab, two); result.GetStatus() != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
		t.Errorf("afterwards: %v, %v", result, err)
	}
}

func TestABadProblemIsRefusedBeforeAnyChunk(t *testing.T) {
	conn := startServer(t, server.Config{}).plain(t)
	stream := openSolve(t.Context(), t, conn, startOf(announce(1000, "A"), longOnly(pb.Measure_MEASURE_CVAR, 2), nil))
	if _, err := awaitResult(stream); status.Code(err) != codes.InvalidArgument {
		t.Errorf("got %v", err)
	}
}

func TestEachLimitIsNamedWhenItIsPassed(t *testing.T) {
	header := func(rows int64) *pb.SolveRequest { return startOf(announce(rows, "A", "B"), leastCVaR(), nil) }
	many := rowsAt(0, make([]float64, 2000)...)
	for _, test := range []struct {
		limit    string
		limits   server.Limits
		requests script
	}{
		{"max_columns", server.Limits{MaxColumns: 1}, script{header(0)}},
		{"max_rows", server.Limits{}, script{header(math.MaxInt64)}},
		{"max_rows", server.Limits{MaxRows: 999}, script{header(0), many}},
		{"max_set_bytes", server.Limits{MaxSetBytes: 15_999}, script{header(1000)}},
		{"max_set_bytes", server.Limits{MaxSetBytes: 15_999}, script{header(0), many}},
		{"max_memory_bytes", server.Limits{MaxMemoryBytes: 15_999}, script{header(0), many}},
		{"max_memory_bytes", server.Limits{MaxMemoryBytes: 1 << 30}, script{header(100_000_000)}},
		// The matrix fits, but not the method's workspace.
		{"max_memory_bytes", server.Limits{MaxMemoryBytes: 16_001}, script{header(0), many, chunkOf(&pb.ScenarioChunk{Last: true})}},
		{"idle_timeout", server.Limits{IdleTimeout: 10 * time.Millisecond}, nil},
		{"idle_timeout", server.Limits{IdleTimeout: 10 * time.Millisecond}, script{header(0), many}},
	} {
		t.Run(test.limit, func(t *testing.T) {
			conn := startServer(t, server.Config{Limits: test.limits}).plain(t)
			_, err := awaitResult(openSolve(t.Context(), t, conn, test.requests...))
			if status.Code(err) != codes.ResourceExhausted || errorInfo(err).GetMetadata()["limit"] != test.limit || !strings.Contains(err.Error(), test.limit) {
				t.Errorf("got %v", err)
			}
		})
	}
	t.Run("max_message_bytes", func(t *testing.T) {
		conn := startServer(t, server.Config{Limits: server.Limits{MaxMessageBytes: 10_000}}).plain(t)
		if _, err := rawSolve(t, conn, header(0), many); status.Code(err) != codes.ResourceExhausted || !strings.Contains(err.Error(), "10000") {
			t.Errorf("got %v", err)
		}
	})
}
