package chunk

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/limit"
)

// maxNameBytes keeps names and labels, which results repeat, from filling a message.
const maxNameBytes = 256

// Decoder checks the chunks of one upload, in order.
type Decoder struct {
	layout   scenario.Layout
	declared int64 // the header's row count, or zero
	limits   limit.Limits
	State
}

// State is what a Decoder knows of the chunks so far. Restoring it resumes an
// interrupted upload.
type State struct {
	Rows int64
	// Entries counts the values of sparse rows.
	Entries int64
	// Weighted reports that the rows have probabilities; Positive, that one of
	// those is above zero.
	Weighted, Positive bool
}

// NewDecoder checks a header. It allocates nothing for the rows that the header
// announces.
func NewDecoder(header *pb.ScenarioHeader, limits limit.Limits) (*Decoder, error) {
	names, rows := header.GetNames(), header.GetRowCount()
	d := &Decoder{
		layout:   scenario.Layout{Names: names, Offsets: header.GetOffsets(), Sparse: header.GetSparse(), Single: header.GetSinglePrecision()},
		declared: rows, limits: limits,
	}
	if rows < 0 {
		return nil, fault.Invalid("row_count", "%d is negative; leave it zero if the count is not known", rows)
	}
	if err := d.checkSize(rows, 0); err != nil {
		return nil, err
	}
	if err := d.layout.Check(); err != nil {
		return nil, err
	}
	if j := slices.IndexFunc(names, func(name string) bool { return len(name) > maxNameBytes }); j >= 0 {
		return nil, fault.Invalid(fmt.Sprintf("names[%d]", j), "the name is longer than %d bytes", maxNameBytes)
	}
	return d, nil
}

// Layout returns the header's form.
func (d *Decoder) Layout() scenario.Layout { return d.layout }

// Announced returns the memory that the header's rows need, not counting the
// entries of sparse ones.
func (d *Decoder) Announced() int64 { return valueBytes(d.layout, d.declared, 0) }

// Header returns the header that inline scenarios imply.
func Header(inline *pb.InlineScenarios) *pb.ScenarioHeader {
	return &pb.ScenarioHeader{Names: inline.GetNames(), Offsets: inline.GetOffsets(), Sparse: len(inline.GetChunk().GetRowLengths()) > 0}
}

// Inline checks inline scenarios and wraps them.
func Inline(inline *pb.InlineScenarios, limits limit.Limits) (*scenario.Matrix, error) {
	d, err := NewDecoder(Header(inline), limits)
	if err != nil {
		return nil, err
	}
	block, err := d.Decode(inline.GetChunk())
	if err := cmp.Or(err, d.Finish()); err != nil {
		return nil, err
	}
	return d.layout.Matrix(block)
}

// checkSize refuses a set of so many rows that is too large.
func (d *Decoder) checkSize(rows, entries int64) error {
	// The counts come first, so that the bytes cannot overflow.
	if err := d.limits.CheckCounts(rows, len(d.layout.Names)); err != nil {
		return err
	}
	return d.limits.CheckSetBytes(rows, len(d.layout.Names), valueBytes(d.layout, rows, entries))
}

// valueBytes returns the memory that a matrix needs for so many rows and, if they
// are sparse, entries.
func valueBytes(l scenario.Layout, rows, entries int64) int64 {
	unit := int64(8)
	if l.Single {
		unit = 4
	}
	if l.Sparse {
		return 12*rows + (4+unit)*entries
	}
	return unit * rows * int64(len(l.Names))
}

// Decode checks the next chunk and returns its rows, which may share memory with
// it. A chunk that fails leaves the State as it was.
func (d *Decoder) Decode(chunk *pb.ScenarioChunk) (scenario.Block, error) {
	block, field, err := d.values(chunk)
	if err == nil {
		block.Probabilities, err = d.probabilities(chunk)
	}
	if err != nil {
		return block, err
	}
	block.Lengths, block.Columns, block.Labels = chunk.GetRowLengths(), chunk.GetColumns(), chunk.GetLabels()
	// A bare end marker need not know where it stands.
	if d.layout.Rows(block) > 0 || chunk.GetFirstRow() != 0 {
		if err := d.checkOrder(chunk.GetFirstRow()); err != nil {
			return block, err
		}
	}
	if err := d.layout.CheckBlock(int(d.Rows), block); err != nil {
		if input, ok := errors.AsType[*scenario.InputError](err); ok && input.Field == "values" {
			input.Field = field
		}
		return block, err
	}
	return block, d.count(block)
}

