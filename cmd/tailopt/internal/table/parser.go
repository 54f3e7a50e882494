package table

import (
	"bytes"
	"errors"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
	"unicode"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
)

// parser turns chunks of text into batches.
type parser struct {
	*layout
	delimiter byte
	mark      cell.Mark
	sheet     bool
	firstLine int
	// tapped marks the columns whose text is wanted, as a key or for a filter.
	tapped []bool
}

func (p *parser) tap() {
	p.tapped = make([]bool, len(p.slots))
	for _, k := range p.keys {
		p.tapped[k.place] = true
	}
	for _, f := range p.filters {
		p.tapped[f.place] = true
	}
}

// parsed is the outcome of one chunk. The rows are those before any error.
type parsed struct {
	batch
	// remarks are the lines that may only stand below the data: totals, notes.
	remarks []record
	// blankLines has the lines that hold nothing.
	blankLines []int
	// keys has the text of each key, row after row.
	keys [][]byte
	// unwanted counts the rows that a filter left out.
	unwanted int
	err      error
}

// batches parses chunks on all cores, and emits them in order.
func (p *parser) batches(next func() (chunk, error)) batches {
	return stage(func(emit func(*batch) error) error {
		quit := make(chan struct{})
		defer close(quit)
		var remarks []record
		var blanks gaps
		for outcome := range p.start(next, quit) {
			out := <-outcome
			remarks = append(remarks, out.remarks[:min(len(out.remarks), maxRemarks)]...)
			if len(remarks) > 0 && (len(remarks) >= maxRemarks || p.dataBelow(&out.batch, remarks[0].line)) {
				return p.errorAt(remarks[0].line, "", "%q is not a row of data, yet more rows follow it; remove it, or give --header if the table starts below, --table if another table starts here, or --labels if it is a label", brief(remarks[0].cells[0]))
			}
			if out.err != nil {
				return out.err
			}
			blanks.add(out)
			p.tally.read(out.rows()+out.unwanted, out.unwanted)
			for k, key := range p.keys {
				codes := make([]int32, out.rows())
				for i := range codes {
					codes[i] = key.code(out.keys[i*len(p.keys)+k])
				}
				out.codes = append(out.codes, codes)
			}
			if err := emit(&out.batch); err != nil {
				return err
			}
		}
		if blanks.between > 0 {
			p.noteAt(blanks.first, "skipped %s among the data, the first here", count(blanks.between, "empty row"))
		}
		for _, r := range remarks {
			p.noteAt(r.line, "skipped, as it is not data: %q", brief(strings.Join(r.cells[:r.width()], " ")))
		}
		return nil
	})
}

// dataBelow reports whether a row other than a summary follows a line.
func (p *parser) dataBelow(b *batch, line int) bool {
	for i := b.rows() - 1; i >= 0 && b.Lines[i] > line; i-- {
		if p.judgeRow(b, i) != doubt.Foreign {
			return true
		}
	}
	return false
}

// maxRemarks is how many lines of notes may follow a table.
const maxRemarks = 100

// start reads and parses ahead of the consumer, by a bounded amount. Reading has
// its own goroutine, which is not waited for, since a pipe may block it for ever.
func (p *parser) start(next func() (chunk, error), quit <-chan struct{}) <-chan chan *parsed {
	queue := make(chan chan *parsed, min(2*runtime.GOMAXPROCS(0), 32))
	go func() {
		defer close(queue)
		for {
			c, err := next()
			if errors.Is(err, io.EOF) {
				return
			}
			outcome := make(chan *parsed, 1)
			select {
			case queue <- outcome:
			case <-quit:
				return
			}
			if err != nil {
				outcome <- &parsed{err: err}
				return
			}
			go func() { outcome <- p.parse(c) }()
		}
	}()
	return queue
}

// gaps counts the empty rows that have data below them.
type gaps struct{ first, between, trailing int }

