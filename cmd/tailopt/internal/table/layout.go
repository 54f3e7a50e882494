package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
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
	labels      int
	labelName   string
	labelColumn column
	// counted is set if the labels only number the rows.
	counted bool
	// date reads a label. It is nil unless the labels are dates.
	date func(string) cell.Date

	// rows judges the labels. It is nil if there are none.
	rows *doubt.Labels
	// flags marks the places in a row where TRUE and FALSE are 1 and 0.
	flags map[int]bool

	// keys are the columns that may say what a row is about, and filters those that --where tests.
	keys    []*key
	filters []*filter
	// ownKeys is how many of the keys --long names. They come first.
	ownKeys int
	screening
	// excludedLater has the entries of --exclude that wait for the table to be pivoted.
	excludedLater []string
	// sparse is set if the rows come sparse, and need no further stage. Total is
	// how many will come, or zero.
	sparse bool
	total  int

	// idle marks the instruments whose gaps do not matter.
	idle []bool
	// absent is the advice for a gap in a long table that lacks some rows.
	absent string
	// opening is the first row of prices, and unopened is NaN for each that it
	// lacks. Closing has the latest price of each instrument.
	opening           dated
	unopened, closing []float64
}

func (l *layout) isIdle(j int) bool { return j < len(l.idle) && l.idle[j] }

func (l *layout) instruments() []string {
	if l.Probabilities != "" {
		return l.names[:len(l.names)-1]
	}
	return l.names
}

// arrange applies the options to the columns of a file.
func (o *origin) arrange(columns []column) (l *layout, err error) {
	if len(columns) > maxColumns {
		return nil, o.errorf("%d columns are more than the limit of %d", len(columns), maxColumns)
	}
	if err := o.chooseField(columns); err != nil {
		return nil, err
	}
	l = &layout{origin: o, labels: -1, slots: slices.Repeat([]int{unused}, len(columns))}
	c := o.newClaims(columns)
	if l.excludedLater, err = c.exclude(); err != nil {
		return nil, err
	}
	if l.filters, err = c.filters(); err != nil {
		return nil, err
	}
	if o.Long != nil {
		return l, l.arrangeLong(c)
	}
	return l, l.arrangeWide(c)
}

func (l *layout) arrangeWide(c *claims) error {
	chosen, err := c.claim("the columns to use", l.Columns...)
	if err != nil {
		return err
	}
	var weights []int
	if l.Probabilities != "" {
		if weights, err = c.claim("--probabilities", l.Probabilities); err != nil {
			return err
		}
	}
	if l.Labels != "" && l.Labels != NoLabels {
		found, err := c.claim("--labels", l.Labels)
		if err != nil {
			return err
		}
		l.setLabels(found[0], c.columns[found[0]])
	}
	for _, f := range l.filters {
		// A column in which every row has the same value has nothing more to say.
		if len(f.wanted) == 1 && c.uses[f.place] == "" {
			c.uses[f.place] = filtered
		}
	}
	if l.Labels == "" {
		l.findLabels(c.columns, c.uses)
	}

	verdicts := l.judgeColumns(c)
	if len(l.Columns) > 0 {
		l.names = slices.Clone(l.Columns)
	} else if chosen, err = l.findInstruments(c, verdicts); err != nil {
		return err
	}
	if err := l.checkInstruments(c.columns); err != nil {
		return err
	}
	for _, j := range weights {
		chosen, l.names = append(chosen, j), append(l.names, c.columns[j].name)
	}
	l.flags = map[int]bool{}
	for slot, j := range chosen {
		if l.slots[j] >= 0 {
			return l.errorAt(0, c.columns[j].name, "it is named twice")
		}
		if l.slots[j] = slot; c.columns[j].flag {
			l.flags[slot] = true
		}
	}
	l.watchKeys(c, verdicts)
	return nil
}

