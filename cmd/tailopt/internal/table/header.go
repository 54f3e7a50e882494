package table

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// top is what the start of a text file says of its table.
type top struct {
	columns []column
	// body is the part of the sample that is data. It is not empty.
	body []record
}

// findHeader tells titles, names and data apart. It learns what each column
// holds from the end of the sample, finds the first row that fits, and looks
// above it for the names.
func (t *text) findHeader() (*top, error) {
	sample := t.sample
	if t.Header > 0 {
		at := slices.IndexFunc(sample, func(r record) bool { return r.line == t.Header })
		if at < 0 {
			return nil, t.errorAt(t.Header, "", "--header names a %s that is blank or past the end", t.unit)
		}
		sample = sample[at+1:]
		shape := shapeOf(sample)
		start := max(slices.IndexFunc(sample, func(r record) bool { return !shape.allText(r) }), 0)
		if t.Field != "" && at > 0 {
			return t.splitLevels(at, at+1+start)
		}
		return t.split(at, at+1+start)
	}
	shape := shapeOf(sample)
	start := slices.IndexFunc(sample, shape.fits)
	if start < 0 {
		// No row is sound. Let the parser say why, if there is one to parse.
		start = min(1, len(sample))
	}
	// A row that mixes numbers with text is a faulty row of data, if there is a
	// header above it.
	for above := start - 1; above >= 0; above-- {
		if shape.allText(sample[above]) {
			if shape.covers(sample[above]) || shape.headed(sample[:above]) {
				start = above + 1
			}
			break
		}
		if shape.isDated(sample[above]) {
			start = above
		}
	}
	if t.Header == NoHeader {
		for start > 0 && shape.covers(sample[start-1]) {
			start--
		}
		return t.split(-1, start)
	}
	if start == 0 && len(sample) > 1 && shape.countsColumns(sample[0], sample[1]) {
		start = 1
	} else if start+1 < len(sample) && shape.keysScenarios(sample[start], t.Transpose) && !shape.headed(sample[:start]) {
		return t.split(start, start+1)
	}

	// The names are in the block of rows just above the data. Group names and
	// units there repeat themselves or leave gaps.
	var candidates []int
	fallback := -1
	for above := start - 1; above >= 0; above-- {
		r := sample[above]
		if shape.covers(r) {
			if fallback < 0 {
				fallback = above
			}
			if shape.distinct(r) {
				candidates = append(candidates, above)
			}
		}
		if fallback >= 0 && (above == 0 || sample[above-1].line < r.line-1) {
			break
		}
	}
	if fallback > 0 && (len(candidates) == 0 || t.Field != "") && sample[fallback-1].width() > 1 {
		return t.splitLevels(fallback, start)
	}
	switch len(candidates) {
	case 0:
		return t.split(fallback, start)
	case 1:
		return t.split(candidates[0], start)
	}
	upper, lower := sample[candidates[1]].line, sample[candidates[0]].line
	return nil, t.errorAt(lower, "", "the names could be here or on %s %d; say which with --header %d or --header %d", t.unit, upper, upper, lower)
}

// split describes the columns, given the records that hold the names (or -1)
// and the first data, and any others that are read as part of the header.
func (t *text) split(header, start int, read ...int) (*top, error) {
	body := t.sample[start:]
	if len(body) == 0 {
		return nil, t.errorf("there are no rows of numbers")
	}
	if header < 0 && start > 0 && t.Header == 0 {
		// Too few names for the cells is how commas within numbers show.
		if above := t.sample[start-1]; above.line == body[0].line-1 && above.cells[0] != "" && !strings.ContainsAny(above.cells[0][:1], "#`") {
			return nil, t.errorAt(above.line, "", "this has %s, but the next %s has %s; if it is a title, give --header none%s",
				count(above.width(), "name"), t.unit, count(body[0].width(), "cell"), commaHint(t.delimiter))
		}
	}
	for i, r := range t.sample[:start] {
		switch {
		case i == header || slices.Contains(read, i):
		case i < 5:
			t.noteAt(r.line, "skipped, as it is not data: %q", brief(strings.Join(r.cells[:r.width()], " ")))
		case i == 5:
			t.noteAt(r.line, "skipped, with the rest before %s %d but for the names", t.unit, body[0].line)
		}
	}
	columns := describe(body)
	if header < 0 {
		nameByPlace(columns)
		if t.Header != NoHeader {
			t.noteAt(body[0].line, "there is no header, so this is data and the columns are x0, x1, …; if it holds names, give --header %d", body[0].line)
		}
		return &top{columns, body}, nil
	}

	names := t.sample[header].cells
	// NumPy writes its header as a comment.
	if t.delimiter == ' ' && names[0] == "#" {
		names = names[1:]
	}
	if len(names) > 0 {
		names[0] = strings.TrimPrefix(names[0], "# ")
	} else {
		return nil, t.errorAt(t.sample[header].line, "", "the header has no names")
	}
	if t.Header == 0 && slices.ContainsFunc(names, func(name string) bool { return isNumber(name) && strings.ContainsAny(name, ".,") }) {
		t.noteAt(t.sample[header].line, "this is read as the names, though it holds numbers; if it is data, give --header none")
	}
	if first := columns[0]; !t.sheet && len(names) == len(columns)-1 && names[0] != "" &&
		columns[len(names)].kind != blanks && (first.kind != numbers || first.counter && (first.example == "1" || first.example == "0")) {
		// R writes no name above the names of its rows.
		if len(names) > 1 || first.kind != numbers {
			names = append([]string{""}, names...)
			t.noteAt(body[0].line, "there is one more cell than there are names, so the first, %q, is read as a label", brief(body[0].cell(0)))
		}
	}
	if !t.sheet {
		// The parser names the line of any cell beyond the header.
		columns = columns[:min(len(columns), len(names))]
	}
	for j, name := range names {
		if j == len(columns) {
			columns = append(columns, column{})
		}
		columns[j].name = label.Clean(name)
	}
	return &top{columns, body}, nil
}