func (g *gaps) add(out *parsed) {
	if g.first == 0 && len(out.blankLines) > 0 {
		g.first = out.blankLines[0]
	}
	above := 0
	if out.rows() > 0 {
		above, _ = slices.BinarySearch(out.blankLines, out.Lines[out.rows()-1])
		g.between, g.trailing = g.between+g.trailing+above, 0
	}
	g.trailing += len(out.blankLines) - above
}

func (p *parser) parse(c chunk) *parsed {
	out, width := new(parsed), len(p.names)
	out.Values = make([]float64, 0, min((countLines(c.data)+1)*width, len(c.data)))
	cur := cursor{chunk: c, delimiter: p.delimiter}
	for !cur.done() && cur.line < p.firstLine {
		for last := false; !last; {
			_, last = cur.cell()
		}
	}
	cells, sieve := make([][]byte, len(p.slots)), newSieve(p.filters)
	for !cur.done() && out.err == nil {
		start, n := cur, len(out.Values)
		out.Values = slices.Grow(out.Values, width)[:n+width]
		name, found, whole, err := p.row(&cur, out.Values[n:], cells)
		var date cell.Date
		if p.date != nil {
			date = p.date(name)
		}
		if cur.unclosed {
			err = p.errorAt(start.line, "", "a quote is never closed")
		} else if err != nil || found == 0 || !date.Known() && (p.date != nil || p.mayBeTotal(start, cells)) {
			// Only a line that is odd in some way is read again, to see if it is data at all.
			start.data = c.data[start.at:cur.at]
			records := readRecords(nil, start.chunk, p.delimiter, 1)
			if len(records) == 0 || records[0].width() == 0 {
				out.Values, out.blankLines = out.Values[:n], append(out.blankLines, start.line)
				continue
			}
			if !date.Known() && p.isRemark(records[0], err != nil, cells) {
				out.Values, out.remarks = out.Values[:n], append(out.remarks, records[0])
				continue
			}
			if err != nil && found == 0 && p.isHeading(records[0]) {
				err, whole = p.errorAt(start.line, "", "these are names, not numbers; "+anotherTable), false
			}
		}
		if whole && !cur.unclosed && !sieve.passes(cells) {
			out.Values, out.unwanted = out.Values[:n], out.unwanted+1
			continue
		}
		if out.err = err; err != nil {
			out.Values = out.Values[:n]
			break
		}
		out.Lines = append(out.Lines, start.line)
		for _, k := range p.keys {
			out.keys = append(out.keys, cells[k.place])
		}
		if p.labels >= 0 {
			out.Labels = append(out.Labels, name)
		}
		if p.date != nil {
			out.dates = append(out.dates, date)
		}
	}
	return out
}

// row reads one record into values, and the text of its tapped columns into cells.
// It returns the label, how many numbers it found, and whether each cell had its
// column. It leaves the cursor at the next record even after an error.
func (p *parser) row(cur *cursor, values []float64, cells [][]byte) (name string, found int, whole bool, err error) {
	line, j, whole := cur.line, 0, true
	for last := false; !last; j++ {
		slot, tapped := vacant, false
		if j < len(p.slots) {
			slot, tapped = p.slots[j], p.tapped[j]
		}
		if slot >= 0 && !tapped && p.mark != cell.Mark(p.delimiter) {
			value, n := cell.Plain(cur.data[cur.at:], byte(p.mark))
			if end := cur.at + n; n > 0 && p.mark != cell.EitherMark && (end == len(cur.data) || cur.ends(cur.data[end])) {
				values[slot], cur.at = value, end
				last = cur.step()
				found++
				continue
			}
		}
		var raw []byte
		if raw, last = cur.cell(); tapped {
			cells[j] = raw
		}
		switch {
		case slot == labelled:
			name = trimmed(raw)
		case slot == unused || err != nil:
		case slot == words:
			if text := trimmed(raw); isNumber(text) {
				err = p.errorAt(line, "", "cell %d holds the number %s, below text; correct the column, or leave it out with --exclude", j+1, brief(text))
			}
		case slot == vacant:
			if text := trimmed(raw); text != "" {
				whole, err = false, p.errorAt(line, "", "cell %d, %q, has no column name above it%s", j+1, brief(text), commaHint(p.delimiter))
			}
		default:
			if values[slot], err = p.number(raw, line, slot); !math.IsNaN(values[slot]) {
				found++
			}
		}
	}
	clear(cells[min(j, len(cells)):])
	for _, slot := range p.slots[min(j, len(p.slots)):] {
		if slot >= 0 {
			values[slot] = math.NaN()
		}
		if slot != vacant && !p.sheet && err == nil {
			whole, err = false, p.errorAt(line, "", "there are %s, but %d columns", count(j, "cell"), len(p.slots))
		}
	}
	return name, found, whole, err
}

