package chunk

import (
	"io"
	"sync"

	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// The numbers of a request's chunk, and of that chunk's first_row, float64_values and float32_values.
const chunkField, firstRowField, doublesField, singlesField = 2, 1, 3, 4

// spareBytes is the size of a recycled buffer. Values that would fill less than
// a quarter of one are not worth it.
const spareBytes = 1 << 20

var spares = sync.Pool{New: func() any { return new([spareBytes]byte) }}

// Codec is gRPC's protobuf codec with a short cut for uploads. The stock codec
// joins a message's frames in one buffer, and then copies the values to a new
// one. This copies them once, to a buffer that Recycle hands back.
func Codec() encoding.CodecV2 { return codec{encoding.GetCodecV2(protocodec.Name)} }

// Recycle lets a chunk's values be overwritten by a later chunk's. It is optional.
func Recycle(chunk *pb.ScenarioChunk) {
	if chunk == nil {
		return
	}
	for _, values := range []*[]byte{&chunk.Float64Values, &chunk.Float32Values} {
		if cap(*values) == spareBytes {
			spares.Put((*[spareBytes]byte)((*values)[:spareBytes]))
			*values = nil
		}
	}
}

type codec struct{ encoding.CodecV2 }

type chunkRequest interface {
	proto.Message
	GetChunk() *pb.ScenarioChunk
}

func (c codec) Unmarshal(data mem.BufferSlice, v any) error {
	if request, ok := v.(chunkRequest); ok && data.Len() > spareBytes/4 && liftValues(data, request) {
		return nil
	}
	// The stock codec would join these frames in a buffer as large as a spare, and clear all of it.
	if message, ok := v.(proto.Message); ok && len(data) > 1 && data.Len() <= spareBytes {
		spare := spares.Get().(*[spareBytes]byte)
		defer spares.Put(spare)
		return proto.Unmarshal(spare[:data.CopyTo(spare[:])], message)
	}
	return c.CodecV2.Unmarshal(data, v)
}

// liftValues decodes a request that is one chunk with its fields in order, as
// every protobuf library writes it. It cuts out the values and leaves the rest
// to protobuf. It reports false for anything else, malformed or not.
func liftValues(data mem.BufferSlice, request chunkRequest) bool {
	if field := request.ProtoReflect().Descriptor().Fields().ByNumber(chunkField); field == nil || field.Name() != "chunk" {
		return false
	}
	var start [64]byte
	head := cursor{bytes: start[:data.CopyTo(start[:])]}
	if size, ok := head.take(chunkField, protowire.BytesType); !ok || size != uint64(data.Len()-head.at) {
		return false
	}
	firstRow, _ := head.take(firstRowField, protowire.VarintType)
	chunk := &pb.ScenarioChunk{FirstRow: int64(firstRow)}
	field := &chunk.Float64Values
	size, ok := head.take(doublesField, protowire.BytesType)
	if !ok {
		field = &chunk.Float32Values
		size, ok = head.take(singlesField, protowire.BytesType)
	}
	if !ok || size == 0 || size > uint64(min(spareBytes, data.Len()-head.at)) {
		return false
	}

	values, rest := spares.Get().(*[spareBytes]byte)[:size], make([]byte, data.Len()-head.at-int(size))
	reader := data.Reader()
	defer reader.Close()
	for _, part := range [][]byte{start[:head.at], values, rest} {
		if _, err := io.ReadFull(reader, part); err != nil {
			return false
		}
	}
	// Merging gives a repeated field its last value, as decoding the whole would.
	*field = values
	if (proto.UnmarshalOptions{Merge: true}).Unmarshal(rest, chunk) != nil {
		return false
	}
	proto.Reset(request)
	fields := request.ProtoReflect()
	fields.Set(fields.Descriptor().Fields().ByNumber(chunkField), protoreflect.ValueOfMessage(chunk.ProtoReflect()))
	return true
}

type cursor struct {
	bytes []byte
	at    int
}

// take passes a field's tag and the number after it, which is its value or its
// length, if that field comes next.
func (c *cursor) take(field protowire.Number, kind protowire.Type) (uint64, bool) {
	number, found, tagSize := protowire.ConsumeTag(c.bytes[c.at:])
	if tagSize < 0 || number != field || found != kind {
		return 0, false
	}
	value, size := protowire.ConsumeVarint(c.bytes[c.at+tagSize:])
	if size < 0 {
		return 0, false
	}
	c.at += tagSize + size
	return value, true
}
