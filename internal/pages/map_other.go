//go:build !unix

package pages

import "unsafe"

// remap returns room for at least the needed bytes, beginning with those of old.
// Heap memory counts as used at once, so it grows with the need, not to the size
// that is wished for.
func remap(old []byte, needed, size int) ([]byte, error) {
	values := make([]float64, min(size, needed+needed/2)/8)
	mapping := unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), 8*len(values))
	copy(mapping, old)
	return mapping, nil
}

func unmap([]byte) error { return nil }

func offer([]byte) bool { return false }
