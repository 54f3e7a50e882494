// Package scenario holds the scenario matrix, and simulators that fill one.
//
// A row is a scenario and a column an instrument. A value is the gain of one
// unit of the instrument: a return, or a profit and loss. Loss is minus gain.
//
// [New] wraps values that are already in memory or in a mapped file. A [Builder]
// collects them as they arrive. Either way a [Matrix] is known to be finite, and
// never changes, so any number of solves may share it.
package scenario
