package table

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/textfile"
)

// The layout of a text file is told from its first records: so many of them, but
// fewer if they hold more cells than this.
const (
	sampleRecords = 300
	sampleCells   = 20_000
)

// text is a delimited file, or a worksheet written out as one.
type text struct {
	chunker
	// sheet is set for a worksheet, whose rows leave out empty cells at the end.
	sheet bool
	mark  cell.Mark
	// head holds the chunks that were read for the sample.
	head   []chunk
	sample []record
}

// record is a line of the sample that is not blank. Its cells are trimmed.
type record struct {
	line int
	// at is its place in its chunk.
	at    int
	cells []string
	// legacy is set if it is not UTF-8.
	legacy bool
}

func (r record) cell(j int) string {
	if j >= len(r.cells) {
		return ""
	}
	return r.cells[j]
}

// width counts the cells up to the last that is not blank.
func (r record) width() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1] == "" {
		n--
	}
	return n
}

func (in *input) text() (*text, error) {
	if in.startsWith(zipMagic) {
		return in.workbook()
	}
	if in.startsWith(oleMagic) {
		return nil, in.errorf("this is an old .xls workbook or one with a password; save it as .xlsx or CSV, without one")
	}
	source, err := textfile.Decode(in.stream, in.Encoding)
	if err != nil {
		return nil, in.unreadable(err)
	}
	t := &text{chunker: chunker{origin: in.origin, source: source, line: 1, delimiter: in.Delimiter}, mark: in.Decimal}
	if err := t.fill(chunkBytes); err != nil {
		return nil, err
	}
	t.findDelimiter()
	return t, in.sampleTable(t)
}

// separatorLine is how a file tells Excel its delimiter.
var separatorLine = regexp.MustCompile(`^"?sep=([^\r\n"])"?[\r\n]`)

// findDelimiter takes the first candidate that splits most lines into cells with
// numbers among them. The comma comes late, since it also stands within numbers.
func (t *text) findDelimiter() {
	if m := separatorLine.FindSubmatch(t.pending); m != nil && len(m[1]) == 1 {
		t.pending = t.pending[len(m[0])-1:]
		if t.delimiter == 0 {
			t.delimiter = m[1][0]
		}
	}
	if t.delimiter != 0 {
		return
	}
	// If none does, there is one column, and a tab will not split it.
	t.delimiter = '\t'
	splits := false
	for _, candidate := range []byte("\t;|, ") {
		if candidate == ',' && t.mark == cell.Comma && !bytes.Contains(t.pending, []byte{'"'}) {
			continue
		}
		records := readRecords(nil, chunk{data: t.pending, line: 1}, candidate, 60)
		split, numeric := 0, 0
		for _, r := range records {
			if len(r.cells) > 1 {
				split++
				if slices.ContainsFunc(r.cells, isNumber) {
					numeric++
				}
			}
		}
		switch {
		// A space also stands within numbers, so it must split the first line too.
		case split == 0 || 2*split < len(records) || candidate == ' ' && (records[0].width() < 2 || splits):
		case 3*numeric >= split:
			t.delimiter = candidate
			return
		case !splits && candidate != ' ':
			t.delimiter, splits = candidate, true
		}
	}
}

func (t *text) takeSample() error {
	for len(t.head) == 0 || len(t.head) < 8 && (len(t.sample) < 10 || t.sample[len(t.sample)-1].line < t.Header+10) {
		next, err := t.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		t.head = append(t.head, next)
		t.sample = readRecords(t.sample, next, t.delimiter, sampleRecords+max(t.Header, 0))
		for _, r := range t.sample {
			if len(r.cells) > maxColumns {
				return t.errorAt(r.line, "", "there are more columns than the limit of %d", maxColumns)
			}
		}
	}
	if len(t.sample) == 0 {
		return t.errorf("the file is empty")
	}
	return nil
}

// readRecords appends the records of a chunk that are not blank, until there
// are limit of them. It keeps one cell past maxColumns.
func readRecords(records []record, c chunk, delimiter byte, limit int) []record {
	for cur := (cursor{chunk: c, delimiter: delimiter}); !cur.done() && len(records) < limit; {
		r := record{line: cur.line, at: cur.at}
		for last := false; !last; {
			var raw []byte
			if raw, last = cur.cell(); len(r.cells) <= maxColumns {
				r.legacy = r.legacy || !utf8.Valid(raw)
				r.cells = append(r.cells, trimmed(raw))
			}
		}
		if r.width() > 0 || len(r.cells) > maxColumns {
			records = append(records, r)
		}
	}
	return records
}

