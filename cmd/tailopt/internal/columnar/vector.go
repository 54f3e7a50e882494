package columnar

import (
	"math"
	"strconv"
)

// values is a page or an array. It has floats, integers, text or indexes into
// a dictionary; with none of them, every value is null.
type values struct {
	length     int
	floats     []float64
	integers   []int64
	text       func(dst []byte, i int) []byte
	indexes    []int32
	dictionary *values
	// spell is set for integers that stand for something else, such as times.
	spell spelling
	// nulls is empty if there are none.
	nulls []bool
}

func (v *values) null(i int) bool { return len(v.nulls) > 0 && v.nulls[i] }

func (v *values) appendText(dst []byte, i int) []byte {
	switch {
	case v.null(i):
	case v.dictionary != nil:
		return v.dictionary.appendText(dst, int(v.indexes[i]))
	case v.floats != nil && v.floats[i] == math.Trunc(v.floats[i]) && math.Abs(v.floats[i]) < 1e18:
		return strconv.AppendInt(dst, int64(v.floats[i]), 10)
	case v.floats != nil:
		return strconv.AppendFloat(dst, v.floats[i], 'g', -1, 64)
	case v.integers != nil && v.spell != nil:
		return v.spell(dst, v.integers[i])
	case v.integers != nil:
		return strconv.AppendInt(dst, v.integers[i], 10)
	case v.text != nil:
		return v.text(dst, i)
	}
	return dst
}

// number returns a value that is stored as a number, or NaN for a null.
func (v *values) number(i int) (value float64, stored bool) {
	switch {
	case v.null(i):
		return math.NaN(), true
	case v.floats != nil:
		return v.floats[i], true
	case v.dictionary != nil:
		return v.dictionary.number(int(v.indexes[i]))
	case v.integers != nil && v.spell == nil:
		return float64(v.integers[i]), true
	}
	return 0, false
}

// sound reports whether every index has its entry.
func (v *values) sound() bool {
	for i, index := range v.indexes {
		if uint(index) >= uint(v.dictionary.length) && !v.null(i) {
			return false
		}
	}
	return true
}

// Vector is a run of the values of one column.
type Vector struct {
	of       *values
	from, to int
	column   *Field
}

// Len returns the number of values.
func (v Vector) Len() int { return v.to - v.from }

// AppendText spells value i as a CSV file would. A null is empty.
func (v Vector) AppendText(dst []byte, i int) []byte { return v.of.appendText(dst, v.from+i) }

// Numbers puts the values in every stride-th place of dst. A null is NaN. What
// is not stored as a number goes through parse.
func (v Vector) Numbers(dst []float64, stride int, parse func(i int, text []byte) float64) {
	if v.of.floats != nil && len(v.of.nulls) == 0 {
		for i, value := range v.of.floats[v.from:v.to] {
			dst[i*stride] = value
		}
		return
	}
	var text []byte
	for i := range v.Len() {
		value, stored := v.of.number(v.from + i)
		if !stored {
			text = v.AppendText(text[:0], i)
			value = parse(i, text)
		}
		dst[i*stride] = value
	}
}

// widen converts src into the memory of dst. The result is never nil.
func widen[From, To int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64](dst []To, src []From) []To {
	if dst == nil || cap(dst) < len(src) {
		dst = make([]To, len(src))
	}
	dst = dst[:len(src)]
	for i, value := range src {
		dst[i] = To(value)
	}
	return dst
}