// splitLevels is split for a header of two levels. A name in the upper one
// stands for the blank cells after it, as a merged cell does.
func (t *text) splitLevels(lower, start int) (*top, error) {
	read := []int{lower - 1}
	// pandas puts the name of the labels on a line of its own.
	corner := lower+1 < start && t.sample[lower+1].width() == 1
	if corner {
		read = append(read, lower+1)
	}
	top, err := t.split(lower, start, read...)
	if err != nil {
		return nil, err
	}
	upper := ""
	for j := range top.columns {
		c := &top.columns[j]
		upper = cmp.Or(label.Clean(t.sample[lower-1].cell(j)), upper)
		switch {
		case j == 0 && corner:
			c.name = label.Clean(t.sample[lower+1].cell(0))
		case j == 0 && (c.kind != numbers || c.dated() || c.counter):
			c.name = cmp.Or(c.name, upper)
		case c.name != "" && upper != "" && (c.kind == numbers || c.kind == blanks):
			c.levels = []string{upper, c.name}
		}
	}
	return top, nil
}

// nameByPlace names the columns of a file without a header. Labels do not count.
func nameByPlace(columns []column) {
	n := 0
	for j := range columns {
		c := &columns[j]
		switch {
		case j == 0 && (c.kind == texts || c.dated()):
		case c.kind == blanks && !slices.ContainsFunc(columns[j:], func(c column) bool { return c.kind != blanks }):
			return
		default:
			c.name = defaultName(n)
			n++
		}
	}
}

// shape is where the rows of data have their numbers and their date.
type shape struct {
	numeric []int
	date    int // or -1
	columns []column
}

// shapeOf learns the shape from the later records that hold a number, which
// leaves out titles.
func shapeOf(sample []record) shape {
	body := slices.DeleteFunc(slices.Clone(sample), func(r record) bool { return !slices.ContainsFunc(r.cells, isNumber) })
	s := shape{columns: describe(body[len(body)/2:])}
	s.date = slices.IndexFunc(s.columns, func(c column) bool { return c.kind == dates })
	for j, c := range s.columns {
		if c.kind == numbers {
			s.numeric = append(s.numeric, j)
		}
	}
	return s
}

// tally counts the kinds of cell that a record has where numbers belong.
func (s shape) tally(r record) (n [texts + 1]int) {
	for _, j := range s.numeric {
		n[kindOf(r.cell(j))]++
	}
	return n
}

func (s shape) isDated(r record) bool {
	return s.date >= 0 && cell.ParseDate(r.cell(s.date)).Known() && r.width() > 1
}

// fits reports whether a record is a sound row of data.
func (s shape) fits(r record) bool {
	n := s.tally(r)
	if n[numbers] == 0 || n[texts]+n[dates] > 0 {
		return false
	}
	if s.date >= 0 {
		return s.isDated(r)
	}
	// Names that are numbers have a blank or a word above the labels.
	if first := s.columns[0]; r.cell(0) == "" && (first.kind == texts || first.counter) {
		return false
	}
	return r.width() > 1 || len(s.numeric) == 1 || len(r.cells) == len(s.columns)
}

// allText reports whether a record has neither a number nor a date.
func (s shape) allText(r record) bool {
	n := s.tally(r)
	unlabelled := r.cell(0) == "" && len(s.numeric) > 0 && s.numeric[0] > 0
	return n[numbers] == 0 && !s.isDated(r) && (n[texts]+n[dates] > 0 || unlabelled || kindOf(r.cell(0)) == texts && !s.isLabelled(r))
}

// isLabelled reports whether a record has text where the labels are, and marks of
// missing values to go with it.
func (s shape) isLabelled(r record) bool {
	return len(s.numeric) > 0 && s.columns[0].kind == texts && len(r.cells) == len(s.columns)
}

// covers reports whether a record could name most columns of numbers, as a
// title cannot.
func (s shape) covers(r record) bool {
	named := 0
	for _, j := range s.numeric {
		if r.cell(j) != "" {
			named++
		}
	}
	return 2*named > len(s.numeric) && !strings.HasPrefix(r.cell(0), "```") || len(s.numeric) == 0
}

func (s shape) headed(above []record) bool { return slices.ContainsFunc(above, s.covers) }

// distinct reports whether a record gives each column of numbers its own name.
func (s shape) distinct(r record) bool {
	seen := map[string]bool{}
	for _, j := range s.numeric {
		name := r.cell(j)
		if seen[name] || name == "" && j > 0 || name == "-" {
			return false
		}
		seen[name] = true
	}
	return true
}

// keysScenarios reports whether a record names scenarios with numbers, above rows
// that each start with an instrument.
func (s shape) keysScenarios(r record, transposed bool) bool {
	var keys []string
	for _, j := range s.numeric {
		keys = append(keys, r.cell(j))
	}
	return len(s.columns) > 0 && s.columns[0].kind == texts && (transposed && isCounter(keys) || doubt.Counts(column{sample: keys}.values()))
}

// countsColumns reports whether a first record is 0, 1, 2, …, as pandas names
// columns by default, above a row that is not all whole numbers.
func (s shape) countsColumns(first, second record) bool {
	names := first.cells
	if names[0] == "" {
		names = names[1:] // above the index
	}
	for j, text := range names {
		if text != strconv.Itoa(j) {
			return false
		}
	}
	return len(first.cells) > 1 && slices.ContainsFunc(second.cells, func(text string) bool { return strings.ContainsAny(text, ".,") })
}
