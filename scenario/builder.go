package scenario

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"golang.org/x/sys/cpu"
)

var errFinished = errors.New("scenario: the builder is finished")

// Builder collects scenarios chunk by chunk. It checks and summarises each chunk
// while that is still in the cache, so that finishing costs almost nothing, and
// its matrix equals that of [New] to the bit however the rows were cut.
//
// Large matrices are kept outside the Go heap, and take memory only as rows
// arrive. [Builder.Close] frees it, and must be called.
//
// After an error every later call returns the same one. A Builder is not safe
// for concurrent use.
type Builder struct {
	survey                *survey
	announced, rows       int
	values, probabilities region
	err                   error
}

// NewBuilder starts a matrix of the named instruments. Rows is the number of
// scenarios that must follow, or zero if that is not known.
func NewBuilder(names []string, rows int) (*Builder, error) {
	if err := CheckNames(names); err != nil {
		return nil, err
	}
	if rows < 0 || rows > math.MaxInt/8/len(names) {
		return nil, &InputError{Field: "row_count", Reason: fmt.Sprintf("%d is not a possible number of scenarios", rows)}
	}
	return &Builder{
		survey:        newSurvey(slices.Clone(names)),
		announced:     rows,
		values:        region{expected: rows * len(names)},
		probabilities: region{expected: rows},
	}, nil
}

// Rows returns the number of scenarios appended so far.
func (b *Builder) Rows() int { return b.rows }

// Append copies whole rows. Either every chunk has a probability for each of its
// rows, or none has any. Bad input gets an [InputError], as from [New].
func (b *Builder) Append(values, probabilities []float64) error {
	return b.add(len(values), 1, probabilities, func(dst []float64) { copy(dst, values) })
}

// AppendFloat64Bytes is [Builder.Append] for little-endian float64 values.
func (b *Builder) AppendFloat64Bytes(values []byte, probabilities []float64) error {
	return b.add(len(values), 8, probabilities, func(dst []float64) {
		if !cpu.IsBigEndian {
			copy(unsafe.Slice((*byte)(unsafe.Pointer(&dst[0])), len(values)), values)
			return
		}
		for i := range dst {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(values[8*i:]))
		}
	})
}

// AppendFloat32Bytes is [Builder.Append] for little-endian float32 values.
func (b *Builder) AppendFloat32Bytes(values []byte, probabilities []float64) error {
	return b.add(len(values), 4, probabilities, func(dst []float64) {
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(values[4*i : 4*i+4])))
		}
	})
}

// add appends a chunk of the given length, with unit elements to a value.
func (b *Builder) add(length, unit int, probabilities []float64, decode func(dst []float64)) error {
	if b.err == nil {
		b.err = b.admit(length, unit, len(probabilities))
	}
	if b.err == nil && length > 0 {
		b.err = b.store(length/unit, probabilities, decode)
	}
	return b.err
}

func (b *Builder) admit(length, unit, probabilities int) error {
	names := b.survey.names
	rows := length / unit / len(names)
	if length%unit != 0 {
		return &InputError{Field: "values", Row: new(b.rows + rows), Reason: fmt.Sprintf("the chunk's %d bytes are not a whole number of %d-byte values", length, unit)}
	}
	if err := checkShape(names, b.rows, length/unit, probabilities); err != nil {
		return err
	}
	if b.announced > 0 && b.rows+rows > b.announced {
		return &InputError{Field: "values", Row: new(b.announced), Reason: fmt.Sprintf("there are more scenarios than the %d announced", b.announced)}
	}
	if rows > 0 && b.rows > 0 && (probabilities > 0) != (len(b.probabilities.values) > 0) {
		return &InputError{Field: "probabilities", Row: new(b.rows), Reason: "either every chunk has probabilities, or none has"}
	}
	return nil
}

func (b *Builder) store(count int, probabilities []float64, decode func(dst []float64)) error {
	values, err := b.values.extend(count)
	if err != nil {
		return err
	}
	decode(values)
	room, err := b.probabilities.extend(len(probabilities))
	if err != nil {
		return err
	}
	copy(room, probabilities)

	names := b.survey.names
	end := b.rows + count/len(names)
	whole := end - end%blockRows(len(names))
	if err := b.survey.extend(b.values.values, b.probabilities.values, whole); err != nil {
		return err
	}
	// The rows past the last whole block are summarised later, but a fault in them
	// belongs to this chunk.
	skip := max(whole-b.rows, 0)
	if err := CheckRows(names, b.rows+skip, values[skip*len(names):], room[min(skip, len(room)):]); err != nil {
		return err
	}
	b.rows = end
	return nil
}

// Matrix finishes the builder. The matrix, and every slice that it returns, is
// valid until [Builder.Close].
func (b *Builder) Matrix() (*Matrix, error) {
	if b.err == nil && b.rows < b.announced {
		b.err = &InputError{Field: "values", Row: new(b.rows), Reason: fmt.Sprintf("only %d of the %d scenarios announced have arrived", b.rows, b.announced)}
	}
	if b.err != nil {
		return nil, b.err
	}
	probabilities := slices.Clip(b.probabilities.values)
	m, err := b.survey.matrix(slices.Clip(b.values.values), probabilities, probabilities)
	b.err = err
	if err == nil {
		b.err = errFinished
	}
	return m, err
}

// Close frees the scenarios at once. To use the builder's matrix afterwards is a
// memory fault. Close may be called again.
func (b *Builder) Close() error {
	b.err = errFinished
	return errors.Join(b.values.free(), b.probabilities.free())
}
