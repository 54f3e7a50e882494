package doubt

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// Column is the start of a column of numbers, without its gaps.
type Column struct {
	Name   string
	Values []float64
}

// Verdict is the ruling on a column.
type Verdict struct {
	Ruling
	// Holds says what it holds or seems to, such as "row numbers".
	Holds string
}

// What a column may hold, where the reader acts on it.
const (
	Dates = "dates"
	Flags = "a flag"
)

const (
	// fewRows are too few for values alone to raise a doubt.
	fewRows = 8
	// fewColumns are so few that keys may be most of them.
	fewColumns = 12
	// dwarfing is how many times the largest risk a sure gain must be to raise a doubt.
	dwarfing = 20
)

// Columns judges the columns that would be instruments.
func Columns(columns []Column, prices bool) []Verdict {
	verdicts, profiles := make([]Verdict, len(columns)), make([]profile, len(columns))
	others := peers{prices: prices}
	for j, c := range columns {
		profiles[j] = profileOf(c.Values)
		if verdicts[j] = byName(c.Name, profiles[j]); verdicts[j].Ruling == Sound {
			others.add(profiles[j])
		}
	}
	var suspects []int
	for j, c := range columns {
		if verdicts[j].Ruling == Sound && others.count > 1 {
			if verdicts[j] = byValues(c.Name, profiles[j], others); verdicts[j].Ruling != Sound {
				suspects = append(suspects, j)
			}
		}
	}
	// What most columns are like is what the instruments are like.
	if len(suspects) == others.count || len(columns) > fewColumns && 2*len(suspects) > others.count {
		for _, j := range suspects {
			verdicts[j] = Verdict{}
		}
	}
	return verdicts
}

// profile is what matters of a column's values.
type profile struct {
	rows, zeros, distinct int
	least, most           float64
	whole                 bool
	// ordered is set if they never turn back, and counts if they mostly step by one or
	// start again, as months do.
	ordered, counts bool
	// dates is set if each reads as 20240131 or 202401.
	dates bool
}

func profileOf(values []float64) profile {
	if len(values) == 0 {
		return profile{}
	}
	sorted := slices.Sorted(slices.Values(values))
	p := profile{rows: len(values), least: sorted[0], most: sorted[len(sorted)-1], whole: true, dates: true}
	p.distinct = len(slices.Compact(sorted))
	var rises, falls, up, down, stays int
	for i, value := range values {
		p.whole = p.whole && value == math.Trunc(value)
		p.dates = p.dates && p.whole && isDate(value)
		if value == 0 {
			p.zeros++
		}
		if i == 0 {
			continue
		}
		switch step := value - values[i-1]; {
		case step == 0:
			stays++
		case step > 0:
			rises, up = rises+1, up+one(step == 1)
		default:
			falls, down = falls+1, down+one(step == -1)
		}
	}
	p.ordered = p.distinct > 1 && (rises == 0 || falls == 0)
	steps := max(up, down)
	p.counts = p.whole && 4*(steps+stays) >= 3*(p.rows-1) && steps > 2*min(up, down) && 3*steps >= 2*(rises+falls)
	return p
}

func one(is bool) int {
	if is {
		return 1
	}
	return 0
}

func isDate(value float64) bool {
	if 180001 <= value && value <= 220012 {
		return int(value)%100 >= 1 && int(value)%100 <= 12
	}
	return 18000101 <= value && value <= 22001231 && cell.ParseDate(strconv.Itoa(int(value))).Known()
}

func (p profile) natural() bool { return p.rows > 0 && p.whole && p.least >= 0 }

func (p profile) binary() bool { return p.natural() && p.most == 1 }

// peers is what the columns that are not named as keys are like.
type peers struct {
	prices bool
	count  int
	// risky counts those that both gain and lose, and fractional those of them that are not whole.
	risky, fractional int
	largest           float64
}

func (o *peers) add(p profile) {
	if o.count++; p.least < 0 && p.most > 0 {
		o.risky, o.fractional, o.largest = o.risky+1, o.fractional+one(!p.whole), max(o.largest, p.most, -p.least)
	}
}

