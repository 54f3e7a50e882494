// Package summary lays out the results of solves and frontiers for a person to
// read at a terminal: the answer first, then why it is the answer.
package summary
