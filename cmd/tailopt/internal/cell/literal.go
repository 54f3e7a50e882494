package cell

import "strings"

// Literal returns text as it must stand in a CSV file for a spreadsheet not to
// run it as a formula: behind an apostrophe, if it starts like one.
func Literal(text string) string {
	if start := strings.TrimLeft(text, " "); start != "" && strings.ContainsRune("=+-@\t\r\n", rune(start[0])) {
		return "'" + text
	}
	return text
}
