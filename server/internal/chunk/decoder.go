package chunk

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/limit"
)

// maxNameBytes keeps names, which results repeat, from filling a message.
const maxNameBytes = 256

// Decoder checks the chunks of one upload, in order.
type Decoder struct {
	names    []string
	declared int64 // the header's row count, or zero
	limits   limit.Limits
	State
	widened []float64 // reused for float32 chunks
}

// State is what a Decoder knows of the chunks so far. Restoring it resumes an
// interrupted upload.
type State struct {
	Rows int64
	// Weighted reports that the rows have probabilities; Positive, that one of
	// those is above zero.
	Weighted, Positive bool
}

// NewDecoder checks a header. It allocates nothing for the rows that the header
// announces.
func NewDecoder(header *pb.ScenarioHeader, limits limit.Limits) (*Decoder, error) {
	names, rows := header.GetNames(), header.GetRowCount()
	if rows < 0 {
		return nil, fault.Invalid("row_count", "%d is negative; leave it zero if the count is not known", rows)
	}
	if err := limits.CheckShape(rows, len(names)); err != nil {
		return nil, err
	}
	if err := scenario.CheckNames(names); err != nil {
		return nil, err
	}
	if j := slices.IndexFunc(names, func(name string) bool { return len(name) > maxNameBytes }); j >= 0 {
		return nil, fault.Invalid(fmt.Sprintf("names[%d]", j), "the name is longer than %d bytes", maxNameBytes)
	}
	return &Decoder{names: names, declared: rows, limits: limits}, nil
}

// Decode checks the next chunk and returns its values, row after row, and its
// probabilities, if any. They may share memory with the chunk, and last until
// the next call. A chunk that fails leaves the State as it was.
func (d *Decoder) Decode(chunk *pb.ScenarioChunk) (values, probabilities []float64, err error) {
	values, field, err := d.values(chunk)
	if err != nil {
		return nil, nil, err
	}
	if probabilities, err = d.probabilities(chunk); err != nil {
		return nil, nil, err
	}
	// A bare end marker need not know where it stands.
	if len(values) == 0 && len(probabilities) == 0 && chunk.GetFirstRow() == 0 {
		return nil, nil, nil
	}
	if err := d.checkOrder(chunk.GetFirstRow()); err != nil {
		return nil, nil, err
	}
	if err := scenario.CheckRows(d.names, int(d.Rows), values, probabilities); err != nil {
		if input, ok := errors.AsType[*scenario.InputError](err); ok && input.Field == "values" {
			input.Field = field
		}
		return nil, nil, err
	}
	columns, rows, weighted := len(d.names), len(values)/len(d.names), len(probabilities) > 0
	if rows > 0 && d.Rows > 0 && weighted != d.Weighted {
		return nil, nil, d.invalid("probabilities", 0, "either all chunks carry probabilities or none does")
	}
	total := d.Rows + int64(rows)
	if d.declared > 0 && total > d.declared {
		return nil, nil, d.invalid("row_count", int(d.declared-d.Rows), "there are more rows than the %d that the header announced", d.declared)
	}
	if err := d.limits.CheckShape(total, columns); err != nil {
		return nil, nil, err
	}
	d.Rows, d.Weighted = total, d.Weighted || weighted
	d.Positive = d.Positive || slices.ContainsFunc(probabilities, func(p float64) bool { return p > 0 })
	return values, probabilities, nil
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

func (d *Decoder) values(chunk *pb.ScenarioChunk) (values []float64, field string, err error) {
	plain, doubles, singles := chunk.GetValues(), chunk.GetFloat64Values(), chunk.GetFloat32Values()
	switch {
	case min(len(plain), 1)+min(len(doubles), 1)+min(len(singles), 1) > 1:
		return nil, "", d.invalid("values", 0, "a chunk sets only one of values, float64_values and float32_values")
	case len(doubles)%8 != 0:
		return nil, "", d.invalid("float64_values", 0, "%d bytes are not a whole number of 8-byte values", len(doubles))
	case len(singles)%4 != 0:
		return nil, "", d.invalid("float32_values", 0, "%d bytes are not a whole number of 4-byte values", len(singles))
	case len(doubles) > 0:
		return wire.Float64s(doubles), "float64_values", nil
	case len(singles) > 0:
		d.widened = wire.AppendFloat32s(d.widened[:0], singles)
		return d.widened, "float32_values", nil
	}
	return plain, "values", nil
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
