package shared

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/limit"
)

// counting returns a file of the doubles 0, 1, 2, … up to 10,000.
func counting(t *testing.T) *os.File {
	t.Helper()
	values := make([]float64, 10_000)
	for i := range values {
		values[i] = float64(i)
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "shared"))
	if err == nil {
		_, err = file.Write(wire.Bytes(values))
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return file
}

func rows(count, start int64) *pb.SharedScenarios {
	return &pb.SharedScenarios{Header: &pb.ScenarioHeader{Names: []string{"A", "B"}, RowCount: count}, ValuesStart: start}
}

func use(file *os.File, where *pb.SharedScenarios, read func(*scenario.Matrix) error) error {
	gate := limit.NewGate(limit.Limits{MaxMemoryBytes: 70_000})
	return Use(file, where, gate.Limits, gate.Lease(""), read)
}

func TestScenariosAreReadWhereTheyLie(t *testing.T) {
	where := rows(2, 80)
	where.ProbabilitiesStart, where.Header.Offsets = new(int64(0)), []float64{0.5, 0}
	var values, probabilities []float64
	err := use(counting(t), where, func(m *scenario.Matrix) error {
		values, probabilities = slices.Clone(m.Values()), m.Probabilities()
		return nil
	})
	if err != nil || !slices.Equal(values, []float64{10.5, 11, 12.5, 13}) || !slices.Equal(probabilities, []float64{0, 1}) {
		t.Errorf("read %v under %v: %v", values, probabilities, err)
	}
}

func TestPlacesThatAreNotInTheFileAreRefused(t *testing.T) {
	file, late, sparse := counting(t), rows(2, 0), rows(2, 0)
	late.ProbabilitiesStart, sparse.Header.Sparse = new(int64(79_992)), true
	for says, where := range map[string]*pb.SharedScenarios{
		"values_start: is -8":           rows(1, -8),
		"values_start: is 4":            rows(1, 4),
		"values_start: the 16 bytes":    rows(1, math.MaxInt64-7),
		"values_start: the 80016 bytes": rows(5001, 0),
		"probabilities_start":           late,
		"row_count":                     {},
		"are dense":                     sparse,
		"of memory":                     rows(5000, 0),
	} {
		if err := use(file, where, nil); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
	if err := use(nil, rows(1, 0), nil); fault.Status(err).Code() != codes.FailedPrecondition {
		t.Errorf("a server without a file gave %v", err)
	}
}

func TestAFileThatChangesUnderACallGivesNoAnswer(t *testing.T) {
	for name, change := range map[string]func(*os.File) error{
		"cut": func(file *os.File) error { return file.Truncate(8) },
		"written without a trace in its time": func(file *os.File) error {
			info, _ := file.Stat()
			_, err := file.WriteAt(wire.Bytes([]float64{-1}), 800)
			return errors.Join(err, os.Chtimes(file.Name(), info.ModTime(), info.ModTime()))
		},
	} {
		file := counting(t)
		err := use(file, rows(4000, 0), func(m *scenario.Matrix) error {
			err := change(file)
			m.Losses(nil, []float64{1, 1})
			return err
		})
		if fault.Status(err).Code() != codes.Aborted {
			t.Errorf("%s: %v", name, err)
		}
	}
}
