package table

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// filter is all that --where asks of one column.
type filter struct {
	column
	place           int
	wanted, refused []string
	// near is a cell that was left out, though it is a wanted word but for what stands around it.
	near atomic.Pointer[string]
}

func (c *claims) filters() (filters []*filter, err error) {
	for _, asked := range c.Where {
		j, err := c.find(filtered, asked.Column)
		if err != nil {
			return nil, err
		}
		k := slices.IndexFunc(filters, func(f *filter) bool { return f.place == j })
		if k < 0 {
			k, filters = len(filters), append(filters, &filter{column: c.columns[j], place: j})
		}
		if f := filters[k]; asked.Negated {
			f.refused = append(f.refused, asked.Value)
		} else {
			f.wanted = append(f.wanted, asked.Value)
		}
	}
	return filters, nil
}

// sameValue reports whether two cells spell one name, number or date.
func sameValue(a, b string) bool {
	if label.Fold(a) == label.Fold(b) {
		return true
	}
	x, errA := cell.Number(a, cell.EitherMark)
	y, errB := cell.Number(b, cell.EitherMark)
	if errA == nil && errB == nil {
		return x == y && math.Abs(x) < 1<<53 // past which two ids may round alike
	}
	date := cell.ParseDate(a)
	return date.Known() && date == cell.ParseDate(b)
}

// markup is a tag or a terminal's colour code.
var markup = regexp.MustCompile(`<[^>]*>|\x1b\[[0-9;]*m`)

func nearly(text, value string) bool {
	letters := func(text string) string { return strings.Join(label.Words(text), "") }
	return letters(markup.ReplaceAllString(text, "")) == letters(value)
}

// tester applies a filter on one goroutine, and remembers its answers.
type tester struct {
	*filter
	answers map[string]bool
}

const maxAnswers = 1 << 16

func (t tester) passes(raw []byte) bool {
	passed, known := t.answers[string(raw)]
	if !known {
		text := trimmed(raw)
		is := func(value string) bool { return sameValue(text, value) }
		passed = (len(t.wanted) == 0 || slices.ContainsFunc(t.wanted, is)) && !slices.ContainsFunc(t.refused, is)
		if !passed && !isNumber(text) && slices.ContainsFunc(t.wanted, func(value string) bool { return nearly(text, value) }) {
			t.near.CompareAndSwap(nil, &text)
		}
		if len(t.answers) < maxAnswers {
			t.answers[string(raw)] = passed
		}
	}
	return passed
}

type sieve []tester

func newSieve(filters []*filter) (s sieve) {
	for _, f := range filters {
		s = append(s, tester{f, map[string]bool{}})
	}
	return s
}

// passes takes the text of a row by column.
func (s sieve) passes(cells [][]byte) bool {
	for _, t := range s {
		if !t.passes(cells[t.place]) {
			return false
		}
	}
	return true
}

// matching says what the filters, which the formats apply, have left.
func (l *layout) matching(in batches) batches {
	if len(l.filters) == 0 {
		return in
	}
	return stage(func(emit func(*batch) error) error {
		rows := 0
		if err := each(in, func(b *batch) error { rows += b.rows(); return emit(b) }); err != nil {
			return err
		}
		for _, f := range l.filters {
			if near := f.near.Load(); near != nil {
				l.notef("--where leaves out the rows in which %q is %q; if that is a misspelling, correct it", f.name, brief(*near))
			}
		}
		if rows > 0 {
			l.notef("--where keeps %d of %s", rows, count(l.tally.rows, "row"))
			return nil
		}
		var seen []string
		for _, f := range l.filters {
			seen = append(seen, label.List([]string{f.name})+" starts with "+label.List(slices.Compact(slices.Sorted(slices.Values(f.sample)))))
		}
		return l.errorf("no row passes --where; %s", strings.Join(seen, "; "))
	})
}
