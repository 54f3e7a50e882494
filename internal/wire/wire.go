package wire

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/tailopt/tailopt/internal/kernel"
)

// ChunkBytes is how much data a sender puts in one message. With the message's
// other fields it fits gRPC's pooled buffers of 1 MiB.
const ChunkBytes = 1<<20 - 1<<10

var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// Number is what travels as bytes.
type Number interface{ float64 | float32 | uint32 }

// Bytes returns numbers as little-endian bytes. The two may share memory.
func Bytes[T Number](numbers []T) []byte {
	if littleEndian {
		return view(numbers)
	}
	data, _ := binary.Append(nil, binary.LittleEndian, numbers) // Every Number has a fixed size.
	return data
}

// Numbers returns the little-endian numbers in data. The two may share memory.
func Numbers[T Number](data []byte) []T {
	first, size := unsafe.Pointer(unsafe.SliceData(data)), int(unsafe.Sizeof(T(0)))
	if len(data) < size {
		return nil
	}
	if littleEndian && uintptr(first)%uintptr(size) == 0 {
		return unsafe.Slice((*T)(first), len(data)/size)
	}
	numbers := make([]T, len(data)/size)
	if littleEndian {
		copy(view(numbers), data)
	} else {
		_, _ = binary.Decode(data, binary.LittleEndian, numbers) // There are bytes enough.
	}
	return numbers
}

// Float64s returns the little-endian doubles in data. The two may share memory.
func Float64s(data []byte) []float64 { return Numbers[float64](data) }

// AppendFloat64s appends the little-endian doubles in data to dst.
func AppendFloat64s(dst []float64, data []byte) []float64 { return append(dst, Float64s(data)...) }

// AppendFloat32s appends the little-endian singles in data to dst.
func AppendFloat32s(dst []float64, data []byte) []float64 {
	singles, before := Numbers[float32](data), len(dst)
	dst = slices.Grow(dst, len(singles))[:before+len(singles)]
	kernel.Widen(dst[before:], singles)
	return dst
}

func view[T Number](numbers []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(numbers))), int(unsafe.Sizeof(T(0)))*len(numbers))
}
