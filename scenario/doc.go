// Package scenario holds the scenario matrix, and simulators that fill one.
//
// A row is a scenario and a column an instrument. A value is the gain of one
// unit of the instrument: a return, or a profit and loss. Loss is minus gain.
//
// [New] wraps values that are already in memory or in a mapped file. A [Builder]
// collects them as they arrive. A [Layout] does both for sparse rows, single
// precision and offsets. Either way a [Matrix] is known to be finite, and never
// changes, so any number of solves may share it.
//
// A matrix is read through a few operations, which hide its form: losses of
// positions, weighted sums of rows, Gram matrices, and copies of rows and columns.
package scenario
