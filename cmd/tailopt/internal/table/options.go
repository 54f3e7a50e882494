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

	// Stdin is read for the path "-".
	Stdin io.Reader
	// Note receives each thing that the user should know about how the file was
	// read, on the goroutine that called Open or Next.
	Note func(string)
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
