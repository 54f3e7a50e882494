package scenario

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// resident returns the bytes of a mapping that are in memory.
func resident(mapping []byte) (int, error) {
	pages := make([]byte, len(mapping)/os.Getpagesize())
	if _, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&mapping[0])), uintptr(len(mapping)), uintptr(unsafe.Pointer(&pages[0]))); errno != 0 {
		return 0, errno
	}
	total := 0
	for _, page := range pages {
		total += int(page&1) * os.Getpagesize()
	}
	return total, nil
}

func TestRegionTakesMemoryOnlyAsValuesArrive(t *testing.T) {
	const chunk, chunks = 50_000, 30
	for name, expected := range map[string]int{"unknown": 0, "overstated": 1 << 27, "outgrown": 300_000} {
		t.Run(name, func(t *testing.T) {
			r := region[float64]{expected: expected}
			for c := range chunks {
				room, err := r.extend(chunk)
				if err != nil {
					t.Fatal(err)
				}
				for i := range room {
					room[i] = float64(c*chunk + i)
				}
			}
			for i, v := range r.values {
				if v != float64(i) {
					t.Fatalf("value %d became %v", i, v)
				}
			}
			mapping := r.mapping
			if bytes, err := resident(mapping); err != nil || bytes > 8*chunk*chunks+mappingUnit {
				t.Errorf("%d bytes hold %d values (%v)", bytes, chunk*chunks, err)
			}
			if err := r.free(); err != nil {
				t.Fatal(err)
			}
			if _, err := resident(mapping); err == nil {
				t.Error("the mapping is still there")
			}
		})
	}
}
