package setfile

import (
	"hash/crc32"
	"slices"

	"github.com/tailopt/tailopt/internal/wire"
	"github.com/tailopt/tailopt/scenario"
)

// Layout is what each row of a set holds.
type Layout struct {
	// Names, Offsets, Sparse and Single are those of a scenario.Layout.
	Names              []string
	Offsets            []float64
	Sparse, Single     bool
	Weighted, Labelled bool
}

// Form returns the layout of the set's matrix.
func (l Layout) Form() scenario.Layout {
	return scenario.Layout{Names: l.Names, Offsets: l.Offsets, Sparse: l.Sparse, Single: l.Single}
}

// Equal reports whether two layouts are the same.
func (l Layout) Equal(other Layout) bool {
	return slices.Equal(l.Names, other.Names) && slices.Equal(l.Offsets, other.Offsets) &&
		l.Weighted == other.Weighted && l.flags() == other.flags()
}

// The sections of a file, in their order. Each grows as rows arrive.
const (
	valueSection = iota
	probabilitySection
	lengthSection
	columnSection
	labelSection
	sectionCount
)

// has reports whether a set can have anything in a section.
func (l Layout) has(section int) bool {
	return [sectionCount]bool{true, l.Weighted, l.Sparse, l.Sparse, l.Labelled}[section]
}

// sizes returns the bytes in each section, for the rows of a digest.
func (l Layout) sizes(d Digest) (sizes [sectionCount]int64) {
	entries, unit := d.Rows*int64(len(l.Names)), int64(8)
	if l.Sparse {
		entries, sizes[lengthSection], sizes[columnSection] = d.Entries, 4*d.Rows, 4*d.Entries
	}
	if l.Single {
		unit = 4
	}
	if l.Weighted {
		sizes[probabilitySection] = 8 * d.Rows
	}
	sizes[valueSection], sizes[labelSection] = unit*entries, d.LabelBytes
	return sizes
}

// padding returns the zeros that follow so many bytes of values, to align what comes next.
func padding(values int64) []byte { return make([]byte, -values&7) }

// Size returns the length of the file that holds the rows of a digest. It reads no checksum.
func (l Layout) Size(d Digest) int64 {
	sizes := l.sizes(d)
	size := int64(headerSize + len(padding(sizes[valueSection])) + 8*len(l.Offsets) + footerSize)
	if l.version() > 1 {
		size += extensionSize
	}
	for _, name := range l.Names {
		size += 4 + int64(len(name))
	}
	for _, section := range sizes {
		size += section
	}
	return size
}

// Digest identifies the first rows of a set.
type Digest struct {
	Rows int64
	// Entries counts the values of a sparse set, and LabelBytes the bytes of the labels as stored.
	Entries, LabelBytes int64
	// The rest are CRC-32s (IEEE) of the sections. That of the values takes them as doubles.
	Values, Probabilities, Lengths, Columns, Labels uint32
}

// Count extends the digest's counts by whole rows, and leaves its checksums.
func (d *Digest) Count(l Layout, b scenario.Block) {
	d.Rows += int64(l.Form().Rows(b))
	d.Entries += int64(len(b.Columns))
	for _, label := range b.Labels {
		d.LabelBytes += 4 + int64(len(label))
	}
}

// Add extends the digest by whole rows.
func (d *Digest) Add(l Layout, b scenario.Block) {
	d.Count(l, b)
	d.Values = wire.Checksum(wire.Checksum(d.Values, b.Values), b.Singles)
	d.Probabilities = wire.Checksum(d.Probabilities, b.Probabilities)
	d.Lengths, d.Columns = wire.Checksum(d.Lengths, b.Lengths), wire.Checksum(d.Columns, b.Columns)
	d.Labels = crc32.Update(d.Labels, crc32.IEEETable, wire.Texts(b.Labels))
}
