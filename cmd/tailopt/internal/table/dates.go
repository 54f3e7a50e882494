package table

import (
	"cmp"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
)

// trend follows a column of dates under one order of day, month and year.
type trend struct {
	// ruledOut is set once a date has had no reading in this order.
	ruledOut bool
	last     int64
	// direction is 1 for oldest first, -1 for newest first, 0 until it shows.
	direction int
	// turn is the first row that goes against the direction.
	turn dated
}

// dated is a row's place and label.
type dated struct {
	line  int
	label string
}

// calendar works out which way the dates of a file run.
type calendar struct {
	*layout
	trends   [cell.Orders]trend
	first    dated
	previous dated
	// seen finds repeats that are not neighbours, among so many dates.
	seen map[cell.Date]int
	// repeat and undated are the first rows of their kind.
	repeat, undated dated
	repeats, twin   int
	// The dates start again, as those of stacked blocks do, if every repeat goes back
	// to the first or on from the last repeat. Draws from history also skip back.
	rows, lastTwin, skips int
	restart               dated
}

const maxSeenDates = 100_000

// chronological checks the dates. If the order of the rows matters, as it does
// for prices, drawdowns and the last scenarios, it puts them oldest first.
func (l *layout) chronological(in batches) batches {
	matters := l.inOrder()
	if l.date == nil {
		if matters && l.labels >= 0 && !l.counted {
			l.notef("the labels are not dates, so the rows are taken to be oldest first")
		}
		return in
	}
	return stage(func(emit func(*batch) error) error {
		c := calendar{layout: l, seen: map[cell.Date]int{}}
		for order := range cell.Orders {
			c.trends[order].ruledOut = l.Dates != nil && *l.Dates != order
		}
		var held spool
		defer held.Close()
		err := each(in, func(b *batch) error {
			for i, date := range b.dates {
				if err := c.add(date, dated{b.Lines[i], b.Labels[i]}); err != nil {
					return err
				}
			}
			if rising, falling := c.directions(); matters && (held.rows > 0 || falling || !rising) {
				return held.add(b)
			}
			return emit(b)
		})
		if err != nil {
			return err
		}
		if c.restart.line > 0 && c.skips == 0 && c.repeats >= 3 && 4*c.repeats >= c.rows && l.screensRows() && !l.paths {
			return l.errorAt(c.restart.line, l.labelName, "the dates start again at %q, so the file stacks several blocks, and no column tells them apart; "+
				"keep one block, or set them side by side (if they are paths of one simulation, --labels none reads each row as a scenario)", c.restart.label)
		}
		rising, falling := c.directions()
		if c.report(); matters && rising && falling && c.moved() {
			return l.errorAt(c.first.line, l.labelName, "dates such as %q run forward or backward, depending on whether the day or the month comes first; say which with --dates dmy, mdy or ymd", c.first.label)
		}
		reversed := matters && falling && !rising
		if reversed {
			l.notef("the newest date comes first, so the rows are read from the bottom up")
		}
		return held.replay(reversed, emit)
	})
}

// add takes in the next date. Faults in the dates are errors for prices, whose
// returns they would spoil, and are otherwise kept for report.
func (c *calendar) add(date cell.Date, row dated) error {
	readable := false
	for order, t := range c.trends {
		readable = readable || date.Valid[order] && !t.ruledOut
	}
	if !readable {
		if c.Prices {
			return c.errorAt(row.line, c.labelName, "%q is not a date like those above it%s", brief(row.label), c.datesHint())
		}
		c.undated = cmp.Or(c.undated, row)
		return nil
	}

	twin, repeated := c.seen[date]
	if row.label == c.previous.label {
		twin, repeated = c.previous.line, true
	}
	if repeated && c.Prices {
		return c.errorAt(row.line, c.labelName, "the date %q is repeated from %s %d; prices need one row for each date", row.label, c.unit, twin)
	}
	if c.rows++; repeated && row.label != c.previous.label {
		if twin == c.first.line {
			c.restart = cmp.Or(c.restart, row)
		} else if twin < c.lastTwin {
			c.skips++
		}
		c.lastTwin = twin
	}
	if repeated {
		c.repeats++
		c.repeat, c.twin = cmp.Or(c.repeat, row), cmp.Or(c.twin, twin)
	} else if len(c.seen) < maxSeenDates {
		c.seen[date] = row.line
	}

	for order := range c.trends {
		t := &c.trends[order]
		t.ruledOut = t.ruledOut || !date.Valid[order]
		if step := cmp.Compare(date.Time[order], t.last); c.first.line > 0 && step != 0 {
			if t.direction = cmp.Or(t.direction, step); step != t.direction {
				t.turn = cmp.Or(t.turn, row)
			}
		}
		t.last = date.Time[order]
	}
	c.first, c.previous = cmp.Or(c.first, row), row
	if turn := c.turn(); turn.line > 0 && c.Prices {
		return c.errorAt(turn.line, c.labelName, "the date %q is out of order; sort the prices by date%s", turn.label, c.datesHint())
	}
	return nil
}

func (c *calendar) datesHint() string {
	if c.Dates != nil {
		return ", or check --dates"
	}
	return ""
}

// directions reports whether the dates so far can be read as oldest first, and
// as newest first.
func (c *calendar) directions() (rising, falling bool) {
	for _, t := range c.trends {
		if !t.ruledOut && t.turn.line == 0 {
			rising, falling = rising || t.direction >= 0, falling || t.direction <= 0
		}
	}
	return rising, falling
}

// moved reports whether there have been two different dates.
func (c *calendar) moved() bool { return len(c.seen) > 1 }

// turn returns the row by which every reading is out of order, if there is one.
func (c *calendar) turn() (latest dated) {
	for _, t := range c.trends {
		switch {
		case t.ruledOut:
		case t.turn.line == 0:
			return dated{}
		case t.turn.line > latest.line:
			latest = t.turn
		}
	}
	return latest
}

func (c *calendar) report() {
	if c.undated.line > 0 {
		c.noteAt(c.undated.line, "%q is not a date like those above it; the row is kept", brief(c.undated.label))
	}
	if c.repeats > 0 {
		c.noteAt(c.repeat.line, "the date %q is repeated from %s %d (%s in all); every row is kept", c.repeat.label, c.unit, c.twin, count(c.repeats, "repeat"))
	}
	if turn := c.turn(); turn.line > 0 && c.Last > 0 {
		c.noteAt(turn.line, "the date %q is out of order, so --last keeps the last rows of the file", turn.label)
	} else if turn.line > 0 && c.Periods && !c.paths {
		c.noteAt(turn.line, "the date %q is out of order, and drawdowns follow the rows of the file; sort them by date, or set path_length if they are several paths", turn.label)
	}
}
