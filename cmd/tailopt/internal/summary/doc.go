// Package summary lays out each command's result for a person to read at a
// terminal: the answer first, then why it is the answer. The HTML report borrows
// its words and some of its sections.
package summary
