package chunk

import (
	"bytes"
	"slices"
	"testing"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func frames(data []byte, size int) (parts mem.BufferSlice) {
	for part := range slices.Chunk(data, size) {
		parts = append(parts, mem.SliceBuffer(part))
	}
	return parts
}

func encoded(chunks ...*pb.ScenarioChunk) []byte {
	var body []byte
	for _, chunk := range chunks {
		body, _ = proto.MarshalOptions{}.MarshalAppend(body, chunk)
	}
	return protowire.AppendBytes(protowire.AppendTag(nil, chunkField, protowire.BytesType), body)
}

// FuzzShortCut holds the codec's short cut to protobuf's own reading of any bytes.
func FuzzShortCut(f *testing.F) {
	plain := &pb.ScenarioChunk{Float64Values: []byte("abcdefgh")}
	full := &pb.ScenarioChunk{FirstRow: -7, Float64Values: []byte("12345678"), Probabilities: []float64{1}, Last: true}
	sparse := &pb.ScenarioChunk{Float32Values: []byte("1234"), RowLengths: []uint32{0, 1}, Columns: []uint32{3}}
	for _, seed := range [][]byte{encoded(plain), encoded(full), encoded(plain, full), encoded(sparse), encoded(sparse, full), encoded(full)[:20], append(encoded(full), encoded(plain)...)} {
		f.Add(seed, uint8(3))
	}
	f.Fuzz(func(t *testing.T, data []byte, frame uint8) {
		var got, want pb.SolveRequest
		if liftValues(frames(data, int(frame)+1), &got) {
			if err := proto.Unmarshal(data, &want); err != nil || !proto.Equal(&got, &want) {
				t.Fatalf("read %v, but protobuf reads %v, %v", &got, &want, err)
			}
			Recycle(got.GetChunk())
		}
	})
}

func TestEveryUploadTakesTheShortCutAndChunksDoNotShareValues(t *testing.T) {
	requests := []chunkRequest{&pb.SolveRequest{}, &pb.FrontierRequest{}, &pb.RegressRequest{}, &pb.StudyRequest{}, &pb.UploadScenariosRequest{}}
	values := func(k int) []byte { return bytes.Repeat([]byte{byte(k)}, spareBytes/2) }
	for k, request := range requests {
		if err := Codec().Unmarshal(frames(encoded(&pb.ScenarioChunk{FirstRow: int64(k), Float64Values: values(k)}), 16<<10), request); err != nil {
			t.Fatal(err)
		}
	}
	for k, request := range requests {
		if chunk := request.GetChunk(); chunk.GetFirstRow() != int64(k) || !bytes.Equal(chunk.Float64Values, values(k)) || cap(chunk.Float64Values) != spareBytes {
			t.Errorf("%T: row %d, %d bytes in a buffer of %d", request, chunk.GetFirstRow(), len(chunk.Float64Values), cap(chunk.Float64Values))
		}
	}
}
