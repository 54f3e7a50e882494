package setfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/tailopt/tailopt/internal/wire"
	"github.com/tailopt/tailopt/scenario"
)

const (
	magic         = "TAILOSET"
	latestVersion = 2
	headerSize    = 64
	footerSize    = 28
	// extensionSize is what version 2 puts before the footer.
	extensionSize = 32
)

// The flags of version 2.
const (
	sparseFlag uint32 = 1 << iota
	singleFlag
	labelsFlag
	offsetsFlag
)

var le = binary.LittleEndian

func (l Layout) flags() (flags uint32) {
	for bit, set := range []bool{l.Sparse, l.Single, l.Labelled, len(l.Offsets) > 0} {
		if set {
			flags |= 1 << bit
		}
	}
	return flags
}

// version is the earliest that can hold a set, so that an upload which an earlier release began
// can go on, and an earlier release can open what it could have written.
func (l Layout) version() uint32 {
	if l.flags() == 0 {
		return 1
	}
	return 2
}

// DamageError reports a file that is not what was written. It never names a path.
type DamageError struct{ Reason string }

func (e *DamageError) Error() string { return e.Reason }

func damaged(format string, args ...any) error {
	return &DamageError{fmt.Sprintf(format, args...)}
}

func header(l Layout) []byte {
	return append(le.AppendUint32([]byte(magic), l.version()), make([]byte, headerSize-len(magic)-4)...)
}

// trailer returns all that follows the sections.
func trailer(l Layout, d Digest) []byte {
	b := append(wire.Texts(l.Names), wire.Bytes(l.Offsets)...)
	if l.version() > 1 {
		b = le.AppendUint64(le.AppendUint64(b, uint64(d.Entries)), uint64(d.LabelBytes))
		b = append(b, wire.Bytes([]uint32{l.flags(), d.Lengths, d.Columns, d.Labels})...)
	}
	var weighted uint32
	if l.Weighted {
		weighted = 1
	}
	b = le.AppendUint64(b, uint64(d.Rows))
	b = append(b, wire.Bytes([]uint32{uint32(len(l.Names)), weighted, d.Values, d.Probabilities})...)
	return le.AppendUint32(b, crc32.Update(crc32.ChecksumIEEE(header(l)), crc32.IEEETable, b))
}

// Contents is a decoded file. Its numbers are views of the file's bytes.
type Contents struct {
	Layout
	Digest Digest
	// Block has all the rows, without their labels.
	scenario.Block
	// labels is their section.
	labels []byte
}

// decode checks all of a file but the checksums of its sections.
func decode(data []byte) (Contents, error) {
	if len(data) < headerSize+footerSize {
		return Contents{}, damaged("the file is cut short at %d bytes", len(data))
	}
	if string(data[:len(magic)]) != magic {
		return Contents{}, damaged("the file does not start as a scenario set does")
	}
	version := le.Uint32(data[len(magic):])
	if version < 1 || version > latestVersion {
		return Contents{}, damaged("the file has format version %d, and this release reads only up to version %d", version, latestVersion)
	}
	c, ok := decodeBody(data, version)
	if !ok {
		return Contents{}, damaged("the file is cut short, or its footer is corrupt")
	}
	return c, nil
}

func decodeBody(data []byte, version uint32) (c Contents, ok bool) {
	body, footer := data[headerSize:len(data)-footerSize], data[len(data)-footerSize:]
	d, columns := &c.Digest, int64(le.Uint32(footer[8:]))
	d.Rows, d.Values, d.Probabilities = int64(le.Uint64(footer)), le.Uint32(footer[16:]), le.Uint32(footer[20:])
	var flags uint32
	if version > 1 {
		if len(body) < extensionSize {
			return c, false
		}
		extension := body[len(body)-extensionSize:]
		body = body[:len(body)-extensionSize]
		d.Entries, d.LabelBytes, flags = int64(le.Uint64(extension)), int64(le.Uint64(extension[8:])), le.Uint32(extension[16:])
		d.Lengths, d.Columns, d.Labels = le.Uint32(extension[20:]), le.Uint32(extension[24:]), le.Uint32(extension[28:])
	}
	c.Weighted, c.Sparse, c.Single, c.Labelled = le.Uint32(footer[12:]) != 0, flags&sparseFlag != 0, flags&singleFlag != 0, flags&labelsFlag != 0

	// Counts that the body could hold cannot overflow the sizes.
	room := int64(len(body))
	if columns == 0 || columns > room/4 || min(d.Rows, d.Entries, d.LabelBytes) < 0 || max(d.Rows, d.Entries, d.LabelBytes) > room ||
		!c.Sparse && (d.Rows > room/columns || d.Entries > 0) || !c.Labelled && d.LabelBytes > 0 {
		return c, false
	}
	c.Names = make([]string, columns)
	var sections [sectionCount][]byte
	rest := body
	for section, size := range c.sizes(*d) {
		var zeros []byte
		if section == valueSection {
			zeros = padding(size)
		}
		if size > int64(len(rest)) {
			return c, false
		}
		sections[section] = rest[:size]
		if rest, ok = bytes.CutPrefix(rest[size:], zeros); !ok {
			return c, false
		}
	}
	ending := data[headerSize+len(body)-len(rest):]
	for j := range c.Names {
		var name []byte
		if name, rest, ok = cutText(rest); !ok {
			return c, false
		}
		c.Names[j] = string(name)
	}
	if flags&offsetsFlag != 0 && int64(len(rest)) == 8*columns {
		c.Offsets = slices.Clone(wire.Float64s(rest))
	}
	if !bytes.Equal(data[:headerSize], header(c.Layout)) || !bytes.Equal(ending, trailer(c.Layout, *d)) {
		return c, false
	}

	if c.Single {
		c.Singles = wire.Numbers[float32](sections[valueSection])
	} else {
		c.Values = wire.Float64s(sections[valueSection])
	}
	c.Probabilities = wire.Float64s(sections[probabilitySection])
	c.Lengths, c.Columns = wire.Numbers[uint32](sections[lengthSection]), wire.Numbers[uint32](sections[columnSection])
	if c.Labelled {
		c.labels = sections[labelSection]
	}
	return c, true
}

// cutText takes the first of what wire.Texts wrote.
func cutText(data []byte) (text, rest []byte, ok bool) {
	if len(data) < 4 || uint64(le.Uint32(data)) > uint64(len(data)-4) {
		return nil, nil, false
	}
	end := 4 + int(le.Uint32(data))
	return data[4:end], data[end:], true
}
