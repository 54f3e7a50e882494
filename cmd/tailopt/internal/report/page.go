package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"strconv"
	"strings"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

var (
	//go:embed page.html
	layoutText string
	//go:embed page.css
	style string

	layout = sync.OnceValue(func() *template.Template {
		return template.Must(template.New("page").Funcs(template.FuncMap{
			"style": func() template.CSS { return template.CSS(style) },
			"plain": terminal.Safe,
		}).Parse(layoutText))
	})
)

// openRows is the length past which a table starts folded.
const openRows = 30

// A Page is a report, ready to be written.
type Page struct {
	Title string
	// Subject says what was worked on, such as the name of a file, and Footer by what.
	Subject, Footer string
	Status          string
	// Sound reports that the status is nothing to worry about.
	Sound    bool
	Notices  []string
	Figures  []figure
	Sections []*section
	// asked is the problem or request, for Sign.
	asked proto.Message
}

// A figure is a headline number.
type figure struct{ Name, Value, Remark string }

type section struct {
	Heading string
	Blocks  []block
}

// A block is one of a paragraph, a row of charts, a table, a list, facts or code.
type block struct {
	Text   string
	Charts []drawing
	Table  *table
	Items  []string
	Facts  [][2]string
	Code   []string
}

type table struct {
	// Fold labels a table that starts folded.
	Fold    string
	Titles  []string
	Numeric []bool
	Rows    [][]string
}

// Write writes the page as HTML.
func (p *Page) Write(w io.Writer) error { return layout().Execute(w, p) }

// Heading starts a section.
func (p *Page) Heading(format string, args ...any) {
	p.Sections = append(p.Sections, &section{Heading: fmt.Sprintf(format, args...)})
}

// Paragraph adds prose to the current section.
func (p *Page) Paragraph(format string, args ...any) {
	p.add(block{Text: fmt.Sprintf(format, args...)})
}

// Table adds a table to the current section. A long one starts folded.
func (p *Page) Table(titles []string, rows [][]string) {
	fold := ""
	if len(rows) > openRows {
		fold = "All " + summary.Plural(len(rows), "row")
	}
	p.foldedTable(fold, titles, rows)
}

func (p *Page) foldedTable(fold string, titles []string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	t := &table{Fold: fold, Titles: titles, Rows: rows, Numeric: make([]bool, len(titles))}
	for _, row := range rows {
		for j := 1; j < len(row); j++ {
			_, err := strconv.ParseFloat(strings.NewReplacer(",", "", "%", "").Replace(row[j]), 64)
			t.Numeric[j] = t.Numeric[j] || err == nil || row[j] == terminal.Absent
		}
	}
	p.add(block{Table: t})
}

// charts adds those that are not nil, so many to a row.
func (p *Page) charts(across int, charts ...*chart) {
	var drawings []drawing
	for _, c := range charts {
		if c != nil {
			drawings = append(drawings, c.draw(across))
		}
	}
	if len(drawings) > 0 {
		p.add(block{Charts: drawings})
	}
}

func (p *Page) add(b block) {
	last := p.Sections[len(p.Sections)-1]
	last.Blocks = append(last.Blocks, b)
}

// figure adds a headline number, if it is known.
func (p *Page) figure(name string, value *float64, remark string) {
	if value != nil {
		p.Figures = append(p.Figures, figure{name, terminal.Number(*value), remark})
	}
}

func (p *Page) setStatus(status pb.SolveStatus, stop pb.StopReason) {
	p.Status, p.Sound = summary.StatusWord(status), status == pb.SolveStatus_SOLVE_STATUS_OPTIMAL
	if stop != pb.StopReason_STOP_REASON_UNSPECIFIED {
		p.Status, p.Sound = p.Status+", "+summary.StopWords(stop), false
	}
}

func (p *Page) notify(texts ...string) {
	for _, text := range texts {
		if text != "" {
			p.Notices = append(p.Notices, summary.Capital(text))
		}
	}
}
