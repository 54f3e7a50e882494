package columnar

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

func TestTheOlderLZ4CodecIsReadBareOrAsHadoopFramesIt(t *testing.T) {
	half := bytes.Repeat([]byte("scenario "), 50)
	block := make([]byte, lz4.CompressBlockBound(len(half)))
	n, err := lz4.CompressBlock(half, block, nil)
	if err != nil {
		t.Fatal(err)
	}
	block = block[:n]
	frame := append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(len(half))), uint32(n)), block...)
	for copies, packed := range map[int][]byte{1: block, 2: bytes.Repeat(frame, 2)} {
		if got, err := unpack(format.Lz4, packed, copies*len(half)); err != nil || !bytes.Equal(got, bytes.Repeat(half, copies)) {
			t.Errorf("%d blocks: %q, %v", copies, got, err)
		}
		if _, err := unpack(format.Lz4, packed[:len(packed)-3], copies*len(half)); err == nil {
			t.Errorf("%d blocks that are cut short pass", copies)
		}
	}
}
