// Package doubt is the one rule for what in a table is not a gain: counters, ids,
// dates and flags among the columns, summaries among the rows, numbers that stand
// for a gap, and tables that are long or stacked.
//
// A thing is [Foreign] when its name and its values agree on that, or when its
// values admit nothing else. It is [Doubtful] when only its values suggest it. The
// reader leaves the first out with a note, and stops at the second.
package doubt

// Ruling is how sure the rule is.
type Ruling int

// The rulings.
const (
	Sound Ruling = iota
	// Odd is kept, with a note.
	Odd
	Doubtful
	Foreign
)