// count adds rows to the State, if they agree with those before and fit the limits.
func (d *Decoder) count(block scenario.Block) error {
	rows, weighted := d.layout.Rows(block), len(block.Probabilities) > 0
	if rows > 0 && d.Rows > 0 && weighted != d.Weighted {
		return d.invalid("probabilities", 0, "either all chunks carry probabilities or none does")
	}
	if i := slices.IndexFunc(block.Labels, func(label string) bool { return len(label) > maxNameBytes }); i >= 0 {
		return d.invalid("labels", i, "the label is longer than %d bytes", maxNameBytes)
	}
	total, entries := d.Rows+int64(rows), d.Entries+int64(len(block.Columns))
	if d.declared > 0 && total > d.declared {
		return d.invalid("row_count", int(d.declared-d.Rows), "there are more rows than the %d that the header announced", d.declared)
	}
	if err := d.checkSize(total, entries); err != nil {
		return err
	}
	d.Rows, d.Entries, d.Weighted = total, entries, d.Weighted || weighted
	d.Positive = d.Positive || slices.ContainsFunc(block.Probabilities, func(p float64) bool { return p > 0 })
	return nil
}

// Finish checks that the chunks so far make a whole set.
func (d *Decoder) Finish() error {
	switch {
	case d.Rows == 0:
		return fault.Invalid("values", "there are no rows")
	case d.Rows < d.declared:
		return d.invalid("row_count", 0, "the upload ended after %d of the %d rows that the header announced", d.Rows, d.declared)
	case d.Weighted && !d.Positive:
		return fault.Invalid("probabilities", "all are zero; at least one must be positive")
	}
	return nil
}

func (d *Decoder) values(chunk *pb.ScenarioChunk) (block scenario.Block, field string, err error) {
	plain, doubles, singles := chunk.GetValues(), chunk.GetFloat64Values(), chunk.GetFloat32Values()
	switch {
	case min(len(plain), 1)+min(len(doubles), 1)+min(len(singles), 1) > 1:
		return block, "", d.invalid("values", 0, "a chunk sets only one of values, float64_values and float32_values")
	case len(doubles)%8 != 0:
		return block, "", d.invalid("float64_values", 0, "%d bytes are not a whole number of 8-byte values", len(doubles))
	case len(singles)%4 != 0:
		return block, "", d.invalid("float32_values", 0, "%d bytes are not a whole number of 4-byte values", len(singles))
	case len(doubles) > 0:
		return scenario.Block{Values: wire.Float64s(doubles)}, "float64_values", nil
	case len(singles) > 0:
		return scenario.Block{Singles: wire.Numbers[float32](singles)}, "float32_values", nil
	}
	return scenario.Block{Values: plain}, "values", nil
}

func (d *Decoder) probabilities(chunk *pb.ScenarioChunk) ([]float64, error) {
	plain, doubles := chunk.GetProbabilities(), chunk.GetFloat64Probabilities()
	switch {
	case len(doubles) == 0:
		return plain, nil
	case len(plain) > 0:
		return nil, d.invalid("probabilities", 0, "a chunk sets only one of probabilities and float64_probabilities")
	case len(doubles)%8 != 0:
		return nil, d.invalid("float64_probabilities", 0, "%d bytes are not a whole number of 8-byte values", len(doubles))
	}
	return wire.Float64s(doubles), nil
}

func (d *Decoder) checkOrder(first int64) error {
	switch {
	case first > d.Rows:
		return d.invalid("first_row", 0, "the chunk starts at row %d, so rows %d to %d are missing or out of order", first, d.Rows, first-1)
	case first < d.Rows:
		return d.invalid("first_row", 0, "the chunk starts at row %d, but %d rows have already arrived", first, d.Rows)
	}
	return nil
}

// invalid blames a row, counted from the start of the next chunk.
func (d *Decoder) invalid(field string, row int, format string, args ...any) error {
	return &scenario.InputError{Field: field, Row: new(int(d.Rows) + row), Reason: fmt.Sprintf(format, args...)}
}
