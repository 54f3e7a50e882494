//go:build unix

package kernel

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// cutFile maps a file of twice the given number of pages, then cuts it in half.
func cutFile(t *testing.T, pages int) (values []float64, readable int) {
	t.Helper()
	size := pages * os.Getpagesize()
	file, err := os.Create(filepath.Join(t.TempDir(), "values"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := file.Truncate(int64(size)); err != nil {
		t.Fatal(err)
	}
	mapping, err := unix.Mmap(int(file.Fd()), 0, 2*size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(mapping) })
	return unsafe.Slice((*float64)(unsafe.Pointer(&mapping[0])), 2*size/8), size / 8
}

func TestAFaultOnAMappedFileResurfacesOnTheCaller(t *testing.T) {
	values, _ := cutFile(t, 8)
	forEachSet(t, func(t *testing.T, _ *rand.Rand) {
		losses, x := make([]float64, len(values)/8), make([]float64, 8)
		for _, size := range []int{16, len(losses)} {
			func() {
				defer func() {
					if _, ok := recover().(interface{ Addr() uintptr }); !ok {
						t.Error("no memory fault reached the caller")
					}
				}()
				Blocks(len(losses), size, func(_, from, to int) { MulVec(losses[from:to], values[8*from:], 8, x) })
			}()
		}
	})
}

// Every operand ends where the file does, so one value too many is a fault.
func TestNothingIsTouchedPastTheEnd(t *testing.T) {
	values, readable := cutFile(t, 4)
	last := func(n int) []float64 { return values[readable-n : readable] }
	forEachSet(t, func(t *testing.T, _ *rand.Rand) {
		defer func() {
			if fault := recover(); fault != nil {
				t.Error(fault)
			}
		}()
		Blocks(1, 1, func(_, _, _ int) {
			for _, d := range widths {
				for n := 1; n <= 13; n++ {
					a, x, y := last(n*d), last(d), last(n)
					rows := unsafe.Slice((*int32)(unsafe.Pointer(&y[0])), 2*n)[n:]
					Axpy(x, Dot(x, x), x)
					MulRows(y, a, d, rows, x)
					MulVec(y, a, d, x)
					MulVecNorms(y, make([]float32, n), a, d, x, x, x)
					AddRows(x, a, d, rows, y)
					AddRows(x, a, d, nil, y)
					AddMoments(x, x, a, d, y, x)
					Until(nil).Gram(make([]float64, d*d), a, d, nil, y, x, false)
					Until(nil).Gram(make([]float64, d*d), a, d, nil, y, x, true)
					MulVecPair(y, y, a, d, x, x)

					singles := unsafe.Slice((*float32)(unsafe.Pointer(&a[0])), 2*n*d)[n*d:]
					Widen(x, singles[(n-1)*d:])
					MulRows(y, singles, d, rows, x)
					MulVecNorms(y, make([]float32, n), singles, d, x, x, x)
					AddRows(x, singles, d, nil, y)
					AddMoments(x, x, singles, d, y, x)
					MulVecPair(y, y, singles, d, x, x)
					CompensatedMulVec(y, a, d, x, x, 0)
					CompensatedMulVec(y, singles, d, x, x, 0)
					Differences(nil, make([]byte, DifferenceRoom(d)), x, x)
					Differences(nil, make([]byte, DifferenceRoom(n*d)), singles, singles)
				}
			}
		})
	})
}
