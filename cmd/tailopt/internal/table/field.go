package table

import (
	"cmp"
	"slices"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// chooseField keeps the columns of one field, such as Close, under the names of
// their tickers. The field may be either level of a header, or a part of each name.
func (o *origin) chooseField(columns []column) error {
	var levels [2][]string
	names, repeated := map[string]bool{}, false
	for _, c := range columns {
		for k, name := range c.levels {
			if !slices.Contains(levels[k], name) {
				levels[k] = append(levels[k], name)
			}
		}
		repeated, names[c.name] = repeated || len(c.levels) > 0 && names[c.name], true
	}
	if o.Field == "" {
		return o.needField(levels, repeated)
	}
	wanted := func(name string) bool { return doubt.SameField(name, o.Field) }
	found := false
	for j := range columns {
		c := &columns[j]
		ticker, field := doubt.SplitField(c.name, wanted)
		// Adj Close is not the Close of Adj.
		if _, known := doubt.SplitField(c.name, doubt.IsField); len(known) > len(field) {
			field = ""
		}
		switch k := slices.IndexFunc(c.levels, wanted); {
		case k >= 0:
			c.name, found = c.levels[1-k], true
		case len(c.levels) == 0 && field != "":
			c.name, found = cmp.Or(ticker, c.name), true
		default:
			keyed := c.index || c.dated() || c.numbered() || c.kind == texts || o.Probabilities != "" && label.Fold(c.name) == label.Fold(o.Probabilities)
			c.unwanted = len(c.levels) > 0 || !keyed
		}
	}
	switch {
	case found:
		return nil
	case len(levels[0]) > 0:
		return o.errorf("--field: the header has no %q; its levels are %s and %s", o.Field, label.List(levels[0]), label.List(levels[1]))
	}
	return o.errorf("--field: the header has no second level, and no name has the part %q", o.Field)
}

// needField refuses a header of two levels, unless they only put distinct names into groups.
func (o *origin) needField(levels [2][]string, repeated bool) error {
	for _, fields := range levels {
		if best, prices := doubt.BestField(fields); best != "" && len(fields) > 1 && (repeated || o.Use <= Storage && len(o.Columns) == 0) {
			return o.errorf("the header has two levels, and a block for each of %s; give --field %s%s", label.List(fields), doubt.Shell(best), o.pricesHint(prices))
		}
	}
	if repeated && len(levels[0]) > 1 {
		return o.errorf("the header has two levels, %s and %s; choose one block with --field NAME", label.List(levels[0]), label.List(levels[1]))
	}
	return nil
}

func (o *origin) pricesHint(prices bool) string {
	if prices && !o.Prices {
		return " --prices"
	}
	return ""
}
