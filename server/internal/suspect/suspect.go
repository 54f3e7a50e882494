package suspect

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/scenario"
)

// Prefix starts every warning, so that a client can tell them from the solver's.
const Prefix = "Check the data: "

// The head is so many rows, but fewer if they would hold more values than this.
const (
	headRows   = 128
	headValues = 1 << 16
	// fewRows are too few to show how a column moves.
	fewRows = 20
)

// Warnings returns what is suspect in the columns that matter. Nil means that all do.
func Warnings(m *scenario.Matrix, matters func(name string) bool) (warnings []string) {
	columns := survey(m)
	var prices, counters, flags []string
	var varying, levels, noisy, small int
	for _, c := range columns {
		varying, levels = varying+one(c.deviation > 0), levels+one(c.isLevel())
		noisy, small = noisy+one(c.isNoisy()), small+one(c.isNoisy() && c.deviation < 0.1)
	}
	for j := range columns {
		c := &columns[j]
		c.ignored = matters != nil && !matters(c.name)
		switch {
		case c.ignored || c.deviation == 0:
		// On a grid of scenarios, a payoff counts too. But then nothing is noisy.
		case c.counts() && noisy > 0:
			counters = append(counters, c.name)
		case c.isLevel() && 2*levels > varying || c.wanders(0.3) && c.rows >= 3*fewRows:
			prices = append(prices, c.name)
		case c.isFlag() && 2*small >= varying:
			flags = append(flags, c.name)
		}
	}
	warn := func(names []string, finding string) {
		if len(names) > 0 {
			warnings = append(warnings, Prefix+fmt.Sprintf(finding, list(names)))
		}
	}
	warn(prices, "the values of %s look like prices, but scenarios must be gains, such as returns or P&L.")
	warn(counters, "the values of %s count, as row numbers or dates do, but are taken for an instrument's gains.")
	warn(flags, "the values of %s are only 0 and 1, as a flag's are, but are taken for an instrument's gains.")
	return append(warnings, outliers(m, columns)...)
}

// column is what the survey of the matrix and the head say of one instrument.
type column struct {
	name            string
	mean, deviation float64
	ignored         bool

	rows        int
	least, most float64
	fractional  bool
	// Of the steps between neighbouring rows, turns go the other way from the one before.
	rises, falls, turns int
	rising              bool
	// near sums the sizes of those steps, and far the sizes of steps across half the head.
	near, far float64
}

func survey(m *scenario.Matrix) []column {
	d := m.Columns()
	n := min(m.Rows(), max(min(headRows, headValues/d), fewRows))
	head, columns := m.Reader()(0, n), make([]column, d)
	for j := range columns {
		c := column{name: m.Names()[j], mean: m.Means()[j], deviation: m.Deviations()[j], rows: n, least: head[j], most: head[j]}
		for i := range n {
			value := head[i*d+j]
			c.least, c.most, c.fractional = min(c.least, value), max(c.most, value), c.fractional || value != math.Trunc(value)
			c.far += math.Abs(value - head[(i+n/2)%n*d+j])
			if i == 0 || value == head[(i-1)*d+j] {
				continue
			}
			step := value - head[(i-1)*d+j]
			c.turns += one(c.rises+c.falls > 0 && c.rising != (step > 0))
			c.near, c.rising, c.rises, c.falls = c.near+math.Abs(step), step > 0, c.rises+one(step > 0), c.falls+one(step < 0)
		}
		columns[j] = c
	}
	return columns
}

func one(is bool) int {
	if is {
		return 1
	}
	return 0
}

// isNoisy reports whether a column turns as often as a market does.
func (c column) isNoisy() bool { return c.turns >= 2 && 5*c.turns >= c.rows }

// wanders reports whether a column is positive, and its neighbours are much nearer
// than distant rows. For independent scenarios the ratio is about 1.
func (c column) wanders(ratio float64) bool {
	return c.least > 0 && c.rows >= fewRows && c.isNoisy() && c.near < ratio*c.far && c.near < 0.1*c.most*float64(c.rows)
}

// isLevel reports whether a column wanders, or is a gain so sure that it can hardly
// be one. Gross returns, near 1, are not.
func (c column) isLevel() bool {
	return c.wanders(0.6) || c.isNoisy() && c.least > 2 && c.mean > 5*c.deviation
}

// counts reports whether a column is whole, and moves one way in every row.
func (c column) counts() bool {
	return c.rows >= fewRows/2 && !c.fractional && c.least >= 0 && max(c.rises, c.falls) == c.rows-1
}

func (c column) isFlag() bool {
	// Over all rows, only 0 and 1 have the variance p(1 − p) at the mean p.
	return c.rows >= fewRows/2 && !c.fractional && c.least >= 0 && c.most <= 1 && math.Abs(c.deviation*c.deviation-c.mean*(1-c.mean)) < 1e-9
}

// list quotes the first names, and counts the rest.
func list(names []string) string {
	const most = 3
	quoted := slices.Clone(names[:min(len(names), most)])
	for i, name := range quoted {
		quoted[i] = strconv.Quote(name)
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(names)-most)
	}
	return strings.Join(quoted, ", ")
}
