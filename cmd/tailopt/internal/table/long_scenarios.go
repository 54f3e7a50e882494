package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// orderScenarios gives each scenario of a long table its row: by date, by number,
// or else as they first appear. Two spellings of one date or number share a row.
func (t *longTable) orderScenarios(g *grid) error {
	key := t.keys[0]
	codes, summaries := t.splitSummaries(t.codes(0))
	if len(codes) == 0 {
		return t.errorAt(0, key.name, "every row is a summary")
	}
	values, err := t.times(codes)
	if err != nil {
		return err
	}
	dated := values != nil
	if !dated {
		values = t.numbers(codes)
	}
	order := func(a, b int32) int { return cmp.Compare(a, b) }
	if g.sorted = true; values != nil {
		order = func(a, b int32) int { return cmp.Compare(values[a], values[b]) }
	} else if g.sorted = t.sampleLabels(codes, false).Patterned(); g.sorted {
		order = func(a, b int32) int { return label.Compare(key.names.Name(a), key.names.Name(b)) }
	}
	if !slices.IsSortedFunc(codes, order) {
		slices.SortFunc(codes, func(a, b int32) int { return cmp.Or(order(a, b), cmp.Compare(a, b)) })
	}

	// first has, for each row, the code that labels it, or -1 for padding.
	var first []int32
	g.place = make([]int32, key.names.Len())
	for i, code := range codes {
		if i == 0 || order(codes[i-1], code) != 0 {
			first = append(first, code)
		}
		g.place[code] = int32(len(first) - 1)
	}
	g.given, g.rows = len(first), max(len(first), t.ScenarioCount)
	if t.ScenarioCount > 0 && t.ScenarioCount < g.given {
		return t.errorf("--scenario-count is %d, but %q has %d scenarios", t.ScenarioCount, key.name, g.given)
	}
	g.label = func(row int) string {
		if row >= len(first) {
			return ""
		}
		return key.names.Name(first[row])
	}
	counts := !dated && values != nil && (doubt.NamesPaths(key.name) || doubt.NamesYears(key.name) || !key.dated() && values[first[0]] < 10_000)
	if counts && !slices.ContainsFunc(first, func(code int32) bool { return values[code] != math.Trunc(values[code]) }) {
		least, most := values[first[0]], values[first[len(first)-1]]
		g.skips = most-least+1 > float64(g.given)
		// Numbered scenarios take their own rows, and the padding the rows between.
		base := min(least, 1)
		if least > float64(g.rows) {
			base = least
		}
		if g.rows > g.given && most-base < float64(g.rows) {
			for _, code := range codes {
				g.place[code] = int32(values[code] - base)
			}
			g.label = func(row int) string { return strconv.FormatFloat(base+float64(row), 'f', -1, 64) }
		}
	}
	for _, code := range summaries {
		g.place[code] = int32(g.rows)
	}
	return nil
}

func (t *longTable) sampleLabels(codes []int32, dated bool) *doubt.Labels {
	var sample []string
	for _, code := range codes[:min(len(codes), sampleRecords)] {
		sample = append(sample, t.keys[0].names.Name(code))
	}
	return doubt.NewLabels(sample, dated)
}

// splitSummaries sets apart the scenarios with a key such as Total.
func (t *longTable) splitSummaries(all []int32) (codes, summaries []int32) {
	key := t.keys[0]
	dated := key.kind == dates
	judge := t.sampleLabels(all, dated)
	return slices.DeleteFunc(all, func(code int32) bool {
		name := key.names.Name(code)
		wordless := !strings.ContainsFunc(name, func(r rune) bool { return unicode.IsLetter(r) || r == '%' })
		if wordless || dated && cell.ParseDate(name).Known() || judge.Judge(name) != doubt.Foreign || t.keeps(name) {
			return false
		}
		t.notef("the rows for %q are skipped, as they are not data but a summary", brief(name))
		summaries = append(summaries, code)
		return true
	}), summaries
}

// numbers returns the value of each key by its code, or nil unless all are numbers.
func (t *longTable) numbers(codes []int32) []float64 {
	names := &t.keys[0].names
	values := make([]float64, names.Len())
	for _, code := range codes {
		name := names.Name(code)
		value, n := cell.Plain([]byte(name), '.')
		var err error
		if n < len(name) {
			value, err = cell.Number(name, cmp.Or(t.Decimal, cell.Point))
		}
		// Beyond 2⁵³ two ids may round alike, and 1.1 and 1.10 may be two scenarios.
		if values[code] = value; err != nil || math.Abs(value) >= 1<<53 || value != math.Trunc(value) && name[len(name)-1] == '0' {
			return nil
		}
	}
	return values
}

