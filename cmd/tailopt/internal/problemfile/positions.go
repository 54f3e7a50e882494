package problemfile

import (
	"bytes"
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/scenario"
)

// mapLike matches text that starts as a YAML or JSON map or list does.
var mapLike = regexp.MustCompile(`\A(\s*#.*\n)*\s*([{\[]|---|- |[^\n,;\t]*:\s)`)

// Positions reads a file of positions, keyed by the instruments' own spelling.
// It may be a CSV file or worksheet with a row for each instrument, or a column
// for each; a YAML or JSON map from names to values; or a result in JSON.
func Positions(path string, instruments []string, options Options) (map[string]float64, error) {
	d := newDocument(path, instruments, options)
	data, err := d.load(path)
	if err != nil {
		return nil, err
	}
	h := &holdings{document: d, values: map[string]float64{}, lines: map[string]int{}}
	extension := strings.ToLower(filepath.Ext(strings.TrimSuffix(path, ".gz")))
	quiet := *d
	quiet.Note = nil
	text, err := quiet.text(data)
	if slices.Contains([]string{".json", ".yaml", ".yml"}, extension) || extension != ".csv" && err == nil && mapLike.MatchString(text) {
		err = h.readMap(data)
	} else {
		err = h.readTable(data)
	}
	if err == nil && len(h.values) == 0 {
		err = d.errorAt(0, "there are no positions")
	}
	if err != nil {
		return nil, err
	}
	return h.values, nil
}

// holdings collects positions.
type holdings struct {
	*document
	values map[string]float64
	lines  map[string]int
}

func (h *holdings) add(name string, value float64, line int) error {
	// A name that a spreadsheet would take for a formula is saved behind an apostrophe.
	if bare := strings.TrimPrefix(name, "'"); !h.instruments.Has(name) && h.instruments.Has(bare) {
		name = bare
	}
	name, err := h.instruments.Resolve(name)
	if err != nil {
		return h.errorAt(line, "%v", err)
	}
	if first, repeated := h.lines[name]; repeated {
		return h.errorAt(line, "%q is repeated from line %d", name, first)
	}
	h.values[name], h.lines[name] = value, line
	return nil
}

func (h *holdings) known(name string) bool {
	return h.instruments.Has(name) || h.instruments.Has(strings.TrimPrefix(name, "'"))
}

func (h *holdings) readMap(data []byte) error {
	text, err := h.text(data)
	if err != nil {
		return err
	}
	node, err := h.parse(text)
	if err != nil {
		return err
	}
	if inner := member(node, "positions"); inner != nil && inner.Kind != yaml.ScalarNode {
		node = inner
	}
	entry := func(name, node *yaml.Node) error {
		value, err := h.number(node.Value, node.Line, name.Value)
		if err != nil {
			return err
		}
		return h.add(name.Value, value, name.Line)
	}
	switch node.Kind {
	case yaml.MappingNode:
		return h.pairs(node, entry)
	case yaml.SequenceNode:
		for _, item := range node.Content {
			name, value := member(item, "name"), member(item, "value")
			if name == nil || value == nil {
				return h.errorAt(item.Line, "a position in a list needs a name and a value")
			}
			if err := entry(name, value); err != nil {
				return err
			}
		}
		return nil
	}
	return h.errorAt(node.Line, "positions need a value for each instrument, as in {NAME: 0.5}")
}

func member(node *yaml.Node, key string) *yaml.Node {
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		if node.Content[i].Value == key {
			return node.Content[i+1]
		}
	}
	return nil
}

func (h *holdings) readTable(data []byte) error {
	read := func(sheet string) ([]table.Row, cell.Mark, error) {
		return table.Rows("-", table.Options{Stdin: bytes.NewReader(data), Encoding: h.Encoding, Decimal: h.Decimal, Sheet: sheet})
	}
	rows, mark, err := read("positions")
	if err != nil {
		rows, mark, err = read("")
	}
	if fault, ok := errors.AsType[*scenario.InputError](err); ok {
		fault.Field = strings.Replace(fault.Field, "standard input", h.name, 1)
		fault.Reason = strings.Replace(fault.Reason, "choose one with --sheet", `call the one to read "positions"`, 1)
	}
	if err != nil {
		return err
	}
	g := grid{holdings: h, rows: rows, mark: mark}
	// The header that --output writes is one, even if an instrument is called "value".
	if len(rows) > 1 && slices.Equal(rows[0].Cells, []string{"name", "value", "risk_contribution", "fixed"}) {
		g.rows = nil
		for _, row := range rows[1:] {
			g.rows = append(g.rows, table.Row{Line: row.Line, Cells: row.Cells[:min(len(row.Cells), 2)]})
		}
		return g.down(0)
	}
	// The instruments run down a column, or else along a row.
	for i, row := range rows {
		j := slices.IndexFunc(row.Cells, h.known)
		switch {
		case j < 0:
		case !slices.ContainsFunc(row.Cells, g.isAmount) && i+1 < len(rows) && !slices.ContainsFunc(rows[i+1].Cells, h.known):
			return g.across(i)
		default:
			return g.down(j)
		}
	}
	return g.down(0)
}

