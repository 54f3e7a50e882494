package doubt

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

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
