package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/internal/pages"
	"github.com/tailopt/tailopt/internal/wire"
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
	layout          Layout
	survey          *survey
	announced, rows int
	// The values are in singles for as long as layout.Single holds.
	values, probabilities pages.Region[float64]
	singles               pages.Region[float32]
	lengths, columns      pages.Region[uint32]
	err                   error
}

// NewBuilder starts a dense matrix of the named instruments. Rows is the number of
// scenarios that must follow, or zero if that is not known.
func NewBuilder(names []string, rows int) (*Builder, error) {
	return Layout{Names: names}.Builder(rows)
}

// Builder is [NewBuilder] for any form. A builder of doubles takes singles too. One
// of singles turns into one of doubles if it is given any, so nothing is ever rounded.
func (l Layout) Builder(rows int) (*Builder, error) {
	if err := l.Check(); err != nil {
		return nil, err
	}
	if rows < 0 || rows > math.MaxInt/8/len(l.Names) {
		return nil, &InputError{Field: "row_count", Reason: fmt.Sprintf("%d is not a possible number of scenarios", rows)}
	}
	l = l.clone()
	b := &Builder{layout: l, survey: newSurvey(l.Names), announced: rows}
	b.probabilities.Expected, b.lengths.Expected = rows, rows
	if !l.Sparse {
		b.values.Expected, b.singles.Expected = rows*len(l.Names), rows*len(l.Names)
	}
	return b, nil
}

// Rows returns the number of scenarios appended so far.
func (b *Builder) Rows() int { return b.rows }

// Append copies whole rows. Either every chunk has a probability for each of its
// rows, or none has any. Bad input gets an [InputError], as from [New].
func (b *Builder) Append(values, probabilities []float64) error {
	return b.AppendBlock(Block{Values: values, Probabilities: probabilities})
}

// AppendFloat64Bytes is [Builder.Append] for little-endian float64 values.
func (b *Builder) AppendFloat64Bytes(values []byte, probabilities []float64) error {
	b.checkBytes(len(values), 8)
	return b.Append(wire.Numbers[float64](values), probabilities)
}

// AppendFloat32Bytes is [Builder.Append] for little-endian float32 values.
func (b *Builder) AppendFloat32Bytes(values []byte, probabilities []float64) error {
	b.checkBytes(len(values), 4)
	return b.AppendBlock(Block{Singles: wire.Numbers[float32](values), Probabilities: probabilities})
}

func (b *Builder) checkBytes(length, unit int) {
	if b.err == nil && length%unit != 0 {
		b.err = &InputError{Field: "values", Row: new(b.rows + length/unit/len(b.layout.Names)), Reason: fmt.Sprintf("the chunk's %d bytes are not a whole number of %d-byte values", length, unit)}
	}
}

// AppendBlock is [Builder.Append] for any form.
func (b *Builder) AppendBlock(block Block) error {
	if b.err == nil && b.layout.Single && len(block.Values) > 0 {
		b.layout.Single = false
		b.err = errors.Join(b.widen(b.singles.Values), b.singles.Free())
	}
	if b.err == nil {
		b.err = b.admit(block)
	}
	if b.err == nil {
		b.err = b.store(block)
	}
	return b.err
}

func (b *Builder) admit(block Block) error {
	if err := b.layout.CheckShape(b.rows, block); err != nil {
		return err
	}
	rows := b.layout.Rows(block)
	if b.announced > 0 && b.rows+rows > b.announced {
		return &InputError{Field: "values", Row: new(b.announced), Reason: fmt.Sprintf("there are more scenarios than the %d announced", b.announced)}
	}
	if rows > 0 && b.rows > 0 && (len(block.Probabilities) > 0) != (len(b.probabilities.Values) > 0) {
		return &InputError{Field: "probabilities", Row: new(b.rows), Reason: "either every chunk has probabilities, or none has"}
	}
	return nil
}

func (b *Builder) widen(singles []float32) error {
	room, err := b.values.Extend(len(singles))
	kernel.Widen(room, singles)
	return err
}

func (b *Builder) store(block Block) error {
	keep := b.widen
	if b.layout.Single {
		keep = b.singles.Append
	}
	err := cmp.Or(keep(block.Singles), b.values.Append(block.Values), b.probabilities.Append(block.Probabilities),
		b.lengths.Append(block.Lengths), b.columns.Append(block.Columns))
	if err != nil {
		return err
	}

	end, whole := b.rows+b.layout.Rows(block), 0
	if !b.layout.Sparse {
		if whole = end - end%blockRows(len(b.layout.Names)); b.layout.Single {
			err = extend(b.survey, b.singles.Values, b.probabilities.Values, whole)
		} else {
			err = extend(b.survey, b.values.Values, b.probabilities.Values, whole)
		}
	}
	// The rows past the last whole block are summarised later, but a fault in them
	// belongs to this chunk.
	skip := max(whole-b.rows, 0)
	_, rest := b.layout.Cut(block, skip)
	if err := cmp.Or(err, b.layout.CheckBlock(b.rows+skip, rest)); err != nil {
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
	probabilities := slices.Clip(b.probabilities.Values)
	values := b.layout.store(Block{
		Values: slices.Clip(b.values.Values), Singles: slices.Clip(b.singles.Values),
		Lengths: b.lengths.Values, Columns: slices.Clip(b.columns.Values),
	})
	m, err := b.survey.matrix(values, b.layout.Offsets, probabilities, probabilities)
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
	return errors.Join(b.values.Free(), b.singles.Free(), b.lengths.Free(), b.columns.Free(), b.probabilities.Free())
}
