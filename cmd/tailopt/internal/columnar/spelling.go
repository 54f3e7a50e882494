package columnar

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"time"
	_ "time/tzdata" // a file's zone must be known on every machine

	"github.com/apache/arrow-go/v18/arrow"
)

// spelling appends the text of what an integer stands for.
type spelling func(dst []byte, value int64) []byte

func spellFlag(dst []byte, value int64) []byte { return strconv.AppendBool(dst, value != 0) }

func spellUnsigned(dst []byte, value int64) []byte { return strconv.AppendUint(dst, uint64(value), 10) }

// spellTime counts units since 1970, and gives the date and time in a zone.
func spellTime(unit time.Duration, zone *time.Location) spelling {
	return func(dst []byte, value int64) []byte {
		if unit >= time.Second {
			return appendTime(dst, time.Unix(value*int64(unit/time.Second), 0).In(zone))
		}
		perSecond := int64(time.Second / unit)
		return appendTime(dst, time.Unix(value/perSecond, value%perSecond*int64(unit)).In(zone))
	}
}

const day = 24 * time.Hour

// appendTime leaves out a midnight. Other times in a zone keep their offset, so
// that the hour which autumn repeats stays in order.
func appendTime(dst []byte, t time.Time) []byte {
	dst = t.AppendFormat(dst, "2006-01-02 15:04:05.999999999")
	if date, midnight := bytes.CutSuffix(dst, []byte(" 00:00:00")); midnight || t.Location() == time.UTC {
		return date
	}
	return t.AppendFormat(dst, "-07:00")
}

// spellClock counts units since midnight.
func spellClock(unit time.Duration) spelling {
	return func(dst []byte, value int64) []byte {
		return time.Time{}.Add(time.Duration(value)*unit).AppendFormat(dst, "15:04:05.999999999")
	}
}

func spellSpan(unit time.Duration) spelling {
	return func(dst []byte, value int64) []byte {
		return fmt.Appendf(dst, "span of %d × %v", value, unit)
	}
}

// spellDecimal gives the exact value, whose nearest float is then the same as a CSV file's.
func spellDecimal(scale int32) spelling {
	return func(dst []byte, value int64) []byte { return appendScale(strconv.AppendInt(dst, value, 10), scale) }
}

func appendDecimal(dst []byte, unscaled *big.Int, scale int32) []byte {
	return appendScale(unscaled.Append(dst, 10), scale)
}

func appendScale(dst []byte, scale int32) []byte {
	if scale == 0 {
		return dst
	}
	return strconv.AppendInt(append(dst, 'e'), -int64(scale), 10)
}

// Half returns the value of an IEEE 754 binary16.
func Half(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// zone returns the zone of a name such as Asia/Tokyo or +09:00. None is UTC.
func zone(name string) (*time.Location, error) {
	location, err := (&arrow.TimestampType{TimeZone: name}).GetZone()
	if err != nil {
		return nil, fmt.Errorf("the time zone %q is unknown", name)
	}
	return location, nil
}

// pandasNotes is what pandas records of a frame that the formats cannot.
type pandasNotes struct {
	// Index has an object for a range, which has no column.
	Index   []any `json:"index_columns"`
	Columns []struct {
		Field    string `json:"field_name"`
		Metadata struct{ Timezone string }
	}
}

// nonFinite matches a string, or a number that Python writes and JSON lacks.
var nonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// readPandasNotes gives what it can. The notes are only hints, so a fault in them
// is none in the file.
func readPandasNotes(text string) (notes pandasNotes) {
	text = nonFinite.ReplaceAllStringFunc(text, func(token string) string {
		if token[0] == '"' {
			return token
		}
		return "null"
	})
	_ = json.Unmarshal([]byte(text), &notes)
	return notes
}

func (n pandasNotes) isIndex(name string) bool {
	for _, entry := range n.Index {
		if text, ok := entry.(string); ok && text == name {
			return true
		}
	}
	return false
}
