package scenario

import (
	"sync"

	"github.com/tailopt/tailopt/internal/kernel"
)

// Matrix is a set of scenarios: one row for each, one column for each instrument.
// It is safe for concurrent use. The slices that it returns are its own, and must
// not be modified.
//
// It holds its values in the form that they came in: dense or sparse, in double or
// single precision, and apart from their offsets. Its methods give the same answers
// for every form, up to the rounding of doubles, and the number of cores changes no
// bit of them. A pass over a sparse matrix costs in proportion to its entries.
type Matrix struct {
	names []string
	store store
	// offsets is nil if all are zero, or folded into the store.
	offsets           []float64
	probabilities     []float64
	means, deviations []float64
	// centre has the means of the stored values, without the offsets.
	centre []float64

	expand   sync.Once
	expanded []float64
}

// New wraps row-major values, without copying or ever writing to them; the caller
// must not change them while the matrix is in use. Probabilities are normalised
// by their sum, in a copy, and nil means equal ones. [Layout.Matrix] takes other forms.
//
// It returns an [InputError] for a blank or repeated name, no rows or a ragged
// one, a value that is not finite or is beyond 1e150, and probabilities that are
// negative, not finite or all zero. It reads the values once, on all cores.
func New(names []string, values, probabilities []float64) (*Matrix, error) {
	return Layout{Names: names}.Matrix(Block{Values: values, Probabilities: probabilities})
}

// Rows returns the number of scenarios.
func (m *Matrix) Rows() int { return m.store.rows() }

// Columns returns the number of instruments.
func (m *Matrix) Columns() int { return len(m.names) }

// Names returns the instruments' names, in the order of the columns.
func (m *Matrix) Names() []string { return m.names }

// Probabilities returns the scenarios' probabilities, which sum to one, or nil
// if they are all equal.
func (m *Matrix) Probabilities() []float64 { return m.probabilities }

// Means returns each instrument's expected gain.
func (m *Matrix) Means() []float64 { return m.means }

// Deviations returns each instrument's standard deviation, √E[(y − E[y])²]. It is
// exactly zero for one whose gain is the same in all scenarios of positive probability.
func (m *Matrix) Deviations() []float64 { return m.deviations }

// Bytes returns the memory that the values occupy.
func (m *Matrix) Bytes() int64 { return m.store.bytes() }

// Values returns all the gains, row after row. Unless the matrix holds just that,
// the first call makes a dense copy, which the matrix keeps: [Matrix.Reader] does not.
func (m *Matrix) Values() []float64 {
	if gains := m.gains(); gains != nil {
		return gains
	}
	m.expand.Do(func() { m.expanded = m.Reader()(0, m.Rows()) })
	return m.expanded
}

// Row returns the gains in scenario i.
func (m *Matrix) Row(i int) []float64 {
	if gains, d := m.gains(), len(m.names); gains != nil {
		return gains[i*d : (i+1)*d : (i+1)*d]
	}
	return m.Reader()(i, i+1)
}

// Reader returns a function that gives the gains of the scenarios [from, to), row
// after row. It copies them only if it must, to memory that its next call reuses,
// so each goroutine needs its own.
func (m *Matrix) Reader() func(from, to int) []float64 {
	d := len(m.names)
	if gains := m.gains(); gains != nil {
		return func(from, to int) []float64 { return gains[from*d : to*d : to*d] }
	}
	read := m.store.reader(nil)
	var room []float64
	return func(from, to int) []float64 {
		if size := (to - from) * d; cap(room) < size {
			room = make([]float64, size)
		}
		for i := from; i < to; i++ {
			row := room[(i-from)*d:][:d]
			if read(row, i); m.offsets != nil {
				kernel.Axpy(row, 1, m.offsets)
			}
		}
		return room[:(to-from)*d]
	}
}

// gains returns the stored values if they are the gains as dense doubles.
func (m *Matrix) gains() []float64 {
	if s, ok := m.store.(dense[float64]); ok && m.offsets == nil {
		return s.values
	}
	return nil
}

// Column returns one instrument's gain in each scenario, in a slice that is the caller's.
func (m *Matrix) Column(j int) []float64 {
	gains, read := kernel.Alloc(m.Rows()), m.store.reader([]int{j})
	m.eachBlock(len(gains), func(from, to int) {
		for i := from; i < to; i++ {
			read(gains[i:i+1], i)
		}
		if m.offsets != nil {
			addConstant(gains[from:to], m.offsets[j])
		}
	})
	return gains
}

// Contents returns what [Layout.Matrix] would make the same matrix from, as far as
// possible without copying.
func (m *Matrix) Contents() (Layout, Block) {
	b, ok := m.store.export()
	l := Layout{Names: m.names, Offsets: m.offsets, Sparse: b.Lengths != nil, Single: b.Singles != nil}
	if s, is := m.store.(folded); is {
		l.Offsets = s.offsets
	}
	if !ok {
		l.Offsets, b.Values = nil, m.Values()
	}
	b.Probabilities = m.probabilities
	return l, b
}

// Select returns a compact copy of one or more distinct columns, in the order
// given, with the same probabilities, means and deviations.
func (m *Matrix) Select(columns []int) *Matrix {
	if len(columns) == 0 {
		panic("scenario: at least one column must be selected")
	}
	return &Matrix{
		names:         pick(m.names, columns),
		store:         m.store.pick(columns),
		offsets:       pick(m.offsets, columns),
		probabilities: m.probabilities,
		means:         pick(m.means, columns),
		deviations:    pick(m.deviations, columns),
		centre:        pick(m.centre, columns),
	}
}

// Reweighted returns the same values, not copied, under other probabilities, which
// are treated as by [New].
func (m *Matrix) Reweighted(probabilities []float64) (*Matrix, error) {
	if err := checkWeights(0, m.Rows(), len(probabilities)); err != nil {
		return nil, err
	}
	if err := firstFault[float64](m.names, 0, nil, probabilities); err != nil {
		return nil, err
	}
	return newSurvey(m.names).matrix(m.store, m.offsets, probabilities, nil)
}

// eachBlock shares out so many rows among all cores.
func (m *Matrix) eachBlock(rows int, work func(from, to int)) {
	kernel.Blocks(rows, m.store.blockRows(), func(_, from, to int) { work(from, to) })
}
