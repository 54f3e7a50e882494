package pages

import (
	"fmt"
	"math"
	"unsafe"
)

const (
	// heapBytes is the size up to which a region stays on the Go heap, where small
	// allocations are cheaper than a mapping.
	heapBytes = 1 << 20
	// mappingUnit is a multiple of every page size, huge pages included.
	mappingUnit = 2 << 20
	// firstMapping is the address space taken for a region of unknown size.
	firstMapping = 256 << 20
)

// A Region is a growing list of values. It
// takes address space generously, but memory only as values are written.
type Region[T float64 | float32 | uint32] struct {
	Values  []T
	mapping []byte
	// Expected is the final length that was announced, or zero.
	Expected int
}

func (*Region[T]) size() int { return int(unsafe.Sizeof(T(0))) }

// Append copies values to the end of the region.
func (r *Region[T]) Append(values []T) error {
	room, err := r.Extend(len(values))
	copy(room, values)
	return err
}

// Extend lengthens the region by n values of no particular content, and returns them.
// It may move the region.
func (r *Region[T]) Extend(n int) ([]T, error) {
	before := len(r.Values)
	length := before + n
	switch {
	case length <= cap(r.Values):
	case r.size()*length <= heapBytes && r.Expected <= heapBytes/r.size():
		r.Values = append(make([]T, 0, max(length, 2*before, r.Expected)), r.Values...)
	default:
		if err := r.reserve(length); err != nil {
			return nil, err
		}
	}
	r.Values = r.Values[:length]
	return r.Values[before:], nil
}

func (r *Region[T]) reserve(length int) error {
	wish := min(r.Expected, math.MaxInt/16)
	if wish < length {
		wish = max(4*length, firstMapping/r.size())
	}
	moves := r.mapping == nil
	if moves && wish == r.Expected {
		r.mapping = reuse(int64(r.size() * wish))
	}
	var err error
	// The modest size serves where address space is limited, or the announcement absurd.
	for _, size := range []int{wish, length + length/4} {
		var mapping []byte
		if mapping, err = remap(r.mapping, r.size()*length, (r.size()*size+mappingUnit-1)/mappingUnit*mappingUnit); err == nil {
			values := unsafe.Slice((*T)(unsafe.Pointer(&mapping[0])), len(mapping)/r.size())[:len(r.Values)]
			if moves {
				copy(values, r.Values)
			}
			r.Values, r.mapping = values, mapping
			return nil
		}
	}
	return fmt.Errorf("reserving %d bytes for scenarios: %w", r.size()*length, err)
}

// Free empties the region. To use its values afterwards is a memory fault, or worse.
func (r *Region[T]) Free() error {
	mapping, used := r.mapping, int64(r.size()*len(r.Values))
	*r = Region[T]{}
	if mapping == nil {
		return nil
	}
	return retire(mapping, used)
}
