package table

import (
	"cmp"
	"math"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/pivot"
)

// arrangeLong reads a value, and a weight if there is one, under the keys that
// --long names. Other keys are watched, as they may explain repeated cells.
func (l *layout) arrangeLong(c *claims) error {
	names := []string{l.Long.Scenario, l.Long.Instrument, l.Long.Value}
	places, err := c.claim("--long", slices.DeleteFunc(names, func(name string) bool { return name == "" })...)
	if err != nil {
		return err
	}
	if len(slices.Compact(slices.Sorted(slices.Values(places)))) < len(places) {
		return l.errorf("--long names a column twice")
	}
	l.ownKeys = len(places) - 1
	for _, j := range places[:l.ownKeys] {
		l.keys = append(l.keys, &key{column: c.columns[j], place: j, unbounded: true})
	}
	numeric := places[l.ownKeys:]
	if l.Probabilities != "" {
		weights, err := c.claim("--probabilities", l.Probabilities)
		if err != nil {
			return err
		}
		numeric = append(numeric, weights...)
	}
	for j, column := range c.columns {
		switch {
		case c.uses[j] != "":
		case column.kind == blanks && column.name == "":
			l.slots[j] = vacant
		case column.kind == numbers && doubt.NamesWeights(column.name) && len(numeric) == 1:
			numeric = append(numeric, j)
		case len(l.keys) < censusKeys && column.name != "" && (column.kind != numbers || doubt.NamesKeys(column.name)):
			l.keys = append(l.keys, &key{column: column, place: j})
		}
	}
	for slot, j := range numeric {
		l.slots[j], l.names = slot, append(l.names, c.columns[j].name)
	}
	return nil
}

// longTable is a long table that has been read to its end.
type longTable struct {
	*layout
	cells  *pivot.Cells
	census *census
	// used marks, for each key, the codes in the rows that passed the filters.
	used [][]bool
	// weights has one for each code of a scenario, if the table has any.
	weights []float64
	// gaps is set if some value is missing.
	gaps bool
}

// manyCells is the size from which a collection costs little beside the reading.
const manyCells = 1 << 22

// pivotLong reads a long table, and returns it as a wide one.
func (l *layout) pivotLong(in *input, rows batches) (*layout, batches, error) {
	t := &longTable{layout: l, cells: new(pivot.Cells), census: l.newCensus(), used: make([][]bool, len(l.keys))}
	in.closers = append(in.closers, t.cells)
	var run []pivot.Cell
	err := each(l.withoutSentinels(rows), func(b *batch) error {
		if err := t.survey(b); err != nil {
			return err
		}
		run = slices.Grow(run[:0], b.rows())[:b.rows()]
		for i, row := range b.codes[0] {
			value := b.Values[i*len(l.names)]
			run[i], t.gaps = pivot.Cell{Row: row, Value: value}, t.gaps || math.IsNaN(value)
			if l.ownKeys == 2 {
				run[i].Column = b.codes[1][i]
			}
		}
		return t.cells.Add(run)
	})
	if err == nil && t.cells.Len() == 0 {
		err = l.errorf("there are no rows of numbers")
	}
	if err != nil {
		return nil, nil, err
	}
	wide, rows, err := t.widen()
	if t.cells.Len() > manyCells {
		// What reading took is garbage now, and must not stay resident beside the set as that grows.
		debug.FreeOSMemory()
	}
	return wide, rows, err
}

// survey checks the keys and weights of a batch, and remembers them.
func (t *longTable) survey(b *batch) error {
	if !t.census.full() {
		t.census.add(b, 0)
	}
	for k, key := range t.keys {
		used := append(t.used[k], make([]bool, key.names.Len()-len(t.used[k]))...)
		for i, code := range b.codes[k] {
			if used[code] {
				continue
			}
			if used[code] = true; k < t.ownKeys && key.names.Name(code) == "" {
				return t.errorAt(b.Lines[i], key.name, "the cell is empty, but every row of a long table needs its keys")
			}
		}
		t.used[k] = used
	}
	if len(t.names) == 1 {
		return nil
	}
	for len(t.weights) < len(t.used[0]) {
		t.weights = append(t.weights, math.NaN())
	}
	for i, code := range b.codes[0] {
		switch weight, before := b.Values[2*i+1], t.weights[code]; {
		case !(weight >= 0) && t.Probabilities != "":
			return t.errorAt(b.Lines[i], t.names[1], "the probability is missing or negative")
		case math.IsNaN(before):
			t.weights[code] = weight
		case weight != before && !math.IsNaN(weight):
			return t.errorAt(b.Lines[i], t.names[1], "the scenario %q has the weights %v and %v; if these do not weigh scenarios, give --exclude %s",
				brief(t.keys[0].names.Name(code)), before, weight, doubt.Shell(t.names[1]))
		}
	}
	return nil
}

// codes returns those of a key that are in use.
func (t *longTable) codes(k int) (codes []int32) {
	for code, used := range t.used[k] {
		if used {
			codes = append(codes, int32(code))
		}
	}
	return codes
}

