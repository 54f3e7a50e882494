package server_test

import (
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

// rawSets uploads as a caller without our client would.
type rawSets struct {
	pb.ScenarioSetServiceClient
	t *testing.T
}

func (r rawSets) create() string {
	r.t.Helper()
	created, err := r.CreateScenarioSet(r.t.Context(), &pb.CreateScenarioSetRequest{Header: &pb.ScenarioHeader{Names: []string{"A", "B"}}})
	if err != nil {
		r.t.Fatal(err)
	}
	return created.ScenarioSet.Id
}

// upload sends ids, chunks and finishes as they are, and closes the stream.
func (r rawSets) upload(messages ...any) (*pb.ScenarioSet, error) {
	stream, err := r.UploadScenarios(r.t.Context())
	for _, message := range messages {
		request := new(pb.UploadScenariosRequest)
		switch m := message.(type) {
		case string:
			request.Kind = &pb.UploadScenariosRequest_ScenarioSetId{ScenarioSetId: m}
		case *pb.ScenarioChunk:
			request.Kind = &pb.UploadScenariosRequest_Chunk{Chunk: m}
		case *pb.UploadFinish:
			request.Kind = &pb.UploadScenariosRequest_Finish{Finish: m}
		}
		if err == nil {
			err = stream.Send(request)
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	response, err := stream.CloseAndRecv()
	return response.GetScenarioSet(), err
}

func plainRows(first int64, values ...float64) *pb.ScenarioChunk {
	return &pb.ScenarioChunk{FirstRow: first, Values: values}
}

func TestAnUploadGoesOnAfterEachWayOfEnding(t *testing.T) {
	sets := rawSets{pb.NewScenarioSetServiceClient(startServer(t, server.Config{}).plain(t)), t}
	id := sets.create()
	// In Python: zlib.crc32(struct.pack("<8d", *range(1, 9)))
	sum := &pb.ScenarioChecksum{ValuesCrc32: 0x875233fc}
	for _, step := range []struct {
		name     string
		messages []any
		code     codes.Code
		says     string
		rows     int64
	}{
		{"no id", []any{plainRows(0, 1, 2)}, codes.InvalidArgument, "scenario_set_id", 0},
		{"no rows", []any{id, &pb.UploadFinish{}}, codes.InvalidArgument, "no rows", 0},
		{"closed", []any{id, plainRows(0, 1, 2)}, codes.OK, "", 1},
		{"a gap", []any{id, plainRows(2, 5, 6)}, codes.InvalidArgument, "missing", 1},
		{"a NaN after good rows", []any{id, plainRows(1, 3, 4), plainRows(2, 5, math.NaN())}, codes.InvalidArgument, `row 2, column "B"`, 2},
		{"probabilities", []any{id, &pb.ScenarioChunk{FirstRow: 2, Values: []float64{5, 6}, Probabilities: []float64{1}}}, codes.InvalidArgument, "probabilities", 2},
		{"a chunk twice", []any{id, plainRows(2, 5, 6), plainRows(2, 5, 6)}, codes.InvalidArgument, "already", 3},
		{"too few rows", []any{id, &pb.UploadFinish{RowCount: 4}}, codes.DataLoss, "3 rows", 3},
		{"a wrong checksum", []any{id, &pb.UploadFinish{Checksum: sum}}, codes.DataLoss, "checksum", 3},
		{"an overlap, and the end", []any{id, plainRows(1, 3, 4, 5, 6, 7, 8), &pb.UploadFinish{RowCount: 4, Checksum: sum}}, codes.OK, "", 4},
		{"more after the end", []any{id, plainRows(4, 9, 9)}, codes.FailedPrecondition, "complete", 4},
	} {
		_, err := sets.upload(step.messages...)
		got, _ := sets.GetScenarioSet(t.Context(), &pb.GetScenarioSetRequest{Id: id})
		set := got.GetScenarioSet()
		if status.Code(err) != step.code || !strings.Contains(status.Convert(err).Message(), step.says) ||
			set.GetRowCount() != step.rows || (set.GetState() == pb.ScenarioSetState_SCENARIO_SET_STATE_READY) != (step.rows == 4) {
			t.Fatalf("%s: got %v and %v", step.name, err, set)
		}
	}
}

func TestASimulatedSetIsTheSimulatorsMatrix(t *testing.T) {
	c := startServer(t, server.Config{}).client(t, client.Config{})
	simulation := &pb.Simulation{RowCount: 70_000, Seed: 3, Model: &pb.Simulation_FactorModel{
		FactorModel: &pb.FactorModel{InstrumentCount: 9, DegreesOfFreedom: 5},
	}}
	simulated, err := c.SimulateSet(t.Context(), simulation, client.SetOptions{RequestID: "key"})
	if err != nil {
		t.Fatal(err)
	}
	uploaded, err := c.UploadSet(t.Context(), client.Matrix(market(t, 70_000, 9, 3)), client.SetOptions{})
	if err != nil || !proto.Equal(simulated.Checksum, uploaded.Checksum) {
		t.Errorf("simulated %v, and uploaded %v, %v", simulated, uploaded, err)
	}
	if again, err := c.SimulateSet(t.Context(), simulation, client.SetOptions{RequestID: "key"}); !proto.Equal(again, simulated) {
		t.Errorf("the repeat gave %v, %v", again, err)
	}
	simulation.Seed++
	if _, err := c.SimulateSet(t.Context(), simulation, client.SetOptions{RequestID: "key"}); status.Code(err) != codes.AlreadyExists {
		t.Errorf("another seed with the same key gave %v", err)
	}
}

func TestStorageLimitsAreNamed(t *testing.T) {
	s := startServer(t, server.Config{Limits: server.Limits{MaxRows: 100_000}, Storage: server.Storage{MaxDiskBytes: 1 << 20}})
	c, m := s.client(t, client.Config{}), market(t, 50_000, 4, 1)
	simulate := func(rows int64) error {
		_, err := c.SimulateSet(t.Context(), &pb.Simulation{RowCount: rows, Model: &pb.Simulation_OptionBook{OptionBook: &pb.OptionBook{}}}, client.SetOptions{})
		return err
	}
	_, unannounced := c.UploadSet(t.Context(), client.Rows(m.Names(), 0, func() ([]float64, []float64, error) { return m.Values(), nil, io.EOF }), client.SetOptions{})
	for err, limit := range map[error]string{unannounced: "max_disk_bytes", simulate(10_000): "max_disk_bytes", simulate(math.MaxInt64): "max_rows"} {
		if status.Code(err) != codes.ResourceExhausted || errorInfo(err).GetMetadata()["limit"] != limit {
			t.Errorf("got %v, want the limit %s", err, limit)
		}
	}
	for set, err := range c.ListSets(t.Context()) {
		t.Errorf("left %v, %v", set, err)
	}
}

func TestBadStorageSettingsAreRefused(t *testing.T) {
	taken := t.TempDir()
	startServer(t, server.Config{Storage: server.Storage{DataDir: taken}})
	for says, storage := range map[string]server.Storage{
		"another server":      {DataDir: taken},
		"share a bucket":      {Database: "postgres://127.0.0.1/db"},
		"without credentials": {Bucket: "file://ann:hunter2@/tmp"},
		"opening the bucket":  {Bucket: "file://" + t.TempDir() + "?secret=hunter2"},
		"negative":            {JobRetention: -1},
	} {
		if _, err := server.New(server.Config{Storage: storage}); err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
