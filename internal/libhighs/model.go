package libhighs

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Layout says along which direction a model's matrix is written.
type Layout int32

// The layouts, numbered as in HiGHS.
const (
	ByColumn Layout = 1
	ByRow    Layout = 2
)

const (
	// smallestEntry is the least that HiGHS can be told to keep; by default it
	// drops entries up to 1e-9.
	smallestEntry = 1e-12
	// largestEntry is where HiGHS refuses a matrix entry.
	largestEntry = 1e15
	// infinity is where HiGHS takes a cost or a bound for infinite.
	infinity = 1e20
)

// ErrModel reports a model that HiGHS cannot hold faithfully.
var ErrModel = errors.New("HiGHS cannot take the model")

// Model is a linear or mixed-integer program, to be minimised. Its matrix is
// written one row or one column at a time, as its layout says: add that row or
// column, then Put its entries. The other kind can be added at any time.
type Model struct {
	// Offset is the constant of the objective.
	Offset float64

	layout                         Layout
	cost, columnLower, columnUpper []float64
	rowLower, rowUpper             []float64
	start, index                   []int32
	value                          []float64
	integers                       []int
	err                            error
}

// NewModel returns an empty model.
func NewModel(layout Layout) *Model { return &Model{layout: layout} }

// Reserve makes room for so many more matrix entries. It fails if they are more
// than HiGHS can index.
func (m *Model) Reserve(entries int) error {
	if entries > math.MaxInt32-len(m.value) {
		return fmt.Errorf("%w: %d matrix entries are more than its 32-bit integers can count", ErrModel, len(m.value)+entries)
	}
	m.index, m.value = slices.Grow(m.index, entries), slices.Grow(m.value, entries)
	return nil
}

// AddColumn adds a variable and returns its index.
func (m *Model) AddColumn(cost, lower, upper float64) int {
	m.require("cost", cost, infinity)
	m.requireBounds(lower, upper)
	m.cost = append(m.cost, cost)
	m.columnLower, m.columnUpper = append(m.columnLower, lower), append(m.columnUpper, upper)
	if m.layout == ByColumn {
		m.start = append(m.start, int32(len(m.value)))
	}
	return len(m.cost) - 1
}

// AddInteger adds a whole-number variable of no cost and returns its index.
func (m *Model) AddInteger(lower, upper float64) int {
	column := m.AddColumn(0, lower, upper)
	m.integers = append(m.integers, column)
	return column
}

// AddRow adds a constraint and returns its index.
func (m *Model) AddRow(lower, upper float64) int {
	m.requireBounds(lower, upper)
	m.rowLower, m.rowUpper = append(m.rowLower, lower), append(m.rowUpper, upper)
	if m.layout == ByRow {
		m.start = append(m.start, int32(len(m.value)))
	}
	return len(m.rowLower) - 1
}

// Put sets an entry of the row or column being written, once for each index.
// Entries of 1e-12 or less are dropped, so scale the model first.
func (m *Model) Put(index int, value float64) {
	if math.Abs(value) <= smallestEntry {
		return
	}
	m.require("matrix entry", value, largestEntry)
	m.index, m.value = append(m.index, int32(index)), append(m.value, value)
}

// PutAll puts scale × values at the indices 0, 1, ….
func (m *Model) PutAll(scale float64, values []float64) {
	for index, value := range values {
		m.Put(index, scale*value)
	}
}

// Columns counts the variables.
func (m *Model) Columns() int { return len(m.cost) }

// Rows counts the constraints.
func (m *Model) Rows() int { return len(m.rowLower) }

// Entries counts the coefficients that are not zero.
func (m *Model) Entries() int { return len(m.value) }

func (m *Model) require(what string, value, limit float64) {
	if !(math.Abs(value) < limit) && m.err == nil {
		m.err = fmt.Errorf("%w: a %s of %g is not below %g in magnitude", ErrModel, what, value, limit)
	}
}

func (m *Model) requireBounds(lower, upper float64) {
	if !math.IsInf(lower, -1) {
		m.require("lower bound", lower, infinity)
	}
	if !math.IsInf(upper, 1) {
		m.require("upper bound", upper, infinity)
	}
}

// check returns the first fault of the model.
func (m *Model) check() error {
	m.require("constant", m.Offset, infinity)
	if m.err == nil && max(len(m.value), m.Columns(), m.Rows()) > math.MaxInt32 {
		return fmt.Errorf("%w: it is larger than its 32-bit integers can count", ErrModel)
	}
	return m.err
}

// pass hands the model to an instance, which copies it.
func (m *Model) pass(lib *library, highs uintptr) int32 {
	const minimise = 1
	status := lib.passLP(highs, int32(m.Columns()), int32(m.Rows()), int32(len(m.value)), int32(m.layout), minimise,
		m.Offset, m.cost, m.columnLower, m.columnUpper, m.rowLower, m.rowUpper, m.start, m.index, m.value)
	if status == callFailed || len(m.integers) == 0 {
		return status
	}
	kinds := make([]int32, m.Columns())
	for _, column := range m.integers {
		kinds[column] = 1
	}
	return lib.setIntegrality(highs, 0, int32(len(kinds)-1), kinds)
}
