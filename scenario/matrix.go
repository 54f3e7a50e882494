package scenario

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// Matrix is a set of scenarios: one row for each, one column for each instrument.
// It is safe for concurrent use. The slices that it returns are its own, and must
// not be modified.
type Matrix struct {
	names                 []string
	values, probabilities []float64
	means, deviations     []float64
}

// New wraps row-major values, without copying or ever writing to them; the caller
// must not change them while the matrix is in use. Probabilities are normalised
// by their sum, in a copy, and nil means equal ones.
//
// It returns an [InputError] for a blank or repeated name, no rows or a ragged
// one, a value that is not finite or is beyond 1e150, and probabilities that are
// negative, not finite or all zero. It reads the values once, on all cores.
func New(names []string, values, probabilities []float64) (*Matrix, error) {
	if err := CheckNames(names); err != nil {
		return nil, err
	}
	if err := checkShape(names, 0, len(values), len(probabilities)); err != nil {
		return nil, err
	}
	return newSurvey(slices.Clone(names)).matrix(values, probabilities, nil)
}

// Rows returns the number of scenarios.
func (m *Matrix) Rows() int { return len(m.values) / len(m.names) }

// Columns returns the number of instruments.
func (m *Matrix) Columns() int { return len(m.names) }

// Names returns the instruments' names, in the order of the columns.
func (m *Matrix) Names() []string { return m.names }

// Values returns all the gains, row after row.
func (m *Matrix) Values() []float64 { return m.values }

// Row returns the gains in scenario i.
func (m *Matrix) Row(i int) []float64 {
	d := len(m.names)
	return m.values[i*d : (i+1)*d : (i+1)*d]
}

// Probabilities returns the scenarios' probabilities, which sum to one, or nil
// if they are all equal.
func (m *Matrix) Probabilities() []float64 { return m.probabilities }

// Means returns each instrument's expected gain.
func (m *Matrix) Means() []float64 { return m.means }

// Deviations returns each instrument's standard deviation, √E[(y − E[y])²]. It is
// exactly zero for one whose gain is the same in all scenarios of positive probability.
func (m *Matrix) Deviations() []float64 { return m.deviations }

// Bytes returns the memory that the values occupy.
func (m *Matrix) Bytes() int64 { return 8 * int64(len(m.values)) }

// Select returns a compact copy of at least one of the columns, in the order
// given, with the same probabilities, means and deviations.
func (m *Matrix) Select(columns []int) *Matrix {
	if len(columns) == 0 {
		panic("scenario: at least one column must be selected")
	}
	k := len(columns)
	values := kernel.Alloc(m.Rows() * k)
	kernel.Blocks(m.Rows(), blockRows(k), func(_, from, to int) {
		for i := from; i < to; i++ {
			row, dst := m.Row(i), values[i*k:][:k]
			for c, j := range columns {
				dst[c] = row[j]
			}
		}
	})
	return &Matrix{
		names:         pick(m.names, columns),
		values:        values,
		probabilities: m.probabilities,
		means:         pick(m.means, columns),
		deviations:    pick(m.deviations, columns),
	}
}

// pick returns the entries at the given indices.
func pick[T any](entries []T, indices []int) []T {
	picked := make([]T, len(indices))
	for c, j := range indices {
		picked[c] = entries[j]
	}
	return picked
}
