package doubt

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
)

// Key is a column that may say what a row is about.
type Key struct {
	Name string
	// Dated is set for dates, Clock for times of day, and Numeric for other numbers.
	Dated, Clock, Numeric bool
	// Codes has one for each row of the census, and Word gives the text of one.
	Codes []int32
	Word  func(code int32) string
}

// flag is the name as a shell can take it: ORE starts its header with a #.
func (k *Key) flag() string { return strings.TrimLeft(k.Name, "# ") }

func (k *Key) where(code int32) string { return "--where " + Shell(k.flag()+"="+k.Word(code)) }

// Census is the first rows of a table that may be long, or stack several blocks.
type Census struct {
	Keys []*Key
	// Values names the columns of numbers. Some may be keys too.
	Values []string
	// Whole is set if the rows are all of the table.
	Whole bool
	// Prices and Losses are the flags that were given.
	Prices, Losses bool

	// rows are those that the advice so far keeps.
	rows  []int
	flags []string
}

// Advice is what a table is, and the flags that read it.
type Advice struct{ Finding, Flags string }

func (c *Census) start() {
	c.rows, c.flags = make([]int, len(c.Keys[0].Codes)), nil
	for i := range c.rows {
		c.rows[i] = i
	}
}

// distinct counts the combinations of some keys. A nil key is passed over.
func (c *Census) distinct(keys ...*Key) int {
	seen := map[uint64]struct{}{}
	for _, i := range c.rows {
		var hash uint64
		for _, k := range keys {
			if k != nil {
				hash = hash*0x9E3779B97F4A7C15 + uint64(k.Codes[i])
			}
		}
		seen[hash] = struct{}{}
	}
	return len(seen)
}

// codes returns those that a key has, in order of appearance.
func (c *Census) codes(k *Key) (codes []int32) {
	seen := map[int32]bool{}
	for _, i := range c.rows {
		if code := k.Codes[i]; !seen[code] {
			seen[code], codes = true, append(codes, code)
		}
	}
	return codes
}

func (c *Census) keep(k *Key, code int32) {
	c.rows = slices.DeleteFunc(c.rows, func(i int) bool { return k.Codes[i] != code })
	c.flags = append(c.flags, k.where(code))
}

func (c *Census) find(is func(*Key) bool) *Key {
	if i := slices.IndexFunc(c.Keys, is); i >= 0 {
		return c.Keys[i]
	}
	return nil
}

// Recognise reports whether the rows are not scenarios, but parts of them.
func (c *Census) Recognise() (Advice, bool) {
	if len(c.Keys) < 2 || len(c.Keys[0].Codes) < 2 {
		return Advice{}, false
	}
	c.start()
	scenario, named := c.scenario()
	if scenario == nil {
		return Advice{}, false
	}
	others := c.others(scenario)
	value := c.value(scenario, others)
	if !c.isLong(scenario, named, others, value) {
		return Advice{}, false
	}
	finding := fmt.Sprintf("this is a long table, in which %q has a row for each instrument or event", scenario.Name)
	others = c.dropTotals(others, value != "")
	instrument := c.instrument(scenario, others)
	event := c.find(func(k *Key) bool { return eventNames.has(k.Name) })
	if value == "" || instrument == nil && event == nil {
		blocks := c.separate(scenario, nil, others)
		return Advice{fmt.Sprintf("the table stacks several blocks, each with its own rows for %q%s", scenario.Name, blocks), strings.Join(c.flags, " ")}, len(c.flags) > 0
	}

	columns := []string{scenario.flag(), "", value}
	if instrument != nil {
		columns[1] = instrument.flag()
		for _, code := range c.codes(instrument) {
			if IsAggregate(instrument.Word(code)) && c.distinct(instrument) > 1 {
				c.flags = append(c.flags, "--exclude "+Shell(instrument.Word(code)))
			}
		}
	}
	c.flags = slices.Insert(c.flags, 0, "--long "+List(columns...))
	finding += c.settleRepeats(scenario, instrument, others)
	rest := c.settleGaps(scenario, instrument, value, event != nil)
	return Advice{finding, strings.Join(c.flags, " ") + rest}, true
}

// Repeats says why a long table has several rows for a cell, if its keys show it.
// The instrument may be nil.
func (c *Census) Repeats(scenario, instrument *Key, value string) (Advice, bool) {
	c.start()
	others := slices.DeleteFunc(c.others(scenario), func(k *Key) bool { return k == instrument })
	others = c.dropTotals(others, false)
	// The gains of the trades in a book are parts of the book's.
	part := slices.IndexFunc(others, func(k *Key) bool { return instrumentNames.has(k.Name) && k.Name != "variable" && c.distinct(k) > 1 })
	if part >= 0 && !NamesQuotes(value) && !c.Prices && c.distinct(scenario, instrument, others[part]) == len(c.rows) {
		return Advice{fmt.Sprintf(", one for each %q", others[part].Name), strings.Join(append(c.flags, "--repeats sum"), " ")}, true
	}
	finding := c.settleRepeats(scenario, instrument, others)
	return Advice{finding, strings.Join(c.flags, " ")}, len(c.flags) > 0
}

