package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/pivot"
)

// grid is a wide table made of the cells of a long or transposed one.
type grid struct {
	*layout
	cells *pivot.Cells
	// place has the row for the Row of each cell, and slots the place in it for the
	// Column. Cells that are left out go to the row after the last.
	place []int32
	slots []int
	// Of the rows, given have cells and the rest are padding.
	rows, given int
	label       func(row int) string
	weights     []float64
	// sorted is set if the labels have given the order, and skips if they count with gaps.
	sorted, skips bool
	// repeated returns nil if a second value for a cell is to be added to the first.
	repeated func(row, slot int) error
}

// arrange applies to the pivoted columns the options that choose among instruments.
func (g *grid) arrange(from *layout, options Options, labels column, names []string) (_ *layout, err error) {
	o := *from.origin
	o.Options = options
	o.Long, o.Transpose, o.Where, o.Field, o.Labels, o.Exclude = nil, false, nil, "", "", from.excludedLater
	o.rowName = func(line int) string {
		if name := g.label(line - 1); name != "" {
			return fmt.Sprintf("scenario %q", brief(name))
		}
		return fmt.Sprintf("scenario %d", line)
	}
	labels.index = true
	columns := []column{labels}
	for _, name := range names {
		columns = append(columns, column{name: name, kind: numbers, pivoted: true})
	}
	g.layout, err = o.arrange(columns)
	return g.layout, err
}

// dense yields whole rows, with zero or NaN for an absent cell.
func (g *grid) dense() batches {
	width, absent := len(g.names), math.NaN()
	if g.AbsentZero {
		absent = 0
	}
	return stage(func(emit func(*batch) error) error {
		step, seen := max(batchCells/width, 64), make([]int, width)
		var b *batch
		return g.cells.Group(g.place, g.rows+1, func(row int, cells []pivot.Cell) error {
			if row == g.rows {
				return nil
			}
			i := row % step
			if i == 0 {
				b = g.newBatch(row, min(step, g.rows-row))
			}
			values := b.Values[i*width : (i+1)*width]
			// A row with no cells is padding.
			for j := 0; j < width && len(cells) > 0; j++ {
				values[j] = absent
			}
			for _, c := range cells {
				switch slot := g.slots[c.Column]; {
				case slot < 0:
				case seen[slot] <= row:
					values[slot], seen[slot] = c.Value, row+1
				default:
					if err := g.repeated(row, slot); err != nil {
						return err
					}
					values[slot] += c.Value
				}
			}
			if b.Labels[i] = g.label(row); g.weights != nil {
				values[width-1] = g.weights[row]
			}
			if i < b.rows()-1 {
				return nil
			}
			if err := g.finish(b); err != nil {
				return err
			}
			return emit(b)
		})
	})
}

// sparse yields the cells that are not zero. It does the work of the later
// stages too, whose time would go with the zeros.
func (g *grid) sparse() batches {
	return stage(func(emit func(*batch) error) error {
		first := max(g.rows-cmp.Or(g.Last, g.rows), 0)
		g.tally.drop(first, beforeLast)
		seen, sums := make([]int, len(g.names)), make([]float64, len(g.names))
		b, dropped := new(batch), 0
		var slots []int
		err := g.cells.Group(g.place, g.rows+1, func(row int, cells []pivot.Cell) error {
			if row < first || row == g.rows {
				return nil
			}
			slots = slots[:0]
			for _, c := range cells {
				switch slot := g.slots[c.Column]; {
				case slot < 0:
				case seen[slot] <= row:
					sums[slot], seen[slot], slots = c.Value, row+1, append(slots, slot)
				default:
					if err := g.repeated(row, slot); err != nil {
						return err
					}
					sums[slot] += c.Value
				}
			}
			if k := slices.IndexFunc(slots, func(slot int) bool { return math.IsNaN(sums[slot]) }); k >= 0 {
				if dropped++; g.DropMissing {
					return nil
				}
				return g.errorAt(row+1, g.names[slots[k]], "the cell has a row, but its value is missing; --missing drop would drop such scenarios")
			}
			slices.Sort(slots)
			before := len(b.Values)
			for _, slot := range slots {
				if sums[slot] != 0 {
					b.Values, b.columns = append(b.Values, sums[slot]), append(b.columns, uint32(slot))
				}
			}
			b.lengths, b.Lines, b.Labels = append(b.lengths, uint32(len(b.Values)-before)), append(b.Lines, row+1), append(b.Labels, g.label(row))
			if g.weights != nil {
				b.probabilities = append(b.probabilities, g.weights[row])
			}
			if len(b.Values)+b.rows() < batchCells {
				return nil
			}
			full := b
			b = new(batch)
			return emit(full)
		})
		if err != nil {
			return err
		}
		if g.tally.drop(dropped, missingCell); dropped > 0 {
			g.notef("dropped %d of %s for a missing cell", dropped, count(g.rows, "scenario"))
		}
		return emit(b)
	})
}

// transpose reads a table with an instrument in each row, and returns it with one in each column.
func (l *layout) transpose(in *input, rows batches, options Options) (*layout, batches, error) {
	if l.fault != nil {
		return nil, nil, l.fault
	}
	for _, note := range l.notes {
		note()
	}
	g := &grid{cells: new(pivot.Cells), rows: len(l.names), label: func(row int) string { return l.names[row] }}
	in.closers = append(in.closers, g.cells)
	var names []string
	var run []pivot.Cell
	err := each(rows, func(b *batch) error {
		run = run[:0]
		for i := range b.rows() {
			if l.labels >= 0 && b.Labels[i] == "" {
				return l.errorAt(b.Lines[i], l.labelName, "the instrument has no name")
			}
			for j, value := range b.row(i) {
				run = append(run, pivot.Cell{Row: int32(j), Column: int32(len(names)), Value: value})
			}
			names = append(names, cmp.Or(label.Clean(b.label(i)), defaultName(len(names))))
		}
		if len(names) > maxColumns {
			return l.errorf("there are more instruments than the limit of %d", maxColumns)
		}
		return g.cells.Add(run)
	})
	if err == nil && len(names) == 0 {
		err = l.errorf("there are no rows of numbers")
	}
	if err != nil {
		return nil, nil, err
	}
	for row := range int32(g.rows) {
		g.place = append(g.place, row)
	}
	wide, err := g.arrange(l, options, describeCells(l.names[:min(g.rows, sampleRecords)]), names)
	if err != nil {
		return nil, nil, err
	}
	g.slots = wide.slots[1:]
	for _, name := range l.names {
		// A column such as Notional beside the scenarios is not one of them.
		if !wide.isScenario(name) {
			return nil, nil, l.errorAt(0, name, "it is unlike the scenarios beside it; give --exclude %s (--keep overrides this if it is one)", doubt.Shell(name))
		}
	}
	l.tally.pivot(g.rows)
	return wide, wide.withoutSummaries(g.dense()), nil
}

// isScenario reports whether a label is like the others, or is a summary that will be left out.
func (l *layout) isScenario(name string) bool {
	if l.date != nil && l.date(name).Known() || l.keeps(name) {
		return true
	}
	ruling := l.rows.Judge(name)
	return ruling == doubt.Sound || ruling == doubt.Foreign
}
