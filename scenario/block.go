package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Layout says what the rows of a set of scenarios hold, and in which form. Every
// form is computed with in double precision.
type Layout struct {
	// Names are the instruments', in the order of the columns.
	Names []string
	// Offsets is nil, or has for each instrument a gain that is added to its value
	// in every scenario, such as a premium. A sparse set stays sparse.
	Offsets []float64
	// Sparse says that a row lists only some of its values. The rest are zero.
	Sparse bool
	// Single says that the values are in single precision.
	Single bool
}

// Block is whole rows of a set of scenarios.
type Block struct {
	// Values has the values, row after row. Singles may stand in its place.
	Values  []float64
	Singles []float32
	// Lengths and Columns are for sparse rows only. Lengths has the number of values
	// in each row. Columns has the column of each value, rising within a row.
	Lengths, Columns []uint32
	// Probabilities is empty, or has a weight for each row.
	Probabilities []float64
	// Labels is empty, or has a name for each row, such as its date. A set that is
	// stored on a server keeps them; a [Matrix] does not.
	Labels []string
}

func (b Block) entries() int { return len(b.Values) + len(b.Singles) }

// Rows returns the number of whole rows in a block.
func (l Layout) Rows(b Block) int {
	if l.Sparse {
		return len(b.Lengths)
	}
	return b.entries() / max(len(l.Names), 1)
}

// Cut returns the first rows of a block that has passed [Layout.CheckShape], and
// the rest. Both share its memory.
func (l Layout) Cut(b Block, rows int) (first, rest Block) {
	entries := rows * len(l.Names)
	if l.Sparse {
		entries = total(b.Lengths[:rows])
	}
	first.Values, rest.Values = cut(b.Values, entries)
	first.Singles, rest.Singles = cut(b.Singles, entries)
	first.Columns, rest.Columns = cut(b.Columns, entries)
	first.Lengths, rest.Lengths = cut(b.Lengths, rows)
	first.Probabilities, rest.Probabilities = cut(b.Probabilities, rows)
	first.Labels, rest.Labels = cut(b.Labels, rows)
	return first, rest
}

func cut[T any](list []T, n int) (first, rest []T) {
	if len(list) == 0 {
		return nil, nil
	}
	return list[:n:n], list[n:]
}

func total(lengths []uint32) (entries int) {
	for _, length := range lengths {
		entries += int(length)
	}
	return entries
}

// Check returns an [InputError] for bad names, as [CheckNames] does, or bad offsets.
func (l Layout) Check() error {
	if err := CheckNames(l.Names); err != nil {
		return err
	}
	if len(l.Offsets) != 0 && len(l.Offsets) != len(l.Names) {
		return &InputError{Field: "offsets", Reason: fmt.Sprintf("there are %d offsets for %d instruments", len(l.Offsets), len(l.Names))}
	}
	for j, offset := range l.Offsets {
		if !(math.Abs(offset) <= maxMagnitude) {
			return &InputError{Field: "offsets", Column: l.Names[j], Reason: valueFault(offset)}
		}
	}
	return nil
}

// CheckShape returns an [InputError] unless the lengths of a block's slices agree
// with each other and with the layout. It reads no value. FirstRow is the number
// by which to call the first row.
func (l Layout) CheckShape(firstRow int, b Block) error {
	refuse := func(field, format string, args ...any) error {
		return &InputError{Field: field, Row: new(firstRow), Reason: fmt.Sprintf(format, args...)}
	}
	rows := l.Rows(b)
	switch {
	case len(l.Names) == 0:
		return CheckNames(nil)
	case len(b.Values) > 0 && len(b.Singles) > 0:
		return refuse("values", "there are values in both double and single precision")
	case len(b.Values) > 0 && l.Single:
		return refuse("values", "the values are doubles, but singles were announced")
	case !l.Sparse && len(b.Lengths)+len(b.Columns) > 0:
		return refuse("row_lengths", "the rows are sparse, but dense ones were announced")
	case !l.Sparse && b.entries()%len(l.Names) != 0:
		return checkShape(l.Names, firstRow, b.entries(), 0)
	case l.Sparse && total(b.Lengths) != b.entries():
		return refuse("row_lengths", "the lengths of the sparse rows add up to %d, but there are %d values", total(b.Lengths), b.entries())
	case l.Sparse && len(b.Columns) != b.entries():
		return refuse("columns", "there are %d columns for %d values", len(b.Columns), b.entries())
	case len(b.Labels) != 0 && len(b.Labels) != rows:
		return refuse("labels", "there are %d labels for %d scenarios", len(b.Labels), rows)
	}
	return checkWeights(firstRow, rows, len(b.Probabilities))
}

// CheckBlock is [CheckRows] for a block in any form.
func (l Layout) CheckBlock(firstRow int, b Block) error {
	if err := l.CheckShape(firstRow, b); err != nil {
		return err
	}
	if len(b.Singles) > 0 {
		return checkValues(l, firstRow, b.Singles, b)
	}
	return checkValues(l, firstRow, b.Values, b)
}

// Matrix wraps a block that holds all the rows, as [New] does: without copying the
// values, and with the same checks.
func (l Layout) Matrix(b Block) (*Matrix, error) {
	if err := cmp.Or(l.Check(), l.CheckShape(0, b)); err != nil {
		return nil, err
	}
	if l.Sparse {
		if err := l.CheckBlock(0, b); err != nil {
			return nil, err
		}
	}
	l = l.clone()
	return newSurvey(l.Names).matrix(l.store(b), l.Offsets, b.Probabilities, nil)
}

// clone returns a layout that shares no memory with l, without offsets if all are zero.
func (l Layout) clone() Layout {
	l.Names, l.Offsets = slices.Clone(l.Names), slices.Clone(l.Offsets)
	if !slices.ContainsFunc(l.Offsets, func(offset float64) bool { return offset != 0 }) {
		l.Offsets = nil
	}
	return l
}

func (l Layout) store(b Block) store {
	d := len(l.Names)
	switch single := len(b.Singles) > 0; {
	case l.Sparse && single:
		return newSparse(b.Singles, b.Lengths, b.Columns, make([]float64, d))
	case l.Sparse:
		return newSparse(b.Values, b.Lengths, b.Columns, make([]float64, d))
	case single:
		return dense[float32]{b.Singles, d}
	}
	return dense[float64]{b.Values, d}
}
