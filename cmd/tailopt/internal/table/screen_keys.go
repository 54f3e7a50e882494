package table

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/pivot"
)

// The census is the first rows, so many or with so many values, of so many keys.
const (
	censusRows   = 1 << 17
	censusValues = 1 << 21
	censusKeys   = 16
)

// key is a column whose cells are read as codes.
type key struct {
	column
	place int
	names pivot.Names
	// unbounded is set if each cell must have its code, however many there are.
	unbounded bool
}

func (k *key) code(raw []byte) int32 {
	if !k.unbounded && k.names.Len() >= 2*censusRows {
		return 0
	}
	text := bytes.TrimSpace(raw)
	if slices.ContainsFunc(text, func(c byte) bool { return c >= utf8.RuneSelf }) {
		text = []byte(label.Clean(trimmed(text)))
	}
	return k.names.Code(text)
}

func (k *key) counted() *doubt.Key {
	return &doubt.Key{
		Name: k.name, Word: k.names.Name,
		Dated:   k.kind == dates || k.dated() && !doubt.NamesPaths(k.name) && !doubt.NamesYears(k.name),
		Clock:   cell.IsClock(k.example),
		Numeric: k.kind == numbers,
	}
}

// watchKeys chooses the columns by which a wide table might turn out to be long.
func (l *layout) watchKeys(c *claims, verdicts []doubt.Verdict) {
	if !l.screensRows() || l.rowName != nil {
		return
	}
	l.counters = map[int]column{}
	for j, column := range c.columns {
		l.paths = l.paths || doubt.NamesPaths(column.name)
		slot := l.slots[j]
		switch {
		case slot == labelled || column.unwanted || column.kind == blanks || len(l.keys)+len(l.counters) == censusKeys:
		case slot < 0 && column.name == "" && column.counter:
		case slot < 0 && (column.kind != numbers || column.index || verdicts[j].Ruling != doubt.Sound):
			l.keys = append(l.keys, &key{column: column, place: j})
		case slot < 0 || len(l.names) > censusKeys:
		case doubt.NamesWeights(column.name) || slot < len(l.instruments())-1 && doubt.Natural(column.values()) || !slices.Contains(l.amounts, column.name):
			l.counters[slot] = column
		}
	}
}

// census collects the keys of the first rows.
type census struct {
	*layout
	doubt.Census
	// own are the keys that come from the labels and values of a batch, with what reads them.
	own  []*key
	text []func(b *batch, i int) []byte
}

func (l *layout) newCensus() *census {
	c := &census{layout: l, Census: doubt.Census{Values: l.amounts, Prices: l.Prices, Losses: l.Losses}}
	if l.labels >= 0 {
		c.own = append(c.own, &key{column: l.labelColumn})
		c.text = append(c.text, func(b *batch, i int) []byte { return []byte(b.Labels[i]) })
	}
	for _, slot := range slices.Sorted(maps.Keys(l.counters)) {
		c.own = append(c.own, &key{column: l.counters[slot]})
		c.text = append(c.text, func(b *batch, i int) []byte { return strconv.AppendFloat(nil, b.row(i)[slot], 'f', -1, 64) })
	}
	for _, k := range slices.Concat(c.own, l.keys) {
		c.Keys = append(c.Keys, k.counted())
	}
	return c
}

func (c *census) size() int { return len(c.Keys[0].Codes) }

func (c *census) full() bool { return c.size() >= censusRows || c.size()*len(c.names) >= censusValues }

// add takes in the rows of a batch from the given one on.
func (c *census) add(b *batch, from int) {
	for k, key := range c.own {
		for i := from; i < b.rows(); i++ {
			c.Keys[k].Codes = append(c.Keys[k].Codes, key.code(c.text[k](b, i)))
		}
	}
	for k, codes := range b.codes {
		key := c.Keys[len(c.own)+k]
		key.Codes = append(key.Codes, codes[from:]...)
	}
}

func (c *census) verdict() error {
	if advice, long := c.Recognise(); long {
		return c.errorf("%s; give %s", advice.Finding, advice.Flags)
	}
	return nil
}

// notLong refuses a table whose rows are parts of scenarios. It holds back the first
// rows to judge them, and judges again if a later row starts a new block.
func (l *layout) notLong(in *input, rows batches) (batches, error) {
	c := l.newCensus()
	if len(c.Keys) < 2 {
		return rows, nil
	}
	next := in.pulled(rows)
	var held []*batch
	var end error
	for end == nil && !c.full() {
		var b *batch
		if b, end = next(); end == nil {
			c.add(b, 0)
			held = append(held, b)
		}
	}
	c.Whole = errors.Is(end, io.EOF)
	if err := c.verdict(); err != nil {
		return nil, err
	}
	return stage(func(emit func(*batch) error) error {
		for ; len(held) > 0; held[0], held = nil, held[1:] {
			if err := emit(held[0]); err != nil {
				return err
			}
		}
		for judged := false; end == nil; {
			var b *batch
			if b, end = next(); end != nil {
				break
			}
			if !judged {
				var err error
				if judged, err = c.restarts(b); err != nil {
					return err
				}
			}
			if err := emit(b); err != nil {
				return err
			}
		}
		if errors.Is(end, io.EOF) {
			return nil
		}
		return end
	}), nil
}

// restarts looks for a row whose key, unique in the census, is that of the first
// row. It then judges the rows from there beside as many from the top.
func (c *census) restarts(b *batch) (found bool, err error) {
	for k, key := range c.Keys {
		if len(key.Codes) < 2 || key.Codes[0] == key.Codes[1] {
			continue
		}
		var from int
		switch {
		case k >= len(c.own):
			if c.keys[k-len(c.own)].names.Len() >= 2*censusRows {
				continue
			}
			from = slices.Index(b.codes[k-len(c.own)], key.Codes[0])
		case k == 0 && c.labels >= 0:
			from = slices.Index(b.Labels, key.Word(key.Codes[0]))
		default:
			continue
		}
		if from < 0 || slices.Contains(key.Codes[1:], key.Codes[0]) {
			continue
		}
		for _, key := range c.Keys {
			key.Codes = key.Codes[:min(len(key.Codes), b.rows()-from)]
		}
		c.add(b, from)
		return true, c.verdict()
	}
	return false, nil
}
