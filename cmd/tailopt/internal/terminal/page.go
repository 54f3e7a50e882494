package terminal

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/mattn/go-runewidth"
)

const (
	indent = "  "
	gutter = "  "
	// paragraphWidth is where prose wraps.
	paragraphWidth = 79
)

// Page writes a result as headings, facts, tables and paragraphs.
type Page struct {
	out     io.Writer
	styled  bool
	started bool
	err     error
}

// NewPage returns a page that writes to out, with bold headings on a terminal.
func NewPage(out io.Writer) *Page { return &Page{out: out, styled: styled(out)} }

// Err returns the first error in writing.
func (p *Page) Err() error { return p.err }

func (p *Page) line(text string) {
	if p.started = true; p.err == nil {
		_, p.err = fmt.Fprintln(p.out, strings.TrimRight(text, " "))
	}
}

func (p *Page) style(code, text string) string {
	if !p.styled {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}

// Heading starts a section.
func (p *Page) Heading(format string, args ...any) {
	if p.started {
		p.line("")
	}
	p.line(p.style("1", Safe(fmt.Sprintf(format, args...))))
}

// Paragraph writes prose, wrapped.
func (p *Page) Paragraph(format string, args ...any) {
	line := indent
	for _, word := range strings.Fields(Safe(fmt.Sprintf(format, args...))) {
		if line != indent && runewidth.StringWidth(line+word) > paragraphWidth {
			p.line(line)
			line = indent
		}
		line += word + " "
	}
	p.line(line)
}

// Facts writes pairs of a name and a value, one pair a line. A pair whose value
// is empty is left out.
func (p *Page) Facts(pairs ...string) {
	var rows [][]string
	for i := 0; i+1 < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			rows = append(rows, pairs[i:i+2])
		}
	}
	columns := measure(rows)
	for _, row := range rows {
		p.line(indent + runewidth.FillRight(Safe(row[0]), columns[0].width) + gutter + Safe(row[1]))
	}
}

// Table writes rows under their column titles. Text is set flush left, and
// numbers on their decimal points.
func (p *Page) Table(titles []string, rows [][]string) {
	columns := measure(rows)
	for j, title := range titles {
		if j == len(columns) {
			columns = append(columns, column{})
		}
		columns[j].width = max(columns[j].width, columns[j].whole+columns[j].fraction, runewidth.StringWidth(Safe(title)))
	}
	p.line(p.style("2", strings.TrimRight(layOut(columns, titles), " ")))
	for _, row := range rows {
		p.line(layOut(columns, row))
	}
}

// Ledger is a table whose rows are written as they come, so the widths of its
// columns are fixed beforehand.
type Ledger struct {
	page    *Page
	columns []column
}

// Ledger writes the titles of a table. Each column is set flush right, at least
// as wide as its title and its entry in widths.
func (p *Page) Ledger(titles []string, widths []int) *Ledger {
	l := &Ledger{page: p}
	for j, title := range titles {
		l.columns = append(l.columns, column{width: max(widths[j], runewidth.StringWidth(Safe(title))), numeric: true})
	}
	p.line(p.style("2", layOut(l.columns, titles)))
	return l
}

// Row writes the next row.
func (l *Ledger) Row(cells ...string) { l.page.line(layOut(l.columns, cells)) }

// column is how wide a column's cells are, and their parts on either side of
// the decimal point.
type column struct {
	width, whole, fraction int
	numeric                bool
}

var figure = regexp.MustCompile(`^([-+]?[0-9][0-9,]*|-)((?:\.[0-9]+)?(?:e[-+][0-9]+)?%?)$`)

func measure(rows [][]string) (columns []column) {
	for _, row := range rows {
		for j, text := range row {
			if j == len(columns) {
				columns = append(columns, column{numeric: true})
			}
			c := &columns[j]
			c.width = max(c.width, runewidth.StringWidth(Safe(text)))
			if parts := figure.FindStringSubmatch(text); parts != nil {
				c.whole, c.fraction = max(c.whole, len(parts[1])), max(c.fraction, len(parts[2]))
			} else if text != "" {
				c.numeric = false
			}
		}
	}
	return columns
}

func layOut(columns []column, cells []string) string {
	padded := make([]string, len(cells))
	for j, text := range cells {
		text = Safe(text)
		switch {
		case j >= len(columns):
		case !columns[j].numeric:
			text = runewidth.FillRight(text, columns[j].width)
		default:
			if parts := figure.FindStringSubmatch(text); parts != nil {
				text += strings.Repeat(" ", max(columns[j].fraction-len(parts[2]), 0))
			}
			text = runewidth.FillLeft(text, columns[j].width)
		}
		padded[j] = text
	}
	return indent + strings.Join(padded, gutter)
}
