package check

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/spell"
	"github.com/tailopt/tailopt/scenario"
)

// largestInput keeps the squares and products of a problem's numbers finite.
const largestInput = 1e100

// Checker checks a request on some instruments.
type Checker struct {
	// Err is the first fault, as a [scenario.InputError].
	Err error

	names []string
	known map[string]bool
	fixed map[string]float64
}

// New returns a checker for the named instruments, some of which are fixed.
func New(names []string, fixed map[string]float64) *Checker {
	c := &Checker{names: names, known: make(map[string]bool, len(names)), fixed: fixed}
	for _, name := range names {
		c.known[name] = true
	}
	return c
}

// Require notes a fault unless a condition holds.
func (c *Checker) Require(ok bool, field, format string, args ...any) {
	if !ok && c.Err == nil {
		c.Err = &scenario.InputError{Field: field, Reason: fmt.Sprintf(format, args...)}
	}
}

// Number requires a value that is finite, with room to be squared.
func (c *Checker) Number(field string, value float64) {
	c.Require(math.Abs(value) <= largestInput, field, "%v is not a usable number; leave out a limit that should not bind", value)
}

// NonNegative requires a Number that is not negative.
func (c *Checker) NonNegative(field string, value float64) {
	c.Number(field, value)
	c.Require(value >= 0, field, "must not be negative, but is %v", value)
}

// Optional checks a value, unless it is absent.
func (c *Checker) Optional(field string, value *float64, check func(string, float64)) {
	if value != nil {
		check(field, *value)
	}
}

// Level requires a confidence.
func (c *Checker) Level(field string, level float64) {
	c.Require(level > 0 && level < 1, field, "a level is a confidence between 0 and 1, such as 0.99, not %v", level)
}

// Interval requires sides, either of which may be absent or infinite, that are in order.
func (c *Checker) Interval(field string, lower, upper *float64) {
	if lower != nil && !math.IsInf(*lower, -1) {
		c.Number(field+".min", *lower)
	}
	if upper != nil && !math.IsInf(*upper, 1) {
		c.Number(field+".max", *upper)
	}
	if lower != nil && upper != nil {
		c.Require(*lower <= *upper, field, "min %v is above max %v", *lower, *upper)
	}
}

// Values requires a Number for each of some instruments.
func (c *Checker) Values(field string, values map[string]float64) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		c.Instrument(field, name)
		c.Number(field+"."+name, values[name])
	}
}

// Instrument requires the name of one, and suggests the nearest.
func (c *Checker) Instrument(field, name string) {
	if c.known[name] || c.Err != nil {
		return
	}
	reason := "no instrument has this name"
	if nearest, ok := spell.Nearest(name, c.names); ok {
		reason += fmt.Sprintf("; did you mean %q?", nearest)
	}
	c.Err = &scenario.InputError{Field: field, Column: name, Reason: reason}
}

// Traded requires an instrument that is not fixed.
func (c *Checker) Traded(field, name string) {
	c.Instrument(field, name)
	_, isFixed := c.fixed[name]
	c.Require(!isFixed, field+"."+name, "%q is fixed, and this applies to traded positions only", name)
}
