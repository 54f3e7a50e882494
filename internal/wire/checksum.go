package wire

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// Checksum extends a CRC-32 (IEEE) by numbers as little-endian bytes. Singles count
// as the doubles that they equal.
func Checksum[T Number](sum uint32, numbers []T) uint32 {
	singles, ok := any(numbers).([]float32)
	if !ok {
		return crc32.Update(sum, crc32.IEEETable, Bytes(numbers))
	}
	room := make([]float64, min(len(singles), 2048))
	for part := range slices.Chunk(singles, max(len(room), 1)) {
		kernel.Widen(room[:len(part)], part)
		sum = Checksum(sum, room[:len(part)])
	}
	return sum
}

// Texts returns each text's length in bytes, as a little-endian uint32, and then the text.
func Texts(texts []string) (data []byte) {
	for _, text := range texts {
		data = append(binary.LittleEndian.AppendUint32(data, uint32(len(text))), text...)
	}
	return data
}
