package columnar

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// maxArrowBuffer bounds one unpacked array, whose size a damaged file may overstate.
const maxArrowBuffer = 4 << 30

type boundedAllocator struct{ memory.Allocator }

func (a boundedAllocator) Allocate(size int) []byte {
	if int64(size) > maxArrowBuffer {
		panic(fmt.Sprintf("an array is larger than the limit of %d GiB", maxArrowBuffer>>30))
	}
	return a.Allocator.Allocate(size)
}

// arrowTable is an Arrow IPC file, which Feather is, or an IPC stream.
type arrowTable struct {
	content *io.SectionReader
	indexed bool // it is a file, with a footer
	fields  []Field
}

type batchReader interface {
	Schema() *arrow.Schema
	Read() (arrow.RecordBatch, error)
}

func openArrow(content *io.SectionReader, indexed bool) (Table, error) {
	t := &arrowTable{content: content, indexed: indexed}
	return t, guard("Arrow", func() error {
		check := checkStream
		if indexed {
			check = checkFile
		}
		if err := check(content); err != nil {
			return err
		}
		reader, err := t.reader()
		if err != nil {
			return err
		}
		text, _ := reader.Schema().Metadata().GetValue("pandas")
		pandas := readPandasNotes(text)
		for _, field := range reader.Schema().Fields() {
			t.fields = append(t.fields, Field{Name: field.Name, Type: arrowType(field.Type), Index: pandas.isIndex(field.Name)})
		}
		return nil
	})
}

func (t *arrowTable) reader() (batchReader, error) {
	size := t.content.Size()
	options := []ipc.Option{ipc.WithAllocator(boundedAllocator{memory.NewGoAllocator()}), ipc.WithMetadataSizeLimit(size), ipc.WithBodySizeLimit(size)}
	content := io.NewSectionReader(t.content, 0, size)
	if !t.indexed {
		return ipc.NewReader(bufio.NewReader(content), options...)
	}
	return ipc.NewFileReader(content, options...)
}

func arrowType(of arrow.DataType) Type {
	switch of := of.(type) {
	case *arrow.DictionaryType:
		return arrowType(of.ValueType)
	case arrow.NestedType:
		return Nested
	}
	if arrow.IsFloating(of.ID()) {
		return Float
	}
	return Spelt
}

func (t *arrowTable) Fields() []Field { return t.fields }

func (t *arrowTable) Scan(columns []int, limit int) iter.Seq2[[]Vector, error] {
	return func(yield func([]Vector, error) bool) {
		var reader batchReader
		arrays, run := make([]*values, len(columns)), make([]Vector, len(columns))
		for ended := false; !ended; {
			rows := 0
			err := guard("Arrow", func() (err error) {
				if reader == nil {
					if reader, err = t.reader(); err != nil {
						return err
					}
				}
				batch, err := reader.Read()
				// Only the bare error is the end; one that wraps it is a message cut short.
				if ended = err == io.EOF; ended { //nolint:errorlint // see above
					return nil
				} else if err != nil {
					return err
				}
				rows = int(batch.NumRows())
				for k, j := range columns {
					if arrays[k], err = arrowValues(batch.Column(j)); err != nil {
						return err
					}
					if arrays[k].length != rows {
						return errors.New("its columns differ in length")
					}
				}
				return nil
			})
			if err != nil {
				yield(nil, err)
				return
			}
			for from := 0; from < rows; from += limit {
				for k, j := range columns {
					run[k] = Vector{arrays[k], from, min(from+limit, rows), &t.fields[j]}
				}
				if !yield(run, nil) {
					return
				}
			}
		}
	}
}

