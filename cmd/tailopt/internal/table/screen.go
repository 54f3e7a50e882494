package table

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// screening is what the top of a file suggests, and must wait until its rows have
// shown that it is not a long table, for which the advice would be wrong.
type screening struct {
	notes    []func()
	fault    error
	doubtful []doubtfulColumn
	// amounts names the columns of numbers that are not surely keys.
	amounts []string
	// counters are the instruments that could be keys, by their place in a row.
	counters map[int]column
	// paths is set if a column numbers the paths of a simulation, whose dates repeat.
	paths bool
}

type doubtfulColumn struct {
	column
	holds string
}

func (s *screening) later(note func()) { s.notes = append(s.notes, note) }

// keeps reports whether the user has vouched for a column or a row.
func (l *layout) keeps(name string) bool {
	return slices.ContainsFunc(l.Keep, func(list string) bool {
		return label.Fold(list) == label.Fold(name) || slices.Contains(strings.Split(label.Fold(list), ","), label.Fold(name))
	})
}

func (l *layout) keepsColumn(name string) bool {
	return l.keeps(name) || slices.ContainsFunc(l.Named, func(named string) bool { return label.Fold(named) == label.Fold(name) })
}

func keepHint(name string) string {
	if name == "" {
		return ""
	}
	return "; if it is an instrument, give --keep " + doubt.Shell(name)
}

func (l *layout) screensRows() bool {
	return l.Labels != NoLabels && (l.Use <= Storage || l.Use == Summary && len(l.Columns) == 0)
}

// judgeColumns rules on every column of numbers. Dates that only their values
// show become the labels, if there are no better.
func (l *layout) judgeColumns(c *claims) []doubt.Verdict {
	verdicts := make([]doubt.Verdict, len(c.columns))
	if l.Use == Variables {
		return verdicts
	}
	var judged []doubt.Column
	var places []int
	for j, column := range c.columns {
		if column.kind == numbers && !column.unwanted && j != l.labels && c.uses[j] != "--probabilities" {
			judged, places = append(judged, doubt.Column{Name: column.name, Values: column.values()}), append(places, j)
		}
	}
	leading := slices.IndexFunc(c.columns, func(c column) bool { return c.kind != blanks })
	all := doubt.Columns(judged, l.Prices)
	// A lone column is what the file is about, whatever it is called.
	lone := !slices.ContainsFunc(all, func(v doubt.Verdict) bool { return v.Ruling != doubt.Foreign })
	for k, verdict := range all {
		j := places[k]
		column := c.columns[j]
		if verdict.Ruling != doubt.Foreign || lone {
			l.amounts = append(l.amounts, column.name)
		}
		switch {
		case lone || l.keepsColumn(column.name) || j == leading && l.Labels == NoLabels && column.name != "":
		case l.Use == Summary && column.name != "" || l.Use == Storage && verdict.Holds == doubt.Flags:
		case verdict.Holds == doubt.Dates && l.date == nil && l.Labels == "" && (c.uses[j] == "" || c.uses[j] == excluded):
			if l.labels >= 0 {
				l.slots[l.labels], c.uses[l.labels] = unused, "labels"
			}
			l.setLabels(j, column)
			l.date, l.rows = cell.ParseSerial, doubt.NewLabels(column.sample, true)
			l.later(func() { l.notef("column %q holds dates, and is read as labels%s", column.name, keepHint(column.name)) })
		default:
			verdicts[j] = verdict
		}
	}
	return verdicts
}

// checkInstruments looks at the instruments together, and at what they are called.
func (l *layout) checkInstruments(columns []column) error {
	if l.inOrder() && l.date == nil {
		for _, c := range columns {
			if !doubt.NamesYears(c.name) {
				continue
			}
			if years := c.values(); len(years) > 0 && years[0] > years[len(years)-1] {
				l.fault = cmp.Or(l.fault, l.errorAt(0, c.name, "the newest year comes first; sort the rows oldest first, or give them a column of dates"))
			}
		}
	}
	if l.Use > Storage || len(l.Columns) > 0 || l.rowName != nil {
		return nil
	}
	if l.Upright || !l.sideways() {
		return nil
	}
	return l.errorf("the columns, such as %q, look like scenarios, and the rows like instruments; give --transpose (or --transpose=false if they are not)", l.names[0])
}

// sideways reports whether the instruments seem to be in rows.
func (l *layout) sideways() bool {
	labels := l.labelColumn
	distinct := len(slices.Compact(slices.Sorted(slices.Values(labels.sample)))) == len(labels.sample)
	if l.date != nil || len(l.names) < 3 || !distinct {
		return false
	}
	dated := 0
	for _, name := range l.names {
		if cell.ParseDate(name).Known() {
			dated++
		}
	}
	tickers := labels.kind == texts && !l.rows.Patterned()
	few := len(labels.sample) < min(len(l.names), sampleRows(len(l.slots)))
	numbered := doubt.Counts(column{sample: l.names}.values())
	return 5*dated >= 4*len(l.names) && (tickers || labels.kind == texts && few || len(l.names) >= 20 && l.labels >= 0 && few) ||
		labels.kind == texts && (doubt.NamesInstruments(labels.name) && doubt.NewLabels(l.names, false).Patterned() || tickers && few && numbered)
}

// screen settles the doubts that have waited, and returns the rows again.
func (l *layout) screen(in *input, rows batches) (batches, error) {
	rows, err := l.notLong(in, rows)
	if err = cmp.Or(err, l.fault); err != nil {
		return nil, err
	}
	if l.Held == nil && l.Use <= Storage && len(l.Columns) == 0 {
		if err := cmp.Or(l.fieldsOfTickers(), l.doubtfulColumns()); err != nil {
			return nil, err
		}
	}
	for _, note := range l.notes {
		note()
	}
	if l.Held == nil {
		return rows, nil
	}
	held, err := l.Held(slices.Clone(l.instruments()))
	if !l.DropMissing {
		slices.Sort(held)
		for _, name := range l.instruments() {
			_, found := slices.BinarySearch(held, name)
			l.idle = append(l.idle, !found)
		}
	}
	return rows, err
}

func (l *layout) fieldsOfTickers() error {
	names := slices.DeleteFunc(slices.Clone(l.instruments()), l.keepsColumn)
	prices, found := doubt.Fields(names)
	if !found {
		return nil
	}
	whose := "one ticker"
	if len(prices) > 1 {
		whose = count(len(prices), "ticker")
	}
	return l.errorf("%s are the fields of %s, not instruments; to use the price alone, give --columns %s%s",
		label.List(names), whose, doubt.List(prices...), l.pricesHint(true))
}

func (l *layout) doubtfulColumns() error {
	if len(l.doubtful) == 0 {
		return nil
	}
	var names []string
	for _, c := range l.doubtful {
		names = append(names, doubt.Shell(c.name))
	}
	first, others := l.doubtful[0], ""
	if len(names) > 1 {
		others = ", and so for " + count(len(names)-1, "more column")
	}
	return l.errorAt(0, first.name, "it seems to hold %s (%s, …), not gains%s; give --exclude %s (--keep overrides this for a column that is an instrument)",
		first.holds, strings.Join(first.sample[:3], ", "), others, strings.Join(names, " --exclude "))
}