// scenario returns the key that tells scenarios apart, and whether its name or kind says so.
func (c *Census) scenario() (best *Key, named bool) {
	if c.find(func(k *Key) bool { return eventNames.has(k.Name) }) != nil {
		// The date of an event is not its period.
		if best = cmp.Or(c.find(func(k *Key) bool { return scenarioNames.has(k.Name) }), c.find(func(k *Key) bool { return yearNames.has(k.Name) })); best != nil {
			return best, true
		}
	}
	for _, is := range []func(*Key) bool{
		func(k *Key) bool {
			return k.Dated || scenarioNames.has(k.Name) || yearNames.has(k.Name) || calendarNames.has(k.Name) || eventNames.has(k.Name)
		},
		func(k *Key) bool { return !instrumentNames.has(k.Name) && !weightNames.has(k.Name) },
	} {
		most := 1
		for _, k := range c.Keys {
			if !is(k) {
				continue
			}
			if n := c.distinct(k); n > most {
				best, most = k, n
			}
		}
		if best != nil {
			return best, best.Dated || scenarioNames.has(best.Name) || yearNames.has(best.Name) || calendarNames.has(best.Name)
		}
	}
	return nil, false
}

// others returns the keys that could tell the rows of one scenario apart, but for
// those that only divide time or number paths.
func (c *Census) others(scenario *Key) (others []*Key) {
	scenarios := c.distinct(scenario)
	long := c.find(func(k *Key) bool { return instrumentNames.has(k.Name) }) != nil
	events := c.find(func(k *Key) bool { return eventNames.has(k.Name) }) != nil
	for _, k := range c.Keys {
		timely := k.Dated || k.Clock || yearNames.has(k.Name) || calendarNames.has(k.Name) || k.Numeric && NamesPaths(k.Name) ||
			yearNames.has(scenario.Name) && isMonth(k, c.codes(k))
		switch {
		case k == scenario || weightNames.has(k.Name):
		case instrumentNames.has(k.Name) || eventNames.has(k.Name) || (long || events) && sampleNames.has(k.Name):
			others = append(others, k)
		case timely && (!long || events):
		case c.distinct(scenario, k) > scenarios || c.aggregate(k) >= 0:
			others = append(others, k)
		}
	}
	return others
}

// isMonth reports whether a key could name the months or quarters of a year.
func isMonth(k *Key, codes []int32) bool {
	return len(codes) <= 12 && !slices.ContainsFunc(codes, func(code int32) bool {
		return !cell.ParseDate("2000 " + k.Word(code)).Known()
	})
}

// aggregate returns the code of a key that stands for all its others, or -1.
func (c *Census) aggregate(k *Key) int32 {
	if codes := c.codes(k); !k.Numeric && !k.Dated && len(codes) <= 10_000 {
		if i := slices.IndexFunc(codes, func(code int32) bool { return IsAggregate(k.Word(code)) }); i >= 0 {
			return codes[i]
		}
	}
	return -1
}

// value returns the one column of amounts, or nothing if several look alike.
func (c *Census) value(scenario *Key, others []*Key) string {
	likeliest := slices.Concat(returnNames, gainNames, lossNames, priceNames, amountNames)
	if c.Prices {
		likeliest = slices.Concat(priceNames, amountNames)
	}
	values := slices.DeleteFunc(slices.Clone(c.Values), func(name string) bool {
		return name == scenario.Name || weightNames.has(name) || slices.ContainsFunc(others, func(k *Key) bool { return k.Name == name })
	})
	if len(values) == 1 {
		return values[0]
	}
	values = slices.DeleteFunc(values, func(name string) bool { return !likeliest.has(name) })
	if len(values) == 0 {
		return ""
	}
	return slices.MinFunc(values, func(a, b string) int { return likeliest.rank(a) - likeliest.rank(b) })
}

func (c *Census) isLong(scenario *Key, named bool, others []*Key, value string) bool {
	rows, scenarios := len(c.rows), c.distinct(scenario)
	repeated := 4*rows >= 5*scenarios
	var few []*Key
	for _, k := range others {
		switch n := c.distinct(k); {
		case eventNames.has(k.Name) && value != "" && named && !scenario.Dated:
			return true
		case instrumentNames.has(k.Name) && n > 1 && (repeated || named && value != "" && 2*n <= rows):
			return true
		case n > 1 && repeated && named && c.aggregate(k) >= 0:
			return true
		// Whole numbers beside several columns of amounts are likelier one of them.
		case n > 1 && 2*n <= rows && (value != "" || !k.Numeric || idNames.has(k.Name) || idEndings.ends(k.Name)):
			few = append(few, k)
		}
	}
	if !repeated || len(few) == 0 || 10*c.distinct(append(few, scenario)...) < 9*rows {
		return false
	}
	// With no name to go by, the keys must fill a grid.
	return named || value != "" && rows >= fewRows && c.distinct(append(few, scenario)...) == rows && 2*rows >= scenarios*c.distinct(few...)
}