func trimmed(raw []byte) string { return strings.TrimSpace(textfile.String(raw)) }

// isNumber reports whether text is a number under some decimal mark.
func isNumber(text string) bool {
	if _, n := cell.Plain([]byte(text), '.'); n == len(text) {
		return n > 0
	}
	_, err := cell.Number(text, cell.EitherMark)
	return !errors.Is(err, cell.ErrText) && !errors.Is(err, cell.ErrMissing)
}

// findMark settles the decimal mark from the cells that fit only one. Without
// any, it is the point between commas or tabs. Between semicolons it stays
// open, so that 1,234 is refused and not guessed at.
func (t *text) findMark(body []record, used func(column int) bool) {
	if t.mark != cell.EitherMark {
		return
	}
	votes := map[cell.Mark]int{}
	doubtful, line := "", 0
	for _, r := range body {
		for j, text := range r.cells {
			if !used(j) || !strings.ContainsAny(text, ".,") || votes[cell.Point]+votes[cell.Comma] >= 200 {
				continue
			}
			mark := cell.MarkOf(text)
			votes[mark]++
			if mark == cell.EitherMark && isNumber(text) && (line == 0 || !strings.Contains(doubtful, ",")) {
				doubtful, line = text, r.line
			}
		}
	}
	switch {
	case votes[cell.Comma] > votes[cell.Point]:
		t.mark = cell.Comma
	case votes[cell.Point] > 0:
		t.mark = cell.Point
	case t.delimiter == ',' || t.delimiter != ';' && line > 0 && !strings.Contains(doubtful, ","):
		t.mark = cell.Point
		if line > 0 && (t.delimiter != ',' || strings.Contains(doubtful, ",")) {
			value, _ := cell.Number(doubtful, cell.Point)
			t.noteAt(line, "%q is read as %v; if the decimal mark is a comma, give --decimal comma", doubtful, value)
		}
	}
}

// table finds the layout, and returns the rows below the header.
func (t *text) table() (*layout, batches, error) {
	if err := t.oneTable(); err != nil {
		return nil, nil, err
	}
	top, err := t.findHeader()
	if err != nil {
		return nil, nil, err
	}
	for j := range top.columns {
		top.columns[j].typed = t.sheet
	}
	l, err := t.arrange(top.columns)
	if err != nil {
		return nil, nil, err
	}
	t.findMark(top.body, func(j int) bool { return j < len(l.slots) && l.slots[j] >= 0 })
	if slices.ContainsFunc(t.sample, func(r record) bool { return r.legacy }) {
		t.notef("%s", textfile.LegacyNote)
	}
	p := &parser{layout: l, delimiter: t.delimiter, mark: t.mark, sheet: t.sheet, firstLine: top.body[0].line}
	p.tap()
	t.sample = nil
	return l, p.batches(func() (chunk, error) {
		if len(t.head) == 0 {
			return t.next()
		}
		next := t.head[0]
		t.head = t.head[1:]
		return next, nil
	}), nil
}

// Row is a line of a small table, as text.
type Row struct {
	Line  int
	Cells []string
}

// Rows reads a small CSV file or worksheet whole, for a caller that knows its
// layout. It returns the rows that are not blank, and the decimal mark.
func Rows(path string, options Options) ([]Row, cell.Mark, error) {
	in, err := openInput(path, options)
	if err != nil {
		return nil, 0, err
	}
	defer in.Close()
	t, err := in.text()
	if err != nil {
		return nil, 0, err
	}
	whole := chunk{line: 1}
	for _, c := range t.head {
		whole.data = append(whole.data, c.data...)
	}
	for {
		next, err := t.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, 0, err
		}
		if whole.data = append(whole.data, next.data...); len(whole.data) > maxGridBytes {
			return nil, 0, t.errorf("the table is larger than the limit of %d MiB", maxGridBytes>>20)
		}
	}
	if cur := (cursor{chunk: whole, delimiter: t.delimiter}); cur.endsInQuotes() {
		return nil, 0, t.errorAt(cur.line, "", "a quote is never closed")
	}
	records := readRecords(nil, whole, t.delimiter, len(whole.data))
	t.findMark(records, func(int) bool { return true })
	rows := make([]Row, len(records))
	for i, r := range records {
		rows[i] = Row{Line: r.line, Cells: r.cells[:r.width()]}
	}
	return rows, t.mark, nil
}
