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
		case err != nil || s.incomplete == 0:
			return err
		case !l.DropMissing:
			return s.refusal("")
		case s.incomplete == s.rows:
			return l.errorf("every scenario touches a missing cell, so none is left%s", s.culprits())
		}
		l.notef("dropped %d of %s for a missing cell%s", s.incomplete, count(s.rows, "scenario"), s.culprits())
		return nil
	})
}

// add takes in a row, and reports whether it is complete.
func (s *survey) add(b *batch, i int) bool {
	row := b.row(i)
	s.rows++
	whole := !slices.ContainsFunc(row, math.IsNaN)
	if whole && s.rows-s.incomplete > 1 {
		return true // and every column has been listed
	}
	here := dated{b.Lines[i], b.label(i)}
	for j, value := range row {
		c := &s.columns[j]
		if !math.IsNaN(value) {
			c.listed = cmp.Or(c.listed, here)
			continue
		}
		if c.missing++; c.listed.line == 0 {
			c.leading++
		}
		if s.first.line == 0 {
			s.first, s.firstColumn = here, j
		}
	}
	if !whole {
		s.incomplete++
	}
	return whole
}

func (s *survey) refusal(extent string) error {
	line, column := s.first.line, s.firstColumn
	if j := slices.IndexFunc(s.unopened, math.IsNaN); j >= 0 {
		line, column = s.opening.line, j
	}
	return s.errorAt(line, s.names[column], "the cell is missing; --missing drop would drop %d of %s%s%s",
		s.incomplete, extent, count(s.rows, "scenario"), s.culprits())
}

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
