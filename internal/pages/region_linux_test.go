package pages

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
			r := Region[float64]{Expected: expected}
			for c := range chunks {
				room, err := r.Extend(chunk)
				if err != nil {
					t.Fatal(err)
				}
				for i := range room {
					room[i] = float64(c*chunk + i)
				}
			}
			for i, v := range r.Values {
				if v != float64(i) {
					t.Fatalf("value %d became %v", i, v)
				}
			}
			mapping := r.mapping
			if bytes, err := resident(mapping); err != nil || bytes > 8*chunk*chunks+mappingUnit {
				t.Errorf("%d bytes hold %d values (%v)", bytes, chunk*chunks, err)
			}
			if err := r.Free(); err != nil {
				t.Fatal(err)
			}
			if _, err := resident(mapping); err == nil {
				t.Error("the mapping is still there")
			}
		})
	}
}

func TestAFreedRegionServesTheNextWithinTheAllowance(t *testing.T) {
	defer AllowSpare(0)
	const count = 1 << 20
	// filled returns a region that announces so many values, and how much of it is in memory at first.
	filled := func(expected int) (*Region[float64], int) {
		r := &Region[float64]{Expected: expected}
		if err := r.Append([]float64{7}); err != nil || r.Values[0] != 7 {
			t.Fatal(r.Values, err)
		}
		warm, _ := resident(r.mapping)
		room, _ := r.Extend(expected - 1)
		clear(room)
		return r, warm
	}
	for _, step := range []struct {
		name            string
		before, after   int64
		next, leastWarm int
	}{
		{"allowed", 8 * count, 8 * count, count, 8 * count},
		{"too large", 8*count - 1, 8 * count, count, 0},
		{"no longer allowed", 8 * count, 8*count - 1, count, 0},
		{"too large for the next", 8 * count, 8 * count, count / 4, 0},
	} {
		AllowSpare(0)
		first, _ := filled(count)
		AllowSpare(step.before)
		_ = first.Free()
		AllowSpare(step.after)
		next, warm := filled(step.next)
		if warm < step.leastWarm || warm > step.leastWarm+mappingUnit || step.leastWarm == 0 && (spare.mapping == nil) != (step.next == count) {
			t.Errorf("%s: %d bytes are warm", step.name, warm)
		}
		_ = next.Free()
	}
}