// number reads a cell that the fast path has passed over. A missing one is NaN.
func (p *parser) number(raw []byte, line, slot int) (float64, error) {
	if value, n := cell.Plain(raw, byte(p.mark)); n > 0 && n == len(raw) && p.mark != cell.EitherMark {
		return value, nil
	}
	text := trimmed(raw)
	if value, ok := cell.Flag(text); ok && p.flags[slot] {
		return value, nil
	}
	value, err := cell.Number(text, p.mark)
	hint := ""
	switch {
	case err == nil:
		return value, nil
	case errors.Is(err, cell.ErrMissing):
		return math.NaN(), nil
	case text == uncalculated:
		return math.NaN(), p.errorAt(line, p.names[slot], "its formula has%s", neverCalculated)
	case errors.Is(err, cell.ErrAmbiguous):
		hint = "; say which with --decimal point or --decimal comma"
	case cell.MarkOf(text) == cell.Comma:
		hint = " with a decimal point, as the others are; if the mark is a comma, give --decimal comma"
	case cell.MarkOf(text) == cell.Point:
		hint = " with a decimal comma, as the others are; if the mark is a point, give --decimal point"
	case strings.HasPrefix(text, "#"):
		hint = " but a spreadsheet's error; correct it, or empty the cell and give --missing drop"
	}
	return math.NaN(), p.errorAt(line, p.names[slot], "%q %v%s", brief(text), err, hint)
}

func commaHint(delimiter byte) string {
	if delimiter == ',' {
		return "; if commas stand within numbers, quote those, or give --decimal comma or --delimiter"
	}
	return ""
}

// isRemark reports whether a record is words where a row should be, or a summary
// that the later stages would not know by its label.
func (p *parser) isRemark(r record, faulty bool, cells [][]byte) bool {
	first := r.cells[slices.IndexFunc(r.cells, func(text string) bool { return text != "" })]
	summary := doubt.IsTotal(first) || faulty && p.rows != nil && p.rows.Judge(first) == doubt.Foreign
	if summary && !p.keeps(first) && (faulty || p.Labels == "" && p.unlabelled(cells) && (p.labels < 0 || r.cell(p.labels) != first)) {
		return true
	}
	lone := r.width() == 1 && len(p.slots) > 1 || strings.HasPrefix(first, "```")
	return lone && kindOf(first) == texts && !unicode.IsDigit(rune(first[0])) && (faulty || p.date != nil || p.labels < 0)
}

// unlabelled is false only for a row of a long table that has its keys.
func (p *parser) unlabelled(cells [][]byte) bool {
	return p.Long == nil || slices.ContainsFunc(p.keys[:p.ownKeys], func(k *key) bool { return len(bytes.TrimSpace(cells[k.place])) == 0 })
}

// mayBeTotal is a quick look at the first cell of a record.
func (p *parser) mayBeTotal(cur cursor, cells [][]byte) bool {
	if !p.unlabelled(cells) {
		return false
	}
	first, _ := cur.cell()
	return len(first) < 16 && !bytes.ContainsAny(first, "0123456789") && doubt.IsTotal(string(first))
}

// isHeading reports whether a record has names where the numbers belong.
func (p *parser) isHeading(r record) bool {
	var numeric []int
	for j, slot := range p.slots {
		if slot >= 0 {
			numeric = append(numeric, j)
		}
	}
	return namesAbove(r, numeric) >= 2
}
