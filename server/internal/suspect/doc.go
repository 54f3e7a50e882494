// Package suspect warns of scenarios that do not look like gains, from their
// numbers alone, so that every client gets the warning. It reads the first rows,
// and the rest only of a set that is short enough to be a history.
package suspect
