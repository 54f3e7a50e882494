package chunk

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/limit"
)

// FuzzChunks feeds two encoded chunks to an Assembler. It must blame the caller,
// or else hold exactly the finite rows that were sent, in order.
func FuzzChunks(f *testing.F) {
	seeds := []*pb.ScenarioChunk{
		{},
		{Values: []float64{1, 2, 3, 4}},
		{Values: []float64{1, 2, 3, 4}, Probabilities: []float64{0, 1}},
		{FirstRow: 2, Float64Values: wire.Bytes([]float64{5, 6}), Float64Probabilities: wire.Bytes([]float64{3})},
		{FirstRow: 2, Float32Values: []byte{0, 0, 0x80, 0x3f, 0, 0, 0x20, 0xc0}, Last: true},
		{FirstRow: 2, Values: []float64{math.NaN(), 1}},
		{FirstRow: math.MaxInt64, Float64Values: []byte{1, 2, 3}},
	}
	for _, first := range seeds {
		for _, second := range seeds {
			a, _ := proto.Marshal(first)
			b, _ := proto.Marshal(second)
			f.Add(uint8(2), int64(0), a, b)
			f.Add(uint8(2), int64(3), a, b)
		}
	}
	f.Fuzz(func(t *testing.T, columns uint8, declared int64, a, b []byte) {
		chunks := []*pb.ScenarioChunk{{}, {}}
		if proto.Unmarshal(a, chunks[0]) != nil || proto.Unmarshal(b, chunks[1]) != nil {
			return
		}
		header := &pb.ScenarioHeader{Names: []string{"A", "B", "C", "D"}[:columns%5], RowCount: declared}
		m, err := assemble(t, header, chunks)
		if err != nil {
			if code := fault.Status(err).Code(); code != codes.InvalidArgument && code != codes.ResourceExhausted {
				t.Fatalf("%v: %v", code, err)
			}
			return
		}
		var sent []float64
		for _, chunk := range chunks {
			values := plainValues(chunk)
			if len(values) > 0 && chunk.FirstRow*int64(m.Columns()) != int64(len(sent)) {
				t.Fatalf("took a chunk at row %d after %d values", chunk.FirstRow, len(sent))
			}
			sent = append(sent, values...)
		}
		infinite := slices.ContainsFunc(sent, func(v float64) bool { return math.IsInf(v, 0) })
		if !slices.Equal(m.Values(), sent) || infinite || m.Rows() == 0 || declared != 0 && declared != int64(m.Rows()) {
			t.Fatalf("sent %v as %d rows, holds %v", sent, declared, m.Values())
		}
		if p := m.Probabilities(); p != nil {
			total := 0.0
			for _, v := range p {
				total += v
			}
			if len(p) != m.Rows() || slices.Min(p) < 0 || !(math.Abs(total-1) < 1e-9) {
				t.Fatalf("probabilities %v for %d rows", p, m.Rows())
			}
		}
	})
}

func assemble(t *testing.T, header *pb.ScenarioHeader, chunks []*pb.ScenarioChunk) (*scenario.Matrix, error) {
	gate := limit.NewGate(limit.Limits{MaxRows: 1000, MaxMemoryBytes: 1 << 20})
	assembler, err := NewAssembler(header, gate.Limits, gate.Lease(""))
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = assembler.Close() })
	for _, chunk := range chunks {
		if err := assembler.Add(chunk); err != nil {
			return nil, err
		}
	}
	return assembler.Matrix()
}

func plainValues(chunk *pb.ScenarioChunk) []float64 {
	values := slices.Clone(chunk.Values)
	for word := range slices.Chunk(chunk.Float64Values, 8) {
		values = append(values, math.Float64frombits(binary.LittleEndian.Uint64(word)))
	}
	for word := range slices.Chunk(chunk.Float32Values, 4) {
		values = append(values, float64(math.Float32frombits(binary.LittleEndian.Uint32(word))))
	}
	return values
}