// arrowValues reads all that could panic on a damaged array, while it is guarded.
func arrowValues(a arrow.Array) (v *values, err error) {
	v = &values{length: a.Len()}
	if a.NullN() > 0 && a.DataType().ID() != arrow.NULL {
		v.nulls = make([]bool, a.Len())
		for i := range v.nulls {
			v.nulls[i] = a.IsNull(i)
		}
	}
	switch a := a.(type) {
	case *array.Float64:
		v.floats = a.Float64Values()
	case *array.Float32:
		v.floats = widen(v.floats, a.Float32Values())
	case *array.Float16:
		for _, value := range a.Values() {
			v.floats = append(v.floats, Half(value.Uint16()))
		}
	case *array.Boolean:
		v.spell, v.integers = spellFlag, make([]int64, a.Len())
		for i := range v.integers {
			if a.Value(i) {
				v.integers[i] = 1
			}
		}
	case *array.Dictionary:
		if v.dictionary, err = arrowValues(a.Dictionary()); err != nil {
			return nil, err
		}
		if v.indexes = widen(v.indexes, arrowIntegers(a.Indices())); !v.sound() {
			return nil, errors.New("an index is beyond its dictionary")
		}
	case *array.Decimal128:
		scale := a.DataType().(*arrow.Decimal128Type).Scale
		v.spellOut(func(dst []byte, i int) []byte { return appendDecimal(dst, a.Value(i).BigInt(), scale) })
	case *array.Decimal256:
		scale := a.DataType().(*arrow.Decimal256Type).Scale
		v.spellOut(func(dst []byte, i int) []byte { return appendDecimal(dst, a.Value(i).BigInt(), scale) })
	case interface{ Value(int) string }:
		v.spellOut(func(dst []byte, i int) []byte { return append(dst, a.Value(i)...) })
	case *array.FixedSizeBinary:
		v.spellOut(func(dst []byte, i int) []byte { return fmt.Appendf(dst, "bytes %x", a.Value(i)) })
	case interface{ Value(int) []byte }:
		v.spellOut(func(dst []byte, i int) []byte { return append(dst, a.Value(i)...) })
	case *array.Null:
	default:
		if v.integers = arrowIntegers(a); v.integers != nil {
			v.spell, err = arrowSpelling(a.DataType())
		} else if arrowType(a.DataType()) != Nested {
			v.spellOut(func(dst []byte, i int) []byte { return append(dst, a.ValueStr(i)...) })
		}
	}
	return v, err
}

// spellOut copies the text of each value that is not null.
func (v *values) spellOut(text func(dst []byte, i int) []byte) {
	var data []byte
	ends := make([]int, 1)
	for i := range v.length {
		if !v.null(i) {
			data = text(data, i)
		}
		ends = append(ends, len(data))
	}
	v.text = func(dst []byte, i int) []byte { return append(dst, data[ends[i]:ends[i+1]]...) }
}

// arrowIntegers returns nil unless an array is stored as integers.
func arrowIntegers(a arrow.Array) (integers []int64) {
	switch data := a.Data(); a.DataType().ID() { //nolint:exhaustive // the other types are not stored as integers
	case arrow.INT8:
		return widen(integers, arrow.GetValues[int8](data, 1))
	case arrow.INT16:
		return widen(integers, arrow.GetValues[int16](data, 1))
	case arrow.INT32, arrow.DATE32, arrow.TIME32, arrow.DECIMAL32:
		return widen(integers, arrow.GetValues[int32](data, 1))
	case arrow.UINT8:
		return widen(integers, arrow.GetValues[uint8](data, 1))
	case arrow.UINT16:
		return widen(integers, arrow.GetValues[uint16](data, 1))
	case arrow.UINT32:
		return widen(integers, arrow.GetValues[uint32](data, 1))
	case arrow.INT64, arrow.UINT64, arrow.DATE64, arrow.TIME64, arrow.TIMESTAMP, arrow.DURATION, arrow.DECIMAL64:
		return widen(integers, arrow.GetValues[int64](data, 1))
	}
	return nil
}

func arrowSpelling(of arrow.DataType) (spelling, error) {
	switch of := of.(type) {
	case *arrow.Uint64Type:
		return spellUnsigned, nil
	case *arrow.Date32Type:
		return spellTime(day, time.UTC), nil
	case *arrow.Date64Type:
		return spellTime(time.Millisecond, time.UTC), nil
	case *arrow.TimestampType:
		location, err := zone(of.TimeZone)
		return spellTime(of.Unit.Multiplier(), location), err
	case *arrow.DurationType:
		return spellSpan(of.Unit.Multiplier()), nil
	case arrow.TemporalWithUnit:
		return spellClock(of.TimeUnit().Multiplier()), nil
	case arrow.DecimalType:
		return spellDecimal(of.GetScale()), nil
	}
	return nil, nil
}
