package setfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/tailopt/tailopt/internal/wire"
)

const (
	magic      = "TAILOSET"
	version    = 1
	headerSize = 64
	footerSize = 28
)

var le = binary.LittleEndian

// Layout is what each row of a set holds.
type Layout struct {
	Names    []string
	Weighted bool
}

// Size returns the length of the file that holds so many rows.
func (l Layout) Size(rows int64) int64 {
	size := headerSize + rows*l.RowSize() + footerSize
	for _, name := range l.Names {
		size += 4 + int64(len(name))
	}
	return size
}

// RowSize returns the bytes that each row adds.
func (l Layout) RowSize() int64 {
	if l.Weighted {
		return 8 * int64(len(l.Names)+1)
	}
	return 8 * int64(len(l.Names))
}

// Digest identifies the first rows of a set.
type Digest struct {
	Rows int64
	// Values and Probabilities are CRC-32s (IEEE) of the little-endian float64s.
	Values, Probabilities uint32
}

// Add extends the digest by whole rows.
func (d *Digest) Add(columns int, values, probabilities []float64) {
	d.Rows += int64(len(values) / columns)
	d.Values = crc32.Update(d.Values, crc32.IEEETable, wire.Bytes(values))
	d.Probabilities = crc32.Update(d.Probabilities, crc32.IEEETable, wire.Bytes(probabilities))
}

// DamageError reports a file that is not what was written. It never names a path.
type DamageError struct{ Reason string }

func (e *DamageError) Error() string { return e.Reason }

func damaged(format string, args ...any) error {
	return &DamageError{fmt.Sprintf(format, args...)}
}

func header() []byte {
	return append(le.AppendUint32([]byte(magic), version), make([]byte, headerSize-len(magic)-4)...)
}

// trailer returns the names and the footer.
func trailer(layout Layout, digest Digest) []byte {
	var b []byte
	for _, name := range layout.Names {
		b = append(le.AppendUint32(b, uint32(len(name))), name...)
	}
	var weighted uint32
	if layout.Weighted {
		weighted = 1
	}
	b = le.AppendUint64(b, uint64(digest.Rows))
	for _, field := range []uint32{uint32(len(layout.Names)), weighted, digest.Values, digest.Probabilities} {
		b = le.AppendUint32(b, field)
	}
	return le.AppendUint32(b, crc32.Update(crc32.ChecksumIEEE(header()), crc32.IEEETable, b))
}

// Contents is a decoded file. Its numbers are views of the file's bytes.
type Contents struct {
	Layout
	Digest                Digest
	Values, Probabilities []float64
}

// decode checks all of a file but the checksums of its numbers.
func decode(data []byte) (Contents, error) {
	if len(data) < headerSize+footerSize {
		return Contents{}, damaged("the file is cut short at %d bytes", len(data))
	}
	if string(data[:len(magic)]) != magic {
		return Contents{}, damaged("the file does not start as a scenario set does")
	}
	if found := le.Uint32(data[len(magic):]); found != version {
		return Contents{}, damaged("the file has format version %d, and this release reads only version %d", found, version)
	}
	errFooter := damaged("the file is cut short, or its footer is corrupt")
	body, footer := data[headerSize:len(data)-footerSize], data[len(data)-footerSize:]
	rows, columns := le.Uint64(footer), uint64(le.Uint32(footer[8:]))
	weighted := uint64(min(le.Uint32(footer[12:]), 1))
	if columns == 0 || rows > uint64(len(body))/(8*(columns+weighted)) {
		return Contents{}, errFooter
	}
	values, rest := body[:8*rows*columns], body[8*rows*columns:]
	probabilities, names := rest[:8*rows*weighted], rest[8*rows*weighted:]
	c := Contents{
		Layout: Layout{Weighted: weighted == 1},
		Digest: Digest{Rows: int64(rows), Values: le.Uint32(footer[16:]), Probabilities: le.Uint32(footer[20:])},
	}
	// The checksum comes first, so that nothing is allocated on a corrupt footer's word.
	ending := data[len(data)-footerSize-len(names):]
	if crc32.Update(crc32.ChecksumIEEE(data[:headerSize]), crc32.IEEETable, ending[:len(ending)-4]) != le.Uint32(footer[24:]) {
		return Contents{}, errFooter
	}
	for len(names) >= 4 && uint64(le.Uint32(names)) <= uint64(len(names)-4) {
		end := 4 + int(le.Uint32(names))
		c.Names, names = append(c.Names, string(names[4:end])), names[end:]
	}
	if !bytes.Equal(ending, trailer(c.Layout, c.Digest)) {
		return Contents{}, errFooter
	}
	c.Values, c.Probabilities = wire.Float64s(values), wire.Float64s(probabilities)
	return c, nil
}