func (t *longTable) widen() (*layout, batches, error) {
	names, codes := t.names[:1], []int32{0}
	if t.ownKeys == 2 {
		names, codes = nil, t.codes(1)
		if len(codes) > maxColumns {
			return nil, nil, t.errorAt(0, t.keys[1].name, "%d instruments are more than the limit of %d; --long takes the scenario's column first", len(codes), maxColumns)
		}
		for _, code := range codes {
			names = append(names, t.keys[1].names.Name(code))
		}
	}
	mixture, err := t.mixture()
	if err = cmp.Or(err, t.checkSpellings(names)); err != nil {
		return nil, nil, err
	}
	if doubt.NamesLosses(t.names[0]) && !t.Losses && !t.Gains && t.Use <= Storage {
		return nil, nil, t.errorAt(0, t.names[0], "these seem to be losses, but cells are read as gains; give --losses (or --losses=false if they are gains)")
	}
	g := &grid{cells: t.cells}
	if err := t.orderScenarios(g); err != nil {
		return nil, nil, err
	}
	if err := t.weigh(g); err != nil {
		return nil, nil, err
	}
	if t.Probabilities != "" {
		names = append(slices.Clone(names), t.names[1])
	}
	options := t.Options
	options.Literal = true // the values have been screened
	if options.Probabilities != "" {
		options.Probabilities = t.names[1]
	}
	wide, err := g.arrange(t.layout, options, column{name: t.keys[0].name}, names)
	if err != nil {
		return nil, nil, err
	}
	g.slots = slices.Repeat([]int{unused}, int(slices.Max(codes))+1)
	for j, code := range codes {
		g.slots[code] = wide.slots[j+1]
	}
	g.repeated = func(row int, slot int) error { return t.repeated(wide, row, slot, mixture) }
	wide.counted = g.sorted

	size := g.rows * len(codes)
	switch {
	case t.AbsentZero:
		wide.sparse = sparseShare*t.cells.Len() <= size && (!t.gaps || t.Last == 0 && t.Held == nil)
	case t.cells.Len() >= size && !t.SumRepeats || t.Prices || doubt.NamesQuotes(t.names[0]):
	case !t.gaps && (t.Losses || doubt.Adds(t.names[0])):
		wide.absent = addsUp
	default:
		wide.absent = mayAdd
	}
	if !t.gaps && !t.DropMissing && !t.Prices {
		wide.total = min(g.rows, cmp.Or(t.Last, g.rows))
	}
	t.tally.pivot(g.rows)
	if wide.sparse {
		return wide, g.sparse(), nil
	}
	return wide, g.dense(), nil
}

// sparseShare is the number of cells for each one given from which rows are sent sparse.
const sparseShare = 4

// checkSpellings refuses one instrument under two spellings, whose rows would be
// taken for zeros of each other.
func (t *longTable) checkSpellings(names []string) error {
	seen, full := map[string]string{}, t.cells.Len() == len(names)*len(t.codes(0))
	for _, name := range names {
		folded := strings.TrimSuffix(label.Fold(name), ".0")
		if other, twice := seen[folded]; twice && !full && !t.keeps(name) {
			return t.errorAt(0, t.keys[1].name, "%q and %q seem to be one instrument; spell it one way (--keep overrides this if they are two)", other, name)
		}
		if seen[folded] = name; doubt.IsAggregate(name) && len(names) > 1 && len(t.Columns)+len(t.excludedLater) == 0 {
			t.notef("%q is read as an instrument, though it may be the sum of the others; --exclude leaves it out", name)
		}
	}
	return nil
}

// mixture refuses rows from several samples. It returns the error to give if
// cells repeat where some rows are totals.
func (t *longTable) mixture() (ifRepeated, now error) {
	for k := t.ownKeys; k < len(t.keys); k++ {
		advice, samples, found := doubt.Mixture(t.census.Keys[k], t.codes(k))
		if !found {
			continue
		}
		if all, known := t.explainRepeats(); known {
			advice.Flags = all.Flags
		}
		err := t.errorf("%s; give %s", advice.Finding, advice.Flags)
		if samples {
			return nil, err
		}
		ifRepeated = cmp.Or(ifRepeated, err)
	}
	return ifRepeated, nil
}

func (t *longTable) explainRepeats() (doubt.Advice, bool) {
	var instrument *doubt.Key
	if t.ownKeys == 2 {
		instrument = t.census.Keys[1]
	}
	return t.census.Repeats(t.census.Keys[0], instrument, t.names[0])
}

// repeated returns nil if a second row for a cell is to be added to the first.
func (t *longTable) repeated(wide *layout, row, slot int, mixture error) error {
	if mixture != nil || t.SumRepeats {
		return mixture
	}
	const fault = "the cell has more than one row"
	if advice, known := t.explainRepeats(); known {
		return wide.errorAt(row+1, wide.names[slot], fault+"%s; give %s", advice.Finding, advice.Flags)
	}
	if t.Prices || doubt.NamesQuotes(t.names[0]) {
		return wide.errorAt(row+1, wide.names[slot], fault+"; remove the extra ones, since prices and returns do not add up")
	}
	return wide.errorAt(row+1, wide.names[slot], fault+"; if they are parts of one amount, and not copies, give --repeats sum")
}
