package table

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/spill"
)

const anotherTable = "the file holds more than one table, so give --table 1 (or the number of another)"

// divider finds where one table of a file ends and the next begins: at a row of
// names below rows of numbers, or at the titles just above it.
type divider struct {
	// heading is the last row of names, and numeric has the columns of numbers in the last row of data.
	heading record
	numeric []int
	// run counts the rows of data that are alike. They are a table once solid
	// is set; until then they may be facts about one, such as "Rows, 250".
	run, width int
	solid      bool
	// line is that of the last record, and title the first of the titles that end there.
	line  int
	title *place
}

// place is the start of a record.
type place struct {
	line   int
	offset int64
}

// add takes in the record that is at an offset, and returns the start of a new table if it shows one.
func (d *divider) add(r record, offset int64) (start *place) {
	here, apart := &place{r.line, offset}, r.line > d.line+1 || d.title != nil
	d.line = r.line
	var numeric []int
	for j, text := range r.cells {
		if isNumber(text) {
			numeric = append(numeric, j)
		}
	}
	first := kindOf(r.cell(0))
	switch names := namesAbove(r, d.numeric); {
	case len(numeric) > 0:
		if r.width() != d.width {
			d.run, d.width = 0, r.width()
		}
		d.run, d.numeric, d.title = d.run+1, numeric, nil
		d.solid = d.solid || d.run >= 8 || d.run >= 2 && (first != texts || d.width > 2 && d.heading.width() >= d.width-1)
	case first == dates:
		d.title = nil
	case r.width() == 1:
		d.title = cmp.Or(d.title, here)
	case !d.solid:
		d.heading, d.run = r, 0
	case names >= 2 || names == 1 && (apart || slices.Equal(r.cells, d.heading.cells)):
		start = cmp.Or(d.title, here)
		*d = divider{heading: r, line: r.line}
	}
	return start
}

// namesAbove counts the distinct words that a record has in some columns.
func namesAbove(r record, columns []int) int {
	names := map[string]bool{}
	for _, j := range columns {
		if text := r.cell(j); kindOf(text) == texts && !strings.HasPrefix(text, "#") && !unicode.IsDigit(rune(text[0])) {
			names[text] = true
		}
	}
	return len(names)
}

// oneTable refuses a sample in which a second table starts. The parser finds one that starts later.
func (t *text) oneTable() error {
	var d divider
	var second *place
	for _, r := range t.sample {
		if r.line < t.Header {
			continue
		}
		if second = cmp.Or(second, d.add(r, 0)); second != nil && d.run > 0 {
			return t.errorAt(second.line, "", "new names and rows start here; "+anotherTable)
		}
	}
	return nil
}

// sampleTable takes the sample from the table that the options choose. Its lines keep their numbers.
func (in *input) sampleTable(t *text) error {
	if in.Table == 0 {
		return t.takeSample()
	}
	seen := new(spill.Buffer)
	in.closers = append(in.closers, seen)
	var d divider
	starts := []place{{line: 1}}
	for len(starts) <= in.Table {
		c, err := t.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		for _, r := range readRecords(nil, c, t.delimiter, len(c.data)) {
			if start := d.add(r, seen.Size()+int64(r.at)); start != nil {
				starts = append(starts, *start)
			}
		}
		if _, err := seen.Write(c.data); err != nil {
			return err
		}
	}
	if len(starts) < in.Table {
		return in.errorf("--table asks for table %d, but the file has %s", in.Table, count(len(starts), "table"))
	}
	starts = append(starts, place{offset: seen.Size()})
	from, to := starts[in.Table-1], starts[in.Table]
	t.chunker = chunker{origin: t.origin, delimiter: t.delimiter, line: from.line, source: io.NewSectionReader(seen.Content(), from.offset, to.offset-from.offset)}
	return t.takeSample()
}
