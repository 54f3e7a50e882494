package kernel

import "unsafe"

const (
	cacheLine = 64
	hugePage  = 2 << 20
)

// Alloc returns n zeros that start on a cache line. On Linux a large slice asks
// for huge pages, which make its first use, and gathers from it, cheaper.
func Alloc(n int) []float64 {
	const perLine = cacheLine / 8
	values := make([]float64, n+perLine)
	skip := int(-uintptr(unsafe.Pointer(&values[0])) % cacheLine / 8)
	values = values[skip : skip+n : skip+n]
	if 8*n >= 2*hugePage {
		adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), 8*n))
	}
	return values
}

// resize returns n values of no particular content, in buffer if it has room.
func resize(buffer []float64, n int) []float64 {
	if cap(buffer) < n {
		return Alloc(n)
	}
	return buffer[:n]
}
