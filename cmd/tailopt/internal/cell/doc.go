// Package cell reads one cell of a table: a number or a date in any usual
// spelling, or a mark that the value is missing.
package cell