// findLabels takes the first column for labels if it looks the part, and
// otherwise the first column of dates. Dates keep their place even when they are
// excluded, since the order of the rows depends on them.
func (l *layout) findLabels(columns []column, claims map[int]string) {
	leading := slices.IndexFunc(columns, func(c column) bool { return c.name != "" || c.kind != blanks })
	found := -1
	for j, c := range columns {
		if use := claims[j]; use != "" && (use != excluded && use != filtered || !c.dated()) {
			continue
		}
		if c.pivoted || c.kind == numbers && l.keepsColumn(c.name) {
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
		l.later(func() {
			l.notef("column %q is read as labels, not as an instrument; if it is one, give --labels none", c.name)
		})
	}
	l.setLabels(found, c)
}

func (l *layout) setLabels(j int, c column) {
	l.labels, l.labelName, l.slots[j] = j, c.name, labelled
	l.counted, l.labelColumn = c.counter, c
	switch {
	case c.kind == dates || c.dated() && cell.ParseDate(c.example).Known():
		l.date = cell.ParseDate
	case c.dated():
		l.date = cell.ParseSerial
	}
	l.rows = doubt.NewLabels(c.sample, l.date != nil)
}

// dated reports whether a column holds dates, as such or as numbers.
func (c column) dated() bool {
	switch c.kind {
	case dates:
		return true
	case numbers:
		return named(c.name, "date dates datum fecha datetime timestamp tradedate asofdate yyyymmdd yyyymm") ||
			c.counter && (named(c.name, "time day week month year period data") || cell.ParseDate(c.example).Known())
	case blanks, texts:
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

// findInstruments takes every column that has no other use. A fault that a long
// table would explain waits until the rows have been screened.
func (l *layout) findInstruments(claims *claims, verdicts []doubt.Verdict) (chosen []int, err error) {
	seen := map[string]int{}
	for j, c := range claims.columns {
		dummy := c.flag && c.typed && l.Use == Variables
		switch first, repeated := seen[c.name]; {
		case claims.uses[j] != "" || j == l.labels:
		case c.name == "" && c.kind == blanks:
			l.slots[j] = vacant
		case c.index || c.wordy && !dummy || c.kind == dates:
			if c.wordy {
				l.slots[j] = words
			}
			l.later(func() {
				l.notef("column %d, %q, holds labels or text such as %q, and is left out", j+1, c.name, brief(c.example))
			})
		case verdicts[j].Ruling == doubt.Foreign:
			l.later(func() {
				l.notef("column %d, %q, holds %s, and is left out%s", j+1, c.name, verdicts[j].Holds, keepHint(c.name))
			})
		case c.name == "":
			return nil, l.errorf("column %d has values but no name; name it, or give --header if the names are elsewhere", j+1)
		case repeated:
			return nil, l.errorAt(0, c.name, "the name is repeated, in columns %d and %d", first+1, j+1)
		case c.kind == texts && !dummy:
			l.fault = cmp.Or(l.fault, l.textFault(c))
		default:
			if l.Probabilities == "" && named(c.name, "probability probabilities prob weight weights periodweight") {
				l.later(func() {
					l.notef("column %q is read as an instrument; if it weighs the scenarios, give --probabilities %q", c.name, c.name)
				})
			}
			if verdicts[j].Ruling == doubt.Doubtful {
				l.doubtful = append(l.doubtful, doubtfulColumn{c, verdicts[j].Holds})
			}
			seen[c.name] = j
			chosen, l.names = append(chosen, j), append(l.names, c.name)
		}
	}
	if len(chosen) == 0 {
		return nil, cmp.Or(l.fault, l.errorf("no column of numbers is left; if the cells run together, give --delimiter"))
	}
	if c := claims.columns[chosen[0]]; c.counter && l.labels < 0 && l.Labels == "" && verdicts[chosen[0]].Ruling == doubt.Sound && !l.keepsColumn(c.name) {
		l.later(func() {
			l.notef("column %q looks like a count or a date, but is read as an instrument; if it is not one, give --labels %q", c.name, c.name)
		})
	}
	return chosen, nil
}

func (l *layout) textFault(c column) error {
	if c.example == uncalculated {
		return l.errorAt(0, c.name, "its formulas have%s", neverCalculated)
	}
	return l.errorAt(0, c.name, "it holds text such as %q, not numbers; leave it out with --exclude %q", brief(c.example), c.name)
}

// defaultName is the name of an instrument in a file without names.
func defaultName(j int) string { return fmt.Sprintf("x%d", j) }
