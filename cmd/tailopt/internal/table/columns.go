package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
)

// kind is what the first rows of a column hold.
type kind int

const (
	blanks kind = iota
	numbers
	dates
	texts
)

// column is what a format knows of one column before reading it all.
type column struct {
	name string // empty if the header leaves it blank
	kind kind
	// index is set for numbers that the format marks as row labels.
	index bool
	// counter is set for whole numbers that only rise or only fall.
	counter bool
	// wordy is set for text that nowhere looks like a number.
	wordy bool
	// example is a typical cell, for messages.
	example string
	// sample has the first cells that are not missing.
	sample []string
	// flag is set for TRUE and FALSE, and typed if a workbook holds them.
	flag, typed bool
	// levels has the two names of a two-level header, and unwanted is set if
	// neither is the field that was asked for.
	levels   []string
	unwanted bool
	// pivoted is set for an instrument that the cells of the file name.
	pivoted bool
}

// values returns the numbers of the sample.
func (c column) values() (values []float64) {
	for _, text := range c.sample {
		value, n := cell.Plain([]byte(text), '.')
		var err error
		if n < len(text) {
			if value, err = cell.Number(text, cell.Point); err != nil {
				value, err = cell.Number(text, cell.Comma)
			}
		}
		if err == nil {
			values = append(values, value)
		}
	}
	return values
}

// describe says what each column of some records mostly holds. Most records
// have that many columns.
func describe(records []record) []column {
	widths, width := map[int]int{}, 0
	for _, r := range records {
		n := len(r.cells)
		if widths[n]++; widths[n] > widths[width] || widths[n] == widths[width] && n > width {
			width = n
		}
	}
	records = records[:min(len(records), sampleRows(width))]
	columns := make([]column, width)
	for j := range columns {
		var cells []string
		for _, r := range records {
			if !cell.Missing(r.cell(j)) {
				cells = append(cells, r.cell(j))
			}
		}
		columns[j] = describeCells(cells)
	}
	return columns
}

// sampleRows is how many rows of so many columns are looked at.
func sampleRows(width int) int { return min(max(10, sampleCells/max(width, 1)), sampleRecords) }

func describeCells(cells []string) column {
	var votes [texts + 1]int
	var examples [texts + 1]string
	var counts []string
	for _, text := range cells {
		k := kindOf(text)
		if votes[k]++; votes[k] == 1 {
			examples[k] = text
		}
		if k == numbers {
			counts = append(counts, text)
		}
	}
	best := blanks
	for k := range votes {
		if votes[k] > votes[best] {
			best = kind(k)
		}
	}
	return column{
		kind:    best,
		example: examples[best],
		counter: best == numbers && isCounter(counts),
		wordy:   best == texts && !slices.ContainsFunc(cells, startsLikeNumber),
		sample:  cells,
		flag:    best == texts && !slices.ContainsFunc(cells, func(text string) bool { _, ok := cell.Flag(text); return !ok }),
	}
}

// startsLikeNumber reports whether text could be a number in a spelling that is
// not understood, such as "12 bp" or "EUR 12", or a formula that has failed.
func startsLikeNumber(text string) bool {
	return strings.HasPrefix(text, "#") || numberLike.MatchString(text) && !cell.IsClock(text)
}

var numberLike = regexp.MustCompile(`^\PL*\d|\d[.,]\d|^[A-Z]{3} \PL*\d`)

func kindOf(text string) kind {
	switch {
	case cell.Missing(text):
		return blanks
	case isNumber(text):
		return numbers
	case cell.ParseDate(text).Known():
		return dates
	}
	return texts
}

// isCounter reports whether cells are whole numbers that go one way.
func isCounter(cells []string) bool {
	values := make([]int64, len(cells))
	for i, text := range cells {
		var err error
		if values[i], err = strconv.ParseInt(text, 10, 64); err != nil || values[i] < 0 {
			return false
		}
	}
	if len(values) < 3 || values[0] == values[len(values)-1] {
		return false
	}
	if values[0] > values[len(values)-1] {
		slices.Reverse(values)
	}
	return slices.IsSorted(values) && 2*len(slices.Compact(values)) > len(cells)
}
