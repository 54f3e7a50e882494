package scenario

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

// A region is a growing list of values outside the garbage collector's heap. It
// takes address space generously, but memory only as values are written.
type region[T float64 | float32 | uint32] struct {
	values  []T
	mapping []byte
	// expected is the final length that was announced, or zero.
	expected int
}

func (*region[T]) size() int { return int(unsafe.Sizeof(T(0))) }

// append copies values to the end of the region.
func (r *region[T]) append(values []T) error {
	room, err := r.extend(len(values))
	copy(room, values)
	return err
}

// extend lengthens the region by n values, and returns them. It may move the region.
func (r *region[T]) extend(n int) ([]T, error) {
	before := len(r.values)
	length := before + n
	switch {
	case length <= cap(r.values):
	case r.size()*length <= heapBytes && r.expected <= heapBytes/r.size():
		r.values = append(make([]T, 0, max(length, 2*before, r.expected)), r.values...)
	default:
		if err := r.reserve(length); err != nil {
			return nil, err
		}
	}
	r.values = r.values[:length]
	return r.values[before:], nil
}

func (r *region[T]) reserve(length int) error {
	wish := min(r.expected, math.MaxInt/16)
	if wish < length {
		wish = max(4*length, firstMapping/r.size())
	}
	var err error
	// The modest size serves where address space is limited, or the announcement absurd.
	for _, size := range []int{wish, length + length/4} {
		var mapping []byte
		if mapping, err = remap(r.mapping, r.size()*length, (r.size()*size+mappingUnit-1)/mappingUnit*mappingUnit); err == nil {
			values := unsafe.Slice((*T)(unsafe.Pointer(&mapping[0])), len(mapping)/r.size())[:len(r.values)]
			if r.mapping == nil {
				copy(values, r.values)
			}
			r.values, r.mapping = values, mapping
			return nil
		}
	}
	return fmt.Errorf("reserving %d bytes for scenarios: %w", r.size()*length, err)
}

func (r *region[T]) free() error {
	mapping := r.mapping
	*r = region[T]{}
	if mapping == nil {
		return nil
	}
	return unmap(mapping)
}
