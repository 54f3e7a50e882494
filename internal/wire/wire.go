package wire

import (
	"encoding/binary"
	"math"
	"slices"
	"unsafe"
)

// ChunkBytes is how much data a sender puts in one message. With the message's
// other fields it fits gRPC's pooled buffers of 1 MiB.
const ChunkBytes = 1<<20 - 1<<10

var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// Bytes returns values as little-endian doubles. The two may share memory.
func Bytes(values []float64) []byte {
	if littleEndian {
		return view(values)
	}
	data := make([]byte, 0, 8*len(values))
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	return data
}

// Float64s returns the little-endian doubles in data. The two may share memory.
func Float64s(data []byte) []float64 {
	first := unsafe.Pointer(unsafe.SliceData(data))
	if littleEndian && len(data) >= 8 && uintptr(first)%8 == 0 {
		return unsafe.Slice((*float64)(first), len(data)/8)
	}
	return AppendFloat64s(nil, data)
}

// AppendFloat64s appends the little-endian doubles in data to dst.
func AppendFloat64s(dst []float64, data []byte) []float64 {
	dst, added := extend(dst, len(data)/8)
	if littleEndian {
		copy(view(added), data)
		return dst
	}
	for i := range added {
		added[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
	return dst
}

// AppendFloat32s appends the little-endian singles in data to dst.
func AppendFloat32s(dst []float64, data []byte) []float64 {
	dst, added := extend(dst, len(data)/4)
	for i := range added {
		added[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:])))
	}
	return dst
}

func extend(values []float64, n int) (all, added []float64) {
	all = slices.Grow(values, n)[:len(values)+n]
	return all, all[len(values):]
}

func view(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}
