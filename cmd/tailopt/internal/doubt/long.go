package doubt

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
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

// dropTotals keeps one sample, and the block that sums up the others. It returns the keys that are left.
func (c *Census) dropTotals(others []*Key, needInstrument bool) []*Key {
	return slices.DeleteFunc(slices.Clone(others), func(k *Key) bool {
		code := c.aggregate(k)
		switch {
		case sampleNames.has(k.Name):
			if codes := c.codes(k); len(codes) > 1 {
				c.keep(k, firstSample(k, codes))
			}
		case code < 0 || needInstrument && (instrumentNames.has(k.Name) || len(others) == 1 && squeeze(k.Word(code)) != "all"):
			return false
		default:
			c.keep(k, code)
		}
		return true
	})
}

// firstSample passes over the negative ids under which Oasis gives statistics.
func firstSample(k *Key, codes []int32) int32 {
	order := func(code int32) float64 {
		if id, err := strconv.ParseFloat(k.Word(code), 64); err == nil && id > 0 {
			return id
		}
		return math.Inf(1)
	}
	return slices.MinFunc(codes, func(a, b int32) int { return cmp.Compare(order(a), order(b)) })
}

// instrument returns the key that tells most rows of a scenario apart; of equals, one that is named for it.
func (c *Census) instrument(scenario *Key, others []*Key) (best *Key) {
	var top [3]int
	for _, k := range others {
		named, varies := instrumentNames.has(k.Name), c.distinct(k) > 1
		if eventNames.has(k.Name) || k.Dated || k.Clock || !named && !varies {
			continue
		}
		score := [3]int{one(named && (varies || len(c.flags) > 0)), c.distinct(scenario, k), one(!k.Numeric)}
		if best == nil || slices.Compare(score[:], top[:]) > 0 {
			best, top = k, score
		}
	}
	return best
}

// separate keeps one block of each key that tells the rows of a cell apart, and says what else there is.
func (c *Census) separate(scenario, instrument *Key, others []*Key) (finding string) {
	for _, k := range others {
		if k == instrument || eventNames.has(k.Name) || c.distinct(scenario, instrument, k) == c.distinct(scenario, instrument) {
			continue
		}
		codes := c.codes(k)
		blocks := make([]string, len(codes))
		for i, code := range codes {
			blocks[i] = k.Word(code)
		}
		field, _ := BestField(blocks)
		finding += fmt.Sprintf("; %q is one of %s, and you must choose", k.Name, label.List(blocks))
		c.keep(k, codes[max(slices.Index(blocks, field), 0)])
	}
	return finding
}

func (c *Census) settleRepeats(scenario, instrument *Key, others []*Key) (finding string) {
	event := c.find(func(k *Key) bool { return eventNames.has(k.Name) && k != scenario && k != instrument })
	if event == nil {
		return c.separate(scenario, instrument, others)
	}
	// Only what sets apart the rows of one event is a block.
	if c.distinct(scenario, instrument, event) < len(c.rows) {
		finding = c.separate(scenario, instrument, others)
	}
	c.flags = append(c.flags, "--repeats sum")
	return finding
}

// settleGaps adds the flags for absent cells and for what the values are. It returns what must follow them.
func (c *Census) settleGaps(scenario, instrument *Key, value string, events bool) (rest string) {
	cells, grid := c.distinct(scenario, instrument), c.distinct(scenario)*c.distinct(instrument)
	gaps := c.Whole && cells < grid
	switch adds := events || Adds(value) || NamesLosses(value); {
	case NamesQuotes(value) || c.Prices:
		if gaps {
			c.flags = append(c.flags, "--missing drop")
		}
	case events || gaps && (adds || 2*cells < grid):
		c.flags = append(c.flags, "--absent zero")
		if weight := c.find(func(k *Key) bool { return weightNames.has(k.Name) }); weight != nil && c.distinct(weight) == 1 {
			share, _ := cell.Number(weight.Word(weight.Codes[c.rows[0]]), cell.EitherMark)
			if count := Periods(share); count >= c.distinct(scenario) {
				c.flags = append(c.flags, "--scenario-count "+strconv.Itoa(count))
				break
			}
		}
		if scenario.Numeric && (events || !c.consecutive(scenario)) {
			rest = " --scenario-count N, where N counts the scenarios with no rows too"
		}
	}
	if weight := c.find(func(k *Key) bool { return weightNames.has(k.Name) }); weight != nil && c.distinct(weight) > 1 {
		c.flags = append(c.flags, "--probabilities "+Shell(weight.Name))
	}
	if NamesLosses(value) && !c.Losses {
		c.flags = append(c.flags, "--losses")
	}
	if priceNames.has(value) && !c.Prices {
		c.flags = append(c.flags, "--prices")
	}
	return rest
}

func (c *Census) consecutive(k *Key) bool {
	least, most, codes := math.Inf(1), math.Inf(-1), c.codes(k)
	for _, code := range codes {
		value, _ := strconv.ParseFloat(k.Word(code), 64)
		least, most = min(least, value), max(most, value)
	}
	return most-least+1 == float64(len(codes))
}

// Periods returns how many equal periods have this weight, or zero if it is not
// exact enough to tell: Oasis writes six decimals.
func Periods(weight float64) int {
	count := math.Round(1 / weight)
	if !(weight > 0 && weight <= 1 && count < math.MaxInt32) || math.Abs(count*weight-1) > 1e-7 {
		return 0
	}
	return int(count)
}

// Mixture returns advice if adding up rows that differ in a key would count
// something twice. The codes are those that occur.
func Mixture(k *Key, codes []int32) (advice Advice, samples, found bool) {
	if len(codes) < 2 {
		return Advice{}, false, false
	}
	if sampleNames.has(k.Name) {
		return Advice{fmt.Sprintf("%q holds several samples of the same scenarios", k.Name), k.where(firstSample(k, codes))}, true, true
	}
	if i := slices.IndexFunc(codes, func(code int32) bool { return IsAggregate(k.Word(code)) }); i >= 0 {
		return Advice{fmt.Sprintf("%q holds %q beside its parts", k.Name, k.Word(codes[i])), k.where(codes[i])}, false, true
	}
	return Advice{}, false, false
}
