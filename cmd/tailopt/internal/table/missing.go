package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// surveyCells is how far a file is read past a missing cell, to say what
// dropping would cost, before it is refused.
const surveyCells = 20_000_000

// survey counts the scenarios that touch a missing cell.
type survey struct {
	*layout
	rows, incomplete int
	// idleGaps counts the scenarios that lack only what is not held.
	idleGaps int
	// first is the earliest missing cell.
	first       dated
	firstColumn int
	columns     []absence
}

// absence is what one column lacks.
type absence struct {
	// leading counts the scenarios before the first that it has, which is listed.
	leading int
	listed  dated
	missing int
}

// complete drops the scenarios that touch a missing cell, or refuses the file.
func (l *layout) complete(in batches) batches {
	return stage(func(emit func(*batch) error) error {
		s := survey{layout: l, columns: make([]absence, len(l.names))}
		surveyed := 0
		err := each(in, func(b *batch) error {
			b.keep(func(i int) bool { return s.add(b, i) })
			if l.DropMissing || s.incomplete == 0 {
				return emit(b)
			}
			if surveyed = cmp.Or(surveyed, s.rows); (s.rows-surveyed)*len(l.names) > surveyCells {
				return s.refusal("the first ")
			}
			return nil
		})
		switch {
		case err != nil:
			return err
		case s.incomplete == 0:
			if s.idleGaps > 0 {
				l.notef("columns that are not held have gaps in %s, which does no harm", count(s.idleGaps, "scenario"))
			}
			return nil
		case !l.DropMissing:
			return s.refusal("")
		case s.incomplete == s.rows:
			return l.errorf("every scenario touches a missing cell, so none is left%s", s.culprits())
		}
		l.tally.drop(s.incomplete, missingCell)
		l.notef("dropped %d of %s for a missing cell%s", s.incomplete, count(s.rows, "scenario"), s.culprits())
		return nil
	})
}

// add takes in a row, and reports whether it is complete.
func (s *survey) add(b *batch, i int) bool {
	row := b.row(i)
	s.rows++
	whole := !slices.ContainsFunc(row, math.IsNaN)
	if whole && s.rows-s.incomplete-s.idleGaps > 1 {
		return true // and every column has been listed
	}
	here := dated{b.Lines[i], b.label(i)}
	blocked := false
	for j, value := range row {
		c := &s.columns[j]
		if !math.IsNaN(value) {
			c.listed = cmp.Or(c.listed, here)
			continue
		}
		if c.missing++; c.listed.line == 0 {
			c.leading++
		}
		if s.isIdle(j) {
			row[j] = 0
		} else if blocked = true; s.first.line == 0 {
			s.first, s.firstColumn = here, j
		}
	}
	if blocked {
		s.incomplete++
	} else if !whole {
		s.idleGaps++
	}
	return !blocked
}

func (s *survey) refusal(extent string) error {
	line, column := s.first.line, s.firstColumn
	for j, price := range slices.Backward(s.unopened) {
		if math.IsNaN(price) && !s.isIdle(j) {
			line, column = s.opening.line, j
		}
	}
	if s.absent == addsUp {
		return s.errorAt(line, s.names[column], "the cell is absent or empty; %s", s.absent)
	}
	return s.errorAt(line, s.names[column], "the cell is missing; %s--missing drop would drop %d of %s%s%s",
		s.absent, s.incomplete+s.idleGaps, extent, count(s.rows, "scenario"), s.culprits())
}

// The advice for the gaps of a long table, by what is known of its values.
const (
	addsUp = "if a row that is not there means no gain or loss, give --absent zero"
	mayAdd = addsUp + "; if it means that the value is not known, "
)

// culprits names the columns that cost the most scenarios.
func (s *survey) culprits() string {
	var order []int
	for j, c := range s.columns {
		if c.missing > 0 {
			order = append(order, j)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return s.columns[b].missing - s.columns[a].missing })
	const most = 10
	var parts []string
	for _, j := range order[:min(len(order), most)] {
		switch c := s.columns[j]; {
		case c.listed.line == 0:
			parts = append(parts, fmt.Sprintf("%q has no values", s.names[j]))
		case c.leading > 0:
			when := cmp.Or(brief(c.listed.label), fmt.Sprintf("%s %d", s.unit, c.listed.line))
			parts = append(parts, fmt.Sprintf("%q starts late, at %s, and costs %d", s.names[j], when, c.missing))
		default:
			parts = append(parts, fmt.Sprintf("%q costs %d", s.names[j], c.missing))
		}
	}
	if len(order) > most {
		parts = append(parts, fmt.Sprintf("%d more have gaps", len(order)-most))
	}
	return " (" + strings.Join(parts, "; ") + "); --exclude leaves a column out"
}
