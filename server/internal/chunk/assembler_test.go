package chunk

import (
	"testing"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/limit"
)

func TestTheLeaseCoversTheFormThatIsHeld(t *testing.T) {
	singles, names := wire.Bytes([]float32{1, 2}), []string{"A", "B"}
	for name, c := range map[string]struct {
		sparse       bool
		chunks       []*pb.ScenarioChunk
		held, leased int64
	}{
		"singles":      {false, []*pb.ScenarioChunk{{Float32Values: singles}, {FirstRow: 1, Float32Values: singles}}, 16, 16},
		"doubles":      {false, []*pb.ScenarioChunk{{Values: []float64{1, 2}}, {FirstRow: 1, Float32Values: singles}}, 32, 32},
		"doubles late": {false, []*pb.ScenarioChunk{{Float32Values: singles}, {FirstRow: 1, Values: []float64{1, 2}}}, 32, 40},
		"sparse":       {true, []*pb.ScenarioChunk{{Values: []float64{1}, RowLengths: []uint32{0, 1}, Columns: []uint32{1}}}, 28, 36},
	} {
		gate := limit.NewGate(limit.Limits{})
		a, err := NewAssembler(&pb.ScenarioHeader{Names: names, Sparse: c.sparse}, gate.Limits, gate.Lease(""))
		if err != nil {
			t.Fatal(err)
		}
		for _, chunk := range c.chunks {
			if err := a.Add(chunk); err != nil {
				t.Fatal(err)
			}
		}
		m, err := a.Matrix()
		if err != nil {
			t.Fatal(err)
		}
		if leased := gate.Usage().MemoryBytes; m.Bytes() != c.held || leased != c.leased {
			t.Errorf("%s: %d bytes are held and %d leased, want %d and %d", name, m.Bytes(), leased, c.held, c.leased)
		}
		_ = a.Close()
	}
}
