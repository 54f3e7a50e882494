package table

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/columnar"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// columnar reads Parquet or Arrow, from a file or a folder.
func (in *input) columnar() (*layout, batches, error) {
	in.unit = "row"
	var source columnar.Table = in.folder
	if in.folder == nil {
		content, err := in.seekable(math.MaxInt64 - 1)
		if err != nil {
			return nil, nil, err
		}
		if source, err = columnar.Open(content); err != nil {
			return nil, nil, in.errorf("%v", err)
		}
	}
	columns, err := describeFields(source)
	if err != nil {
		return nil, nil, in.errorf("%v", err)
	}
	l, err := in.arrange(columns)
	if err != nil {
		return nil, nil, err
	}
	for j, field := range source.Fields() {
		if l.slots[j] >= 0 && field.Type == columnar.Nested {
			return nil, nil, l.errorAt(0, field.Name, "it holds lists or structures, not numbers")
		}
	}
	return l, stage(func(emit func(*batch) error) error {
		s, first := l.newScanner(), 0
		for run, err := range source.Scan(s.places, max(batchCells/len(s.places), 64)) {
			if err != nil {
				return l.errorf("%v", err)
			}
			b, err := s.batch(run, first)
			if first += run[0].Len(); err == nil {
				err = emit(b)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}), nil
}

// pandasPair is how pandas names a column that has two levels.
var pandasPair = regexp.MustCompile(`^\('(.+)', '(.+)'\)$`)

func describeFields(source columnar.Table) ([]column, error) {
	fields := source.Fields()
	places, cells := make([]int, len(fields)), make([][]string, len(fields))
	for j := range places {
		places[j] = j
	}
	left := sampleRows(len(fields))
	for run, err := range source.Scan(places, left) {
		if err != nil {
			return nil, err
		}
		rows := 0
		for j, vector := range run {
			rows = min(vector.Len(), left)
			for i := range rows {
				if text := trimmed(vector.AppendText(nil, i)); !cell.Missing(text) {
					cells[j] = append(cells[j], text)
				}
			}
		}
		if left -= rows; left == 0 || len(run) == 0 {
			break
		}
	}
	columns := make([]column, len(fields))
	for j, field := range fields {
		c := describeCells(cells[j])
		switch field.Type {
		case columnar.Spelt:
		case columnar.Nested:
			c = column{kind: texts, example: "[…]", wordy: true}
		case columnar.Float: // even if its first rows are null
			c.kind, c.wordy = numbers, false
		}
		c.name, c.index = label.Clean(field.Name), field.Index
		if pair := pandasPair.FindStringSubmatch(c.name); pair != nil {
			c.levels = pair[1:]
		}
		if strings.HasPrefix(c.name, "__index_level_") {
			c.name, c.index = "", true
		}
		columns[j] = c
	}
	return columns, nil
}

// scanner turns runs of columns into batches.
type scanner struct {
	*layout
	// places are the columns that are read.
	places          []int
	coders, testers []columnar.Coder
	mark            cell.Mark
}

func (l *layout) newScanner() *scanner {
	s := &scanner{layout: l, mark: cmp.Or(l.Decimal, cell.Point)}
	for j, slot := range l.slots {
		if slot >= 0 || slot == labelled {
			s.places = append(s.places, j)
		}
	}
	for _, k := range l.keys {
		s.places, s.coders = append(s.places, k.place), append(s.coders, columnar.Coder{Code: k.code})
	}
	for _, test := range newSieve(l.filters) {
		s.places = append(s.places, test.place)
		s.testers = append(s.testers, columnar.Coder{Code: func(text []byte) int32 {
			if test.passes(text) {
				return 1
			}
			return 0
		}})
	}
	slices.Sort(s.places)
	s.places = slices.Compact(s.places)
	return s
}

func (s *scanner) batch(run []columnar.Vector, first int) (b *batch, fault error) {
	rows := run[0].Len()
	vector := func(place int) columnar.Vector {
		k, _ := slices.BinarySearch(s.places, place)
		return run[k]
	}
	var unwanted []bool
	for k, f := range s.filters {
		if unwanted == nil {
			unwanted = make([]bool, rows)
		}
		passed := make([]int32, rows)
		s.testers[k].Fill(passed, vector(f.place))
		for i := range unwanted {
			unwanted[i] = unwanted[i] || passed[i] == 0
		}
	}
	b = s.newBatch(first, rows)
	for k, key := range s.keys {
		b.codes = append(b.codes, make([]int32, rows))
		s.coders[k].Fill(b.codes[k], vector(key.place))
	}
	var text []byte
	for k, j := range s.places {
		switch slot := s.slots[j]; {
		case slot == labelled:
			for i := range rows {
				text = run[k].AppendText(text[:0], i)
				b.Labels[i] = trimmed(text)
			}
		case slot >= 0:
			run[k].Numbers(b.Values[slot:], len(s.names), func(i int, text []byte) float64 {
				value, err := s.number(text, slot)
				if err != nil && fault == nil && (unwanted == nil || !unwanted[i]) {
					fault = s.errorAt(b.Lines[i], s.names[slot], "%q %v", brief(trimmed(text)), err)
				}
				return value
			})
		}
	}
	if unwanted != nil {
		b.keep(func(i int) bool { return !unwanted[i] })
	}
	s.tally.read(rows, rows-b.rows())
	return b, cmp.Or(fault, s.finish(b))
}

func (s *scanner) number(raw []byte, slot int) (float64, error) {
	if value, n := cell.Plain(raw, byte(s.mark)); n > 0 && n == len(raw) {
		return value, nil
	}
	text := trimmed(raw)
	if value, ok := cell.Flag(text); ok && s.flags[slot] {
		return value, nil
	}
	value, err := cell.Number(text, s.mark)
	if errors.Is(err, cell.ErrMissing) {
		return math.NaN(), nil
	}
	return value, err
}
