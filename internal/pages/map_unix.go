//go:build unix && !linux

package pages

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// remap returns size bytes that begin with the first used bytes of old, which may
// be nil and is then no longer valid. Each piece is released as soon as it is
// copied, so that the values are never in memory twice.
func remap(old []byte, used, size int) ([]byte, error) {
	start, err := unix.MmapPtr(-1, 0, nil, uintptr(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	mapping := unsafe.Slice((*byte)(start), size)
	for from := 0; from < len(old); from += mappingUnit {
		piece := old[from : from+mappingUnit]
		if from < used {
			copy(mapping[from:], piece)
		}
		_ = unmap(piece) // It fails only for a range that is not page-aligned.
	}
	return mapping, nil
}

func unmap(mapping []byte) error {
	return unix.MunmapPtr(unsafe.Pointer(&mapping[0]), uintptr(len(mapping)))
}

func offer([]byte) bool { return false }
