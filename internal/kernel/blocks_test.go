package kernel

import (
	"sync/atomic"
	"testing"
	"unsafe"
)

func TestBlocksCoverTheRangeOnce(t *testing.T) {
	for _, n := range []int{0, 1, 10, 11, 1003} {
		visits := make([]atomic.Int32, n)
		Blocks(n, 10, func(block, from, to int) {
			if from != 10*block || to != min(from+10, n) {
				t.Errorf("block %d of %d is [%d, %d)", block, n, from, to)
			}
			Blocks(to-from, 1, func(i, _, _ int) { visits[from+i].Add(1) })
		})
		for i := range visits {
			if count := visits[i].Load(); count != 1 {
				t.Fatalf("item %d of %d was visited %d times", i, n, count)
			}
		}
	}
}

func TestAPanicResurfacesOnTheCaller(t *testing.T) {
	defer func() {
		if value := recover(); value != "broken" {
			t.Errorf("recovered %v", value)
		}
	}()
	Blocks(100, 1, func(block, _, _ int) {
		if block > 0 {
			panic("broken")
		}
	})
}

func TestAllocIsAlignedAndZero(t *testing.T) {
	for _, n := range []int{1, 13, 600_001} {
		values := Alloc(n)
		if address := uintptr(unsafe.Pointer(&values[0])); len(values) != n || address%cacheLine != 0 || Dot(values, values) != 0 {
			t.Errorf("Alloc(%d) gave %d values at %#x", n, len(values), address)
		}
	}
}
