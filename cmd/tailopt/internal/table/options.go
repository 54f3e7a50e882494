package table

import (
	"fmt"
	"io"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/scenario"
)

// Options says how to read a file. The zero value detects its layout and reads
// every column but the labels.
type Options struct {
	// Columns, when set, are the only columns that are read. The reader keeps
	// their order and spelling.
	Columns []string
	// Exclude lists columns to leave out. An entry that is not itself a name
	// may list several, with commas.
	Exclude []string
	// Keep lists columns that are instruments, and labels of rows that are
	// scenarios, however they look.
	Keep []string
	// Named lists columns that the problem names, and so are instruments.
	Named []string
	// Use says what the columns are for, and so how much doubt they must bear.
	Use Use
	// Held, if set, is told the instruments and returns those that have a position.
	// Doubts about the others do not matter, nor, without DropMissing, do their gaps.
	Held func(instruments []string) ([]string, error)
	// Where keeps only the rows that pass every filter. Those that ask for values
	// of one column are alternatives.
	Where []Filter
	// Long is set for a table with a row for each cell.
	Long *Long
	// SumRepeats and AbsentZero settle the cells for which a long table has
	// several rows, and none.
	SumRepeats, AbsentZero bool
	// ScenarioCount, when positive, pads a long table with scenarios of zeros.
	ScenarioCount int
	// Transpose is set for instruments in rows. Upright says that they are in
	// columns, however it looks.
	Transpose, Upright bool
	// Losses turns the sign of every cell. Gains says that they are gains,
	// whatever they are called.
	Losses, Gains bool
	// MissingValues are numbers that mark a gap. Literal says that no other does.
	MissingValues []float64
	Literal       bool
	// Probabilities names the column that weighs the scenarios.
	Probabilities string
	// Prices turns cells into simple returns between neighbouring rows.
	Prices bool
	// SuspectPrices points out cells that look like prices when Prices is unset.
	SuspectPrices bool
	// DropMissing drops the scenarios that touch a missing cell, in place of
	// refusing them.
	DropMissing bool
	// Last, when positive, keeps only so many of the latest scenarios.
	Last int
	// Periods says that the rows are to be taken in order, as a drawdown takes them.
	Periods bool

	// Labels names the column of dates or labels, or is NoLabels.
	Labels string
	// Header is the line that holds the names, from 1, or is NoHeader.
	Header int
	// Delimiter separates the cells of a line.
	Delimiter byte
	Decimal   cell.Mark
	// Dates is the order of day, month and year, where the dates leave it open.
	Dates *cell.Order
	// Encoding names the code page of a text file.
	Encoding string
	// Sheet names the worksheet of a workbook.
	Sheet string
	// Table, when positive, chooses among the tables of a file or sheet, from 1.
	Table int
	// Field chooses one block of a two-level header.
	Field string
	// Checksum must be set for Provenance to give that of a pipe.
	Checksum bool

	// Stdin is read for the path "-".
	Stdin io.Reader
	// Note receives each thing that the user should know about how the file was
	// read, on the goroutine that called Open or Next.
	Note func(string)
}

// inOrder reports whether the order of the rows matters.
func (o Options) inOrder() bool { return o.Prices || o.Last > 0 || o.Periods }

// Use is what a file is read for.
type Use int

// The uses.
const (
	// Positions may be taken in every column, so each doubt stops the run.
	Positions Use = iota
	// Storage is the same, but a flag may be a dummy for a regression.
	Storage
	// Summary does no harm with a counter, but must not pool instruments.
	Summary
	// Variables may be anything, and their rows may be a panel.
	Variables
)

// Long names the three columns of a long table. Without Instrument there is one,
// named as Value is.
type Long struct{ Scenario, Instrument, Value string }

// Filter asks for the rows in which a column has a value, or lacks it.
type Filter struct {
	Column, Value string
	Negated       bool
}

// Values of Options.Labels and Options.Header for a file that has none.
const (
	NoLabels = "none"
	NoHeader = -1
)

// Limits past which a file is refused before it takes up memory.
const (
	maxLineBytes     = 16 << 20
	maxColumns       = 100_000
	maxWorkbookBytes = 1 << 30 // unpacked
	maxGridBytes     = 16 << 20
)

// origin is a file and how to read it. It words errors and notes.
type origin struct {
	Options
	name string
	unit string // what the format calls a record: "line" or "row"
	// rowName is set once rows are no longer records of the file.
	rowName func(line int) string
	tally   *tally
}

// errorAt reports bad input. The line and the column may be zero.
func (o *origin) errorAt(line int, column, format string, args ...any) error {
	return &scenario.InputError{Field: o.place(line), Column: column, Reason: fmt.Sprintf(format, args...)}
}

func (o *origin) errorf(format string, args ...any) error { return o.errorAt(0, "", format, args...) }

func (o *origin) noteAt(line int, format string, args ...any) {
	if o.Note != nil {
		o.Note(o.place(line) + ": " + fmt.Sprintf(format, args...))
	}
}

func (o *origin) notef(format string, args ...any) { o.noteAt(0, format, args...) }

func (o *origin) place(line int) string {
	if line == 0 {
		return o.name
	}
	if o.rowName != nil {
		return o.name + ", " + o.rowName(line)
	}
	return fmt.Sprintf("%s, %s %d", o.name, o.unit, line)
}

// brief shortens a cell for a message.
func brief(text string) string {
	if runes := []rune(text); len(runes) > 40 {
		return string(runes[:40]) + "…"
	}
	return text
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