// byName finds the columns whose names say what their values bear out. Returns and
// prices are seldom whole, so the tickers DAY and PATH are safe.
func byName(name string, p profile) Verdict {
	parts := label.Words(name)
	unnamed := len(parts) == 0 || parts[0] == "unnamed" || len(parts) == 1 && strings.HasPrefix(name, "...")
	ticker := len(name) <= 4 && name == strings.ToUpper(name)
	steps := p.ordered || p.counts
	holds := ""
	switch {
	case p.rows == 0:
	case (dateNames.has(name) || dateNames[:7].ends(name)) && p.least >= 1000 && (!ticker || p.whole && steps):
		holds = Dates
	case idEndings.ends(name) && p.whole:
		holds = "ids"
	case !p.natural():
	case p.ordered && (p.dates && p.rows >= fewRows || p.least >= 10_000 && strings.Contains(squeeze(name), "date")):
		holds = Dates
	case (unnamed || counterNames.has(name)) && steps && p.least <= 1 && (unnamed || p.rows >= fewRows):
		holds = "row numbers"
	case ticker && !steps && p.distinct > 1:
	case yearNames.has(name) || calendarNames.has(name):
		holds = "a part of the date"
	case idNames.has(name) || instrumentNames.has(name) || scenarioNames.has(name) || eventNames.has(name) || sampleNames.has(name):
		holds = "ids"
	case volumeNames.has(name):
		holds = "a count of shares"
	case p.most <= 1 && (flagNames.has(name) || flagNames.ends(name) || len(parts) > 1 && (parts[0] == "is" || parts[0] == "has")):
		holds = Flags
	}
	if holds == "" {
		return Verdict{}
	}
	return Verdict{Foreign, holds}
}

var payoffNames = words("digital binary default call put payoff")

func byValues(name string, p profile, others peers) Verdict {
	// A payoff is zero wherever it is out of the money.
	payoff := p.zeros > 1 && 4*p.zeros >= p.rows && !p.binary() ||
		slices.ContainsFunc(label.Words(name), func(word string) bool { return slices.Contains(payoffNames, word) })
	holds := ""
	switch {
	case p.rows < fewRows || p.least < 0 || p.most == 0:
	case others.prices:
		holds = amongPrices(p)
	case p.binary() && p.distinct == 2 && !payoff && others.risky > 0:
		holds = Flags
	case p.natural() && (p.counts || p.ordered && p.rows > 2*fewRows) && !payoff && (others.fractional > 0 || p.rows > 2*fewRows):
		holds = "a count or a date"
	case p.natural() && others.fractional > 0 && (others.largest < 1 && !payoff || p.distinct > 1 && p.zeros == 0):
		holds = "ids or codes"
	case others.risky > 0 && p.least > dwarfing*others.largest:
		holds = "levels, ids or dates, far above every gain beside it"
	}
	if holds == "" {
		return Verdict{}
	}
	return Verdict{Doubtful, holds}
}

// amongPrices is more lenient, since prices in pence or yen are whole, and cash only rises.
func amongPrices(p profile) string {
	switch {
	case !p.natural():
	case p.binary() && p.distinct == 2:
		return Flags
	case p.counts && (p.least <= 12 || p.least >= 1900) || p.ordered && p.least >= 1900 && p.rows > 2*fewRows:
		return "a count or a date"
	case p.distinct == 1 && p.least > 1000 && math.Mod(p.least, 500) != 0:
		return "an id or a year"
	}
	return ""
}

// Counts reports whether some values could be the keys of scenarios: dates, or 1, 2, 3, ….
func Counts(values []float64) bool {
	p := profileOf(values)
	return p.natural() && p.rows >= fewRows && p.ordered && p.distinct == p.rows && (p.counts || p.dates)
}

// Natural reports whether some values could be a key: whole, and none below zero.
func Natural(values []float64) bool { return profileOf(values).natural() }
