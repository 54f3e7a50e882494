package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// Slots of a layout that are not places in a row.
const (
	unused   = -1
	labelled = -2
	vacant   = -3 // has neither a name nor values, and must stay so
	words    = -4 // is left out for holding no number, and must stay so
)

// layout says what becomes of each column of a file.
type layout struct {
	*origin
	// slots maps each column of the file to its place in a row.
	slots []int
	// names has the instruments, then the probabilities if there are any.
	names []string
	// labels is the column of the file that holds them, or -1.
	labels    int
	labelName string
	// counted is set if the labels only number the rows.
	counted bool
	// date reads a label. It is nil unless the labels are dates.
	date func(string) cell.Date

	// opening is the first row of prices, and unopened is NaN for each that it lacks.
	opening  dated
	unopened []float64
}

func (l *layout) instruments() []string {
	if l.Probabilities != "" {
		return l.names[:len(l.names)-1]
	}
	return l.names
}

// arrange applies the options to the columns of a file.
func (o *origin) arrange(columns []column) (*layout, error) {
	if len(columns) > maxColumns {
		return nil, o.errorf("%d columns are more than the limit of %d", len(columns), maxColumns)
	}
	l := &layout{origin: o, labels: -1, slots: slices.Repeat([]int{unused}, len(columns))}
	names := make([]string, len(columns))
	for j, c := range columns {
		names[j] = c.name
	}
	index := label.NewIndex("column", names)
	claims := map[int]string{}
	claim := func(use string, wanted ...string) (found []int, err error) {
		for _, name := range wanted {
			j, err := index.Find(name)
			if err != nil {
				return nil, o.errorf("%s: %v", use, err)
			}
			if other, taken := claims[j]; taken && other != use {
				return nil, o.errorAt(0, names[j], "it is named both in %s and in %s", other, use)
			}
			claims[j], found = use, append(found, j)
		}
		return found, nil
	}

	for _, list := range o.Exclude {
		excluded := []string{list}
		if !index.Has(list) {
			excluded = strings.Split(list, ",")
		}
		if _, err := claim("--exclude", excluded...); err != nil {
			return nil, err
		}
	}
	chosen, err := claim("the columns to use", o.Columns...)
	if err != nil {
		return nil, err
	}
	var weights []int
	if o.Probabilities != "" {
		if weights, err = claim("--probabilities", o.Probabilities); err != nil {
			return nil, err
		}
	}
	switch o.Labels {
	case NoLabels:
	case "":
		l.findLabels(columns, claims)
	default:
		found, err := claim("--labels", o.Labels)
		if err != nil {
			return nil, err
		}
		l.setLabels(found[0], columns[found[0]])
	}

	if len(o.Columns) > 0 {
		l.names = slices.Clone(o.Columns)
	} else if chosen, err = l.findInstruments(columns, claims); err != nil {
		return nil, err
	}
	for _, j := range weights {
		chosen, l.names = append(chosen, j), append(l.names, names[j])
	}
	for slot, j := range chosen {
		if l.slots[j] >= 0 {
			return nil, o.errorAt(0, names[j], "it is named twice")
		}
		l.slots[j] = slot
	}
	return l, nil
}

// findLabels takes the first column for labels if it looks the part, and
// otherwise the first column of dates. Dates keep their place even when they are
// excluded, since the order of the rows depends on them.
func (l *layout) findLabels(columns []column, claims map[int]string) {
	leading := slices.IndexFunc(columns, func(c column) bool { return c.name != "" || c.kind != blanks })
	found := -1
	for j, c := range columns {
		if use := claims[j]; use != "" && (use != "--exclude" || !c.dated()) {
			continue
		}
		leads := j == leading && (c.kind == texts || c.kind == numbers && c.numbered()) ||
			c.wordy && named(c.name, "scenario label name id")
		switch {
		case (c.dated() || c.index || leads) && found < 0:
			found = j
		case c.dated() && !columns[found].dated() && columns[found].kind == numbers:
			// A frame saved with its row numbers: the dates come second.
			claims[found], found = "row numbers", j
			l.notef("the first column numbers the rows, and is left out")
		}
	}
	if found < 0 {
		return
	}
	c := columns[found]
	if !c.wordy && c.kind != dates && (c.name != "" || strings.Contains(c.example, ".")) && !c.index && len(l.Columns) == 0 {
		l.notef("column %q is read as labels, not as an instrument; if it is one, give --labels none", c.name)
	}
	l.setLabels(found, c)
}

func (l *layout) setLabels(j int, c column) {
	l.labels, l.labelName, l.slots[j] = j, c.name, labelled
	l.counted = c.counter
	switch {
	case c.kind == dates || c.dated() && cell.ParseDate(c.example).Known():
		l.date = cell.ParseDate
	case c.dated():
		l.date = cell.ParseSerial
	}
}

// dated reports whether a column holds dates, as such or as numbers.
func (c column) dated() bool {
	switch c.kind {
	case dates:
		return true
	case numbers:
		return named(c.name, "date dates datum fecha datetime timestamp tradedate asofdate yyyymmdd yyyymm") ||
			c.counter && (named(c.name, "time day week month year period data") || cell.ParseDate(c.example).Known())
	}
	return false
}

// numbered reports whether a leading column of numbers only counts the rows.
func (c column) numbered() bool {
	return c.name == "" || named(c.name, "unnamed:0 scenario scenarioid label id time week month year period") ||
		c.counter && named(c.name, "index row rownames obs observation no no. nr n t # path sim simulation trial")
}

func named(name, choices string) bool {
	return slices.Contains(strings.Fields(choices), strings.ReplaceAll(label.Fold(name), "_", ""))
}

// findInstruments takes every column that has no other use.
func (l *layout) findInstruments(columns []column, claims map[int]string) (chosen []int, err error) {
	seen := map[string]int{}
	for j, c := range columns {
		switch first, repeated := seen[c.name]; {
		case claims[j] != "" || j == l.labels:
		case c.name == "" && c.kind == blanks:
			l.slots[j] = vacant
		case c.index || c.wordy:
			l.slots[j] = words
			if c.index {
				l.slots[j] = unused
			}
			l.notef("column %d, %q, holds labels or text such as %q, and is left out", j+1, c.name, brief(c.example))
		case c.name == "":
			return nil, l.errorf("column %d has values but no name; name it, or give --header if the names are elsewhere", j+1)
		case repeated:
			return nil, l.errorAt(0, c.name, "the name is repeated, in columns %d and %d", first+1, j+1)
		case c.kind == texts || c.kind == dates:
			return nil, l.errorAt(0, c.name, "it holds text such as %q, not numbers; leave it out with --exclude %q", brief(c.example), c.name)
		default:
			if l.Probabilities == "" && named(c.name, "probability probabilities prob weight weights") {
				l.notef("column %q is read as an instrument; if it weighs the scenarios, give --probabilities %q", c.name, c.name)
			}
			seen[c.name] = j
			chosen, l.names = append(chosen, j), append(l.names, c.name)
		}
	}
	if len(chosen) == 0 {
		return nil, l.errorf("no column of numbers is left; if the cells run together, give --delimiter")
	}
	if c := columns[chosen[0]]; c.counter && l.labels < 0 && l.Labels == "" {
		l.notef("column %q looks like a count or a date, but is read as an instrument; if it is not one, give --labels %q", c.name, c.name)
	}
	return chosen, nil
}

// defaultName is the name of an instrument in a file without names.
func defaultName(j int) string { return fmt.Sprintf("x%d", j) }
