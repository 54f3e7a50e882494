package scenario

import (
	"fmt"
	"strings"
)

// InputError reports input that cannot be used, and where it is. Every package
// that takes scenarios reports bad input with it.
type InputError struct {
	// Field is the path of the field at fault, as the API spells it, such as
	// "risk_limits[1].risk.level".
	Field string
	// Row is the scenario at fault, counted from zero, or nil.
	Row *int
	// Column is the instrument at fault, or empty.
	Column string
	// Reason says what is wrong and, where it can, how to put it right.
	Reason string
}

func (e *InputError) Error() string {
	var place []string
	if e.Field != "" {
		place = append(place, e.Field)
	}
	if e.Row != nil {
		place = append(place, fmt.Sprintf("row %d", *e.Row))
	}
	if e.Column != "" {
		place = append(place, fmt.Sprintf("column %q", e.Column))
	}
	if len(place) == 0 {
		return e.Reason
	}
	return strings.Join(place, ", ") + ": " + e.Reason
}
