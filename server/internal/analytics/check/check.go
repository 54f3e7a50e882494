package check

import (
	"fmt"

	"github.com/tailopt/tailopt/internal/spell"
	"github.com/tailopt/tailopt/scenario"
)

// MaxLevels caps a list of levels, and with it the size of an answer.
const MaxLevels = 100

// A Checker keeps the first fault that it finds.
type Checker struct {
	names   []string
	columns map[string]int
	err     error
}

// New returns a checker of parameters that refer to the named columns.
func New(names []string) *Checker {
	c := &Checker{names: names, columns: make(map[string]int, len(names))}
	for j, name := range names {
		c.columns[name] = j
	}
	return c
}

// Err returns the first fault, or nil.
func (c *Checker) Err() error { return c.err }

// Require records a fault in a field unless ok.
func (c *Checker) Require(ok bool, field, format string, args ...any) {
	if !ok && c.err == nil {
		c.err = &scenario.InputError{Field: field, Reason: fmt.Sprintf(format, args...)}
	}
}

// Level requires a confidence.
func (c *Checker) Level(field string, level float64) {
	c.Require(0 < level && level < 1, field, "a level is a confidence between 0 and 1, such as 0.99, not %v", level)
}

// Levels requires a short list of confidences.
func (c *Checker) Levels(field string, levels []float64) {
	c.Require(len(levels) <= MaxLevels, field, "there are %d levels, and one call takes at most %d", len(levels), MaxLevels)
	for k, level := range levels[:min(len(levels), MaxLevels)] {
		c.Level(fmt.Sprintf("%s[%d]", field, k), level)
	}
}

// Column requires the name of a column, and returns its place.
func (c *Checker) Column(field, name string) int {
	j, known := c.columns[name]
	c.Require(name != "", field, "a column's name is required")
	if !known && c.err == nil {
		reason := "no column has this name"
		if nearest, ok := spell.Nearest(name, c.names); ok {
			reason += fmt.Sprintf("; did you mean %q?", nearest)
		}
		c.err = &scenario.InputError{Field: field, Column: name, Reason: reason}
	}
	return j
}

// LowLevels returns a hint if a level is below one half, where it is most often meant
// as the size of the tail.
func LowLevels(levels ...float64) (warnings []string) {
	for _, level := range levels {
		if 0 < level && level < 0.5 {
			return []string{fmt.Sprintf("A level is a confidence: for the worst %.4g%% of losses, give %.10g, not %v.", 100*level, 1-level, level)}
		}
	}
	return nil
}
