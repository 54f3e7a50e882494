package columnar

import (
	"encoding/binary"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// parquetDecoder says what the stored values of a column mean.
type parquetDecoder struct {
	kind           parquet.Kind
	spell          spelling
	spellBytes     func(dst, value []byte) []byte
	half, unsigned bool
	zone           *time.Location
}

// isHalf looks in the schema, since the library has no type for float16.
func (t *parquetTable) isHalf(column *parquet.Column) bool {
	if column.Type().Kind() != parquet.FixedLenByteArray || column.Type().Length() != 2 {
		return false
	}
	return slices.ContainsFunc(t.file.Metadata().Schema, func(element format.SchemaElement) bool {
		_, half := element.LogicalType.Value.(*format.Float16Type)
		return half && element.Name == column.Name()
	})
}

func (t *parquetTable) decoder(column *parquet.Column) (d parquetDecoder, err error) {
	d = parquetDecoder{kind: column.Type().Kind(), half: t.isHalf(column), zone: time.UTC}
	d.spellBytes = func(dst, value []byte) []byte { return append(dst, value...) }
	if d.kind == parquet.FixedLenByteArray {
		d.spellBytes = func(dst, value []byte) []byte { return fmt.Appendf(dst, "bytes %x", value) }
	}
	switch written := t.written[column.Name()].(type) {
	case *arrow.TimestampType:
		d.zone, err = zone(written.TimeZone)
	case *arrow.DurationType:
		d.spell = spellSpan(written.Unit.Multiplier())
	}
	logical := column.Type().LogicalType()
	if logical == nil {
		return d, err
	}
	switch logical := logical.Value.(type) {
	case *format.DateType:
		d.spell = spellTime(day, time.UTC)
	case *format.TimestampType:
		d.spell = spellTime(parquetUnit(logical.Unit), d.zone)
	case *format.TimeType:
		d.spell = spellClock(parquetUnit(logical.Unit))
	case *format.DecimalType:
		d.spell = spellDecimal(logical.Scale)
		d.spellBytes = func(dst, value []byte) []byte { return appendDecimal(dst, twosComplement(value), logical.Scale) }
	case *format.IntType:
		if d.unsigned = !logical.IsSigned; d.unsigned && d.kind == parquet.Int64 {
			d.spell = spellUnsigned
		}
	}
	return d, err
}

func parquetUnit(unit format.TimeUnit) time.Duration {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.Millisecond
	case *format.MicroSeconds:
		return time.Microsecond
	}
	return time.Nanosecond
}

func twosComplement(bigEndian []byte) *big.Int {
	n := new(big.Int).SetBytes(bigEndian)
	if len(bigEndian) > 0 && bigEndian[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bigEndian))))
	}
	return n
}

// decode copies the values of a page that are not null, reusing the memory of v.
func (d parquetDecoder) decode(v *values, page parquet.Page) {
	data, nulls := page.Data(), v.nulls
	v.length, v.nulls, v.spell = int(page.NumValues()-page.NumNulls()), nil, d.spell
	switch {
	case v.length == 0:
		*v = values{}
	case d.kind == parquet.Double:
		v.floats = widen(v.floats, data.Double()[:v.length])
	case d.kind == parquet.Float:
		v.floats = widen(v.floats, data.Float()[:v.length])
	case d.kind == parquet.Int64:
		v.integers = widen(v.integers, data.Int64()[:v.length])
	case d.kind == parquet.Int32:
		v.integers = widen(v.integers, data.Int32()[:v.length])
		for i := 0; d.unsigned && i < v.length; i++ {
			v.integers[i] = int64(uint32(v.integers[i]))
		}
	case d.kind == parquet.Boolean:
		bits := data.Boolean()
		v.spell, v.integers = spellFlag, v.integers[:0]
		for i := range v.length {
			v.integers = append(v.integers, int64(bits[i/8]>>(i%8)&1))
		}
	case d.kind == parquet.Int96:
		// Spark's timestamp: nanoseconds of the day, then the Julian day.
		const unixEpoch = 2440588
		v.spell, v.integers = spellTime(time.Microsecond, d.zone), v.integers[:0]
		for _, stamp := range data.Int96()[:v.length] {
			v.integers = append(v.integers, (int64(stamp[2])-unixEpoch)*day.Microseconds()+(int64(stamp[1])<<32|int64(stamp[0]))/1000)
		}
	case d.half:
		bytes, _ := data.FixedLenByteArray()
		v.floats = v.floats[:0]
		for i := range v.length {
			v.floats = append(v.floats, Half(binary.LittleEndian.Uint16(bytes[2*i:])))
		}
	case d.kind == parquet.FixedLenByteArray:
		bytes, size := data.FixedLenByteArray()
		v.spellOut(func(dst []byte, i int) []byte { return d.spellBytes(dst, bytes[i*size:(i+1)*size]) })
	default:
		bytes, offsets := data.ByteArray()
		v.spellOut(func(dst []byte, i int) []byte { return d.spellBytes(dst, bytes[offsets[i]:offsets[i+1]]) })
	}
	v.nulls = nulls
}
