package columnar

import (
	"encoding/binary"
	"errors"
	"io"

	flatbuffers "github.com/google/flatbuffers/go"
)

// The Arrow library makes room for as many fields, buffers and entries as a message
// says it has, so one damaged byte can ask for more memory than there is, which no
// recover survives. Those counts are checked here first. The checks may panic, and so
// must be guarded.

// The places of fields in their tables, and the types of message, from the
// format's Message.fbs, Schema.fbs and File.fbs.
const (
	messageType, messageHeader, messageBodyLength, messageMetadata = 1, 2, 3, 4
	schemaFields, schemaMetadata                                   = 1, 2
	fieldChildren, fieldMetadata                                   = 5, 6
	batchNodes, batchVariadicCounts, dictionaryData                = 1, 4, 1
	footerSchema, footerDictionaries, footerBatches                = 1, 2, 3

	schemaMessage, dictionaryMessage, batchMessage = 1, 2, 3
)

var errCount = errors.New("it describes more than it holds")

// flat is a FlatBuffers table.
type flat struct {
	flatbuffers.Table
	// room is how many more entries its buffer could hold.
	room *int
}

func readFlat(content *io.SectionReader, offset, length int64) (flat, error) {
	if length <= 0 || offset < 0 || length > content.Size()-offset {
		return flat{}, errCount
	}
	data := make([]byte, length)
	_, err := content.ReadAt(data, offset)
	return flat{flatbuffers.Table{Bytes: data, Pos: flatbuffers.GetUOffsetT(data)}, new(len(data) / 4)}, err
}

func slot(place int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*place) }

func (f flat) at(pointer flatbuffers.UOffsetT) flat {
	return flat{flatbuffers.Table{Bytes: f.Bytes, Pos: f.Indirect(pointer)}, f.room}
}

func (f flat) table(place int) flat {
	return f.at(f.Pos + flatbuffers.UOffsetT(f.Offset(slot(place))))
}

// entries returns where those of a vector are, each so many bytes long.
func (f flat) entries(place, size int) (starts []flatbuffers.UOffsetT) {
	offset := flatbuffers.UOffsetT(f.Offset(slot(place)))
	if offset == 0 {
		return nil
	}
	if *f.room -= f.VectorLen(offset); *f.room < 0 {
		panic(errCount)
	}
	for i := range f.VectorLen(offset) {
		starts = append(starts, f.Vector(offset)+flatbuffers.UOffsetT(i*size))
	}
	return starts
}

// checkFields checks a schema or a field, given the places of its fields and its metadata.
func (f flat) checkFields(fields, metadata int) {
	f.entries(metadata, 4)
	for _, start := range f.entries(fields, 4) {
		f.at(start).checkFields(fieldChildren, fieldMetadata)
	}
}

func (f flat) checkBatch() {
	for _, start := range f.entries(batchNodes, 16) {
		if f.GetUint64(start) > maxArrowBuffer/8 {
			panic(errCount)
		}
	}
	for _, start := range f.entries(batchVariadicCounts, 8) {
		if f.GetUint64(start) > uint64(len(f.Bytes)) {
			panic(errCount)
		}
	}
}

// checkMessage checks the one at an offset, and returns where the next is, or zero after the last.
func checkMessage(content *io.SectionReader, offset int64) (next int64, err error) {
	word := []byte(arrowStreamMagic)
	// Old writers leave out the mark before the length.
	for k := 0; k < 2 && string(word) == arrowStreamMagic; k, offset = k+1, offset+4 {
		if n, _ := content.ReadAt(word, offset); n < len(word) {
			return 0, nil // the library knows whether a stream may end here
		}
	}
	length := int64(binary.LittleEndian.Uint32(word))
	if length == 0 {
		return 0, nil
	}
	message, err := readFlat(content, offset, length)
	if err != nil {
		return 0, err
	}
	switch message.entries(messageMetadata, 4); message.GetByteSlot(slot(messageType), 0) {
	case schemaMessage:
		message.table(messageHeader).checkFields(schemaFields, schemaMetadata)
	case dictionaryMessage:
		message.table(messageHeader).table(dictionaryData).checkBatch()
	case batchMessage:
		message.table(messageHeader).checkBatch()
	}
	body := message.GetInt64Slot(slot(messageBodyLength), 0)
	if body < 0 || body > content.Size()-offset-length {
		return 0, errCount
	}
	return offset + length + body, nil
}

func checkStream(content *io.SectionReader) error {
	offset, err := checkMessage(content, 0)
	for offset > 0 && err == nil {
		offset, err = checkMessage(content, offset)
	}
	return err
}

func checkFile(content *io.SectionReader) error {
	// The file ends with its footer, the footer's length and ARROW1.
	tail := make([]byte, 10)
	end := content.Size() - int64(len(tail))
	if _, err := content.ReadAt(tail, end); err != nil {
		return err
	}
	length := int64(binary.LittleEndian.Uint32(tail))
	footer, err := readFlat(content, end-length, length)
	if err != nil {
		return err
	}
	footer.table(footerSchema).checkFields(schemaFields, schemaMetadata)
	for _, start := range append(footer.entries(footerDictionaries, 24), footer.entries(footerBatches, 24)...) {
		if _, err := checkMessage(content, footer.GetInt64(start)); err != nil {
			return err
		}
	}
	return nil
}
