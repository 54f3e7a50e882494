package problemfile

import (
	"bytes"
	"cmp"
	"errors"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/scenario"
)

// mapLike matches text that starts as a YAML or JSON map or list does.
var mapLike = regexp.MustCompile(`\A(\s*#.*\n)*\s*([{\[]|---|- |[^\n,;\t]*:\s)`)

// Positions reads a file of positions in gains per unit, keyed by the instruments' own spelling.
func Positions(path string, instruments []string, options Options) (map[string]float64, error) {
	h, err := ReadHoldings(path, instruments, options)
	if err != nil {
		return nil, err
	}
	return h.Positions(Cells{})
}

// Offsets reads a gain for each of some instruments, from any form that positions may have.
func Offsets(path string, instruments []string, options Options) (map[string]float64, error) {
	options.Column = ""
	h, err := ReadHoldings(path, instruments, options)
	if err == nil && h.table != nil {
		err = h.table.offsets()
	}
	if err != nil {
		return nil, err
	}
	return h.values, nil
}

// ReadHoldings reads a file of positions. It may be a CSV file or worksheet with a
// row for each instrument, or a column for each; a YAML or JSON map from names to
// values; or a result in JSON.
func ReadHoldings(path string, instruments []string, options Options) (*Holdings, error) {
	d := newDocument(path, instruments, options)
	data, err := d.load(path)
	if err != nil {
		return nil, err
	}
	h := &Holdings{document: d, values: map[string]float64{}, lines: map[string]int{}}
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
	return h, nil
}

// Holdings is a file of positions that has been read.
type Holdings struct {
	*document
	values map[string]float64
	lines  map[string]int
	// table is set if the values wait for the choice of their column.
	table *statement
}

// Names returns the instruments that the file lists.
func (h *Holdings) Names() []string { return slices.Sorted(maps.Keys(h.values)) }

// Positions returns the amounts by which such cells are to be multiplied.
func (h *Holdings) Positions(cells Cells) (map[string]float64, error) {
	if h.table != nil {
		if err := h.table.positions(cells); err != nil {
			return nil, err
		}
	}
	return h.values, nil
}

func (h *Holdings) add(name string, value float64, line int) (resolved string, err error) {
	// A name that a spreadsheet would take for a formula is saved behind an apostrophe.
	if bare := strings.TrimPrefix(name, "'"); !h.instruments.Has(name) && h.instruments.Has(bare) {
		name = bare
	}
	if name, err = h.instruments.Resolve(name); err != nil {
		return "", h.errorAt(line, "%v", err)
	}
	if first, repeated := h.lines[name]; repeated {
		return "", h.errorAt(line, "%q is repeated from line %d", name, first)
	}
	h.values[name], h.lines[name] = value, line
	return name, nil
}

func (h *Holdings) known(name string) bool {
	return h.instruments.Has(name) || h.instruments.Has(strings.TrimPrefix(name, "'"))
}

func (h *Holdings) readMap(data []byte) error {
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
	entry := func(name, node, side *yaml.Node) error {
		value, err := h.number(node.Value, node.Line, name.Value)
		if err == nil && side != nil {
			value, err = h.signed(value, side.Value, side.Line)
		}
		if err == nil {
			_, err = h.add(name.Value, value, name.Line)
		}
		return err
	}
	switch node.Kind {
	case yaml.MappingNode:
		return h.pairs(node, func(name, value *yaml.Node) error { return entry(name, value, nil) })
	case yaml.SequenceNode:
		for _, item := range node.Content {
			name, value := member(item, "name"), member(item, "value")
			if name == nil || value == nil {
				return h.errorAt(item.Line, "a position in a list needs a name and a value")
			}
			if err := entry(name, value, cmp.Or(member(item, "side"), member(item, "direction"))); err != nil {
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

func (h *Holdings) readTable(data []byte) error {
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
	g := grid{Holdings: h, rows: rows, mark: mark}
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
	*Holdings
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
	_, err = g.add(name, value, line)
	return err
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
	g.table = &statement{grid: g, header: header, names: names}
	for _, row := range g.rows[start:] {
		if name := at(row, names); !g.known(name) && (doubt.IsTotal(name) || strings.HasPrefix(name, "```")) {
			g.skip(row)
		} else if len(header.Cells) > 1 && len(row.Cells) > len(header.Cells) {
			return g.errorAt(row.Line, "there are more cells than column names; if a comma stands within a number, quote it")
		} else if name, err := g.add(name, 0, row.Line); err != nil {
			return err
		} else {
			g.table.body, g.table.held = append(g.table.body, row), append(g.table.held, name)
		}
	}
	return nil
}
