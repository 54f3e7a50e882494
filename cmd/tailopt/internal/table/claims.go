package table

import (
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// claims records the use to which the options put each column.
type claims struct {
	*origin
	columns []column
	index   *label.Index
	uses    map[int]string
}

const (
	excluded = "--exclude"
	filtered = "--where"
)

func (o *origin) newClaims(columns []column) *claims {
	names := make([]string, len(columns))
	c := &claims{origin: o, columns: columns, uses: map[int]string{}}
	for j, column := range columns {
		if names[j] = column.name; column.unwanted {
			names[j], c.uses[j] = "", "--field"
		}
	}
	c.index = label.NewIndex("column", names)
	return c
}

// find lets the name of a header's first column go without its comment sign.
func (c *claims) find(use, name string) (int, error) {
	if !c.index.Has(name) && c.index.Has("#"+name) {
		name = "#" + name
	}
	j, err := c.index.Find(name)
	if err != nil {
		return 0, c.errorf("%s: %v", use, err)
	}
	return j, nil
}

func (c *claims) claim(use string, wanted ...string) (found []int, err error) {
	for _, name := range wanted {
		j, err := c.find(use, name)
		if err != nil {
			return nil, err
		}
		if other, taken := c.uses[j]; taken && other != use {
			return nil, c.errorAt(0, c.columns[j].name, "it is named both in %s and in %s", other, use)
		}
		c.uses[j], found = use, append(found, j)
	}
	return found, nil
}

// exclude claims the columns of --exclude. If the table is to be pivoted, it
// returns the entries that are none of them, for they may be instruments.
func (c *claims) exclude() (rest []string, err error) {
	for _, list := range c.Exclude {
		names := []string{list}
		if !c.index.Has(list) {
			names = strings.Split(list, ",")
		}
		if (c.Long != nil || c.Transpose) && !slices.ContainsFunc(names, c.index.Has) {
			rest = append(rest, list)
			continue
		}
		for _, name := range names {
			if (c.Long != nil || c.Transpose) && !c.index.Has(name) {
				rest = append(rest, name)
			} else if _, err := c.claim(excluded, name); err != nil {
				return nil, err
			}
		}
	}
	return rest, nil
}