// grid is a table of positions.
type grid struct {
	*holdings
	rows []table.Row
	mark cell.Mark
}

func at(row table.Row, j int) string {
	if j >= len(row.Cells) {
		return ""
	}
	return row.Cells[j]
}

func (g grid) isNumber(text string) bool {
	_, err := cell.Number(text, cell.EitherMark)
	return err == nil || errors.Is(err, cell.ErrAmbiguous)
}

// isAmount reports whether text is a number, and not a ticker such as 7203.
func (g grid) isAmount(text string) bool { return g.isNumber(text) && !g.known(text) }

func (g grid) entry(name, text string, line int) error {
	value, err := cell.Number(text, g.mark)
	if err != nil {
		return g.numberError(err, text, line, name)
	}
	return g.add(name, value, line)
}

func (g grid) skip(rows ...table.Row) {
	for _, row := range rows {
		g.noteAt(row.Line, "skipped, as it is not a position: %.40q", strings.Join(row.Cells, " "))
	}
}

// across reads names in one row and values in the next.
func (g grid) across(header int) error {
	names, values := g.rows[header], g.rows[header+1]
	if len(g.rows) > header+2 {
		return g.errorAt(g.rows[header+2].Line, "there is more than one row of positions")
	}
	g.skip(g.rows[:header]...)
	for j := range max(len(names.Cells), len(values.Cells)) {
		if j == 0 && !g.known(at(names, 0)) && (at(names, 0) == "" || !g.isNumber(at(values, 0))) {
			continue // the row's label
		}
		if err := g.entry(at(names, j), at(values, j), values.Line); err != nil {
			return err
		}
	}
	return nil
}

// down reads a row for each instrument, with the names in the given column.
func (g grid) down(names int) error {
	start := slices.IndexFunc(g.rows, func(row table.Row) bool { return g.known(at(row, names)) })
	if start < 0 {
		start = len(g.rows)
	}
	// Rows with numbers above the first known name are misspelt positions, except
	// for the header ",0" that pandas gives a series.
	for start > 0 && at(g.rows[start-1], names) != "" && slices.ContainsFunc(g.rows[start-1].Cells, g.isNumber) {
		start--
	}
	if start == len(g.rows) {
		return g.errorAt(0, "no row has an instrument's name and a number")
	}
	var header table.Row
	if start > 0 {
		header = g.rows[start-1]
		g.skip(g.rows[:start-1]...)
	}
	values, err := g.valueColumn(header, g.rows[start:], names)
	if err != nil {
		return err
	}
	for _, row := range g.rows[start:] {
		if name := at(row, names); !g.known(name) && (table.IsTotal(name) || strings.HasPrefix(name, "```")) {
			g.skip(row)
		} else if len(header.Cells) > 1 && len(row.Cells) > len(header.Cells) {
			return g.errorAt(row.Line, "there are more cells than column names; if a comma stands within a number, quote it")
		} else if err := g.entry(name, at(row, values), row.Line); err != nil {
			return err
		}
	}
	return nil
}

// valueColumn finds the one column of numbers, or the one named for positions.
func (g grid) valueColumn(header table.Row, body []table.Row, names int) (int, error) {
	var numeric, titled []int
	for _, row := range body {
		for j, text := range row.Cells {
			if j != names && g.isNumber(text) && !slices.Contains(numeric, j) {
				numeric = append(numeric, j)
			}
		}
	}
	for j, title := range header.Cells {
		if j != names && slices.Contains([]string{"value", "position", "weight", "quantity", "unit", "holding"}, strings.TrimSuffix(label.Fold(title), "s")) {
			titled = append(titled, j)
		}
	}
	switch {
	case len(titled) == 1:
		return titled[0], nil
	case len(numeric) == 1:
		return numeric[0], nil
	case len(numeric) == 0:
		return names + 1, nil
	}
	return 0, g.errorAt(body[0].Line, `more than one column could hold the positions; keep one, and call it "value"`)
}