// times returns a number that orders the dates by their codes, or nil unless the keys are dates.
func (t *longTable) times(codes []int32) ([]float64, error) {
	key := t.keys[0]
	if key.kind != dates && !cell.ParseDate(key.example).Known() {
		return nil, nil
	}
	var readings [cell.Orders][]float64
	for order := range cell.Orders {
		if t.Dates == nil || *t.Dates == order {
			readings[order] = make([]float64, key.names.Len())
		}
	}
	for _, code := range codes {
		date, readable := cell.ParseDate(key.names.Name(code)), false
		for order, times := range readings {
			if !date.Valid[order] {
				readings[order] = nil
			} else if times != nil {
				times[code], readable = float64(date.Time[order]), true
			}
		}
		if readable {
			continue
		}
		if key.kind == dates && (t.inOrder() || t.AbsentZero && date.Known()) {
			return nil, t.errorAt(0, key.name, "%q is not a date like the others", brief(key.names.Name(code)))
		}
		return nil, nil
	}
	valid := slices.DeleteFunc(readings[:], func(times []float64) bool { return times == nil })
	by := func(times []float64) func(a, b int32) int {
		return func(a, b int32) int { return cmp.Compare(times[a], times[b]) }
	}
	// Of several readings, the file's own order of dates picks one.
	var inOrder [][]float64
	for _, times := range valid {
		if slices.IsSortedFunc(codes, by(times)) || slices.IsSortedFunc(codes, func(a, b int32) int { return by(times)(b, a) }) {
			inOrder = append(inOrder, times)
		}
	}
	if len(inOrder) > 0 {
		valid = inOrder
	}
	if len(valid) > 1 && t.inOrder() {
		sorted := slices.SortedFunc(slices.Values(codes), by(valid[0]))
		if slices.ContainsFunc(valid, func(times []float64) bool { return !slices.IsSortedFunc(sorted, by(times)) }) {
			return nil, t.errorAt(0, key.name, "the order of dates such as %q depends on whether the day or the month comes first; say which with --dates dmy, mdy or ymd", key.example)
		}
	}
	return valid[0], nil
}

// weigh gives the rows their probabilities, and refuses a table that seems to
// leave out its quiet scenarios.
func (t *longTable) weigh(g *grid) error {
	const quiet = "scenarios with no rows, such as quiet years, would be left out; give --scenario-count "
	mayBeQuiet := t.ScenarioCount == 0 && (t.AbsentZero || t.SumRepeats || t.ownKeys == 1 || len(t.codes(1)) == 1)
	weights, total := slices.Repeat([]float64{math.NaN()}, g.rows), 0.0
	least, most := math.Inf(1), math.Inf(-1)
	for code, weight := range t.weights {
		if row := int(g.place[code]); !math.IsNaN(weight) && row < g.rows && math.IsNaN(weights[row]) {
			weights[row], total, least, most = weight, total+weight, min(least, weight), max(most, weight)
		}
	}
	periods := doubt.Periods(most)
	switch short := total > 0 && total < 1-1e-6*float64(g.given)-1e-9; {
	case least < most && t.Probabilities == "":
		return t.errorAt(0, t.names[1], "the scenarios seem to have unequal weights; give --probabilities %s", doubt.Shell(t.names[1]))
	case mayBeQuiet && least == most && periods > g.given:
		return t.errorAt(0, t.names[1], "a weight of %v makes %d scenarios, but only %d have rows, and "+quiet+"%d", most, periods, g.given, periods)
	case mayBeQuiet && short:
		return t.errorAt(0, t.names[1], "the weights sum to %.6g, so "+quiet+"N, for N in all", total)
	case mayBeQuiet && g.skips && periods != g.given:
		return t.errorAt(0, t.keys[0].name, "its numbers have gaps, so "+quiet+"N, for N in all (%d have rows)", g.given)
	case mayBeQuiet && t.AbsentZero && total == 0:
		t.notef("%s have rows; if others had no gain or loss at all, --scenario-count adds them", count(g.given, "scenario"))
	case least == most && periods > 1 && t.ScenarioCount > 0 && periods != t.ScenarioCount:
		t.notef("--scenario-count is %d, though the weight %v in %q makes %d scenarios", t.ScenarioCount, most, t.names[1], periods)
	}
	if t.Probabilities == "" {
		return nil
	}
	padding := most
	if least < most && g.rows > g.given {
		if padding = (1 - total) / float64(g.rows-g.given); padding < -1e-6 {
			return t.errorAt(0, t.names[1], "the probabilities sum to %.6g, so what is left of 1 cannot go to the scenarios that --scenario-count adds", total)
		}
	}
	if total == 0 {
		return t.errorAt(0, t.names[1], "every probability is zero")
	}
	for row, weight := range weights {
		if math.IsNaN(weight) {
			weights[row] = max(padding, 0)
		}
	}
	g.weights = weights
	return nil
}
