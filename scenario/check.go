package scenario

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/internal/kernel"
)

// maxMagnitude bounds a value, so that sums of products of two stay finite.
const maxMagnitude = 1e150

// CheckNames returns an [InputError] unless there is at least one name, and none
// is blank or repeated.
func CheckNames(names []string) error {
	if len(names) == 0 {
		return &InputError{Field: "names", Reason: "there are no instruments"}
	}
	seen := make(map[string]int, len(names))
	for j, name := range names {
		if strings.TrimSpace(name) == "" {
			return &InputError{Field: fmt.Sprintf("names[%d]", j), Reason: "the name is empty"}
		}
		if first, ok := seen[name]; ok {
			return &InputError{Field: fmt.Sprintf("names[%d]", j), Column: name, Reason: fmt.Sprintf("the name is repeated: it is also names[%d]", first)}
		}
		seen[name] = j
	}
	return nil
}

// CheckRows returns an [InputError] for the first value or probability that a
// matrix would refuse. It serves those who pass rows on without building one;
// firstRow is the number by which to call the first.
func CheckRows(names []string, firstRow int, values, probabilities []float64) error {
	return Layout{Names: names}.CheckBlock(firstRow, Block{Values: values, Probabilities: probabilities})
}

// checkValues is CheckBlock once the shape is known to be right.
func checkValues[T kernel.Value](l Layout, firstRow int, values []T, b Block) error {
	if !l.Sparse {
		if allModerate(values) {
			values = nil
		}
		return firstFault(l.Names, firstRow, values, b.Probabilities)
	}
	suspect, at := !allModerate(values), 0
	for i, length := range b.Lengths {
		previous := -1
		for e, column := range b.Columns[at:][:length] {
			j := int(column)
			switch {
			case j >= len(l.Names):
				return &InputError{Field: "columns", Row: new(firstRow + i), Reason: fmt.Sprintf("there is no column %d among %d instruments; they are counted from zero", j, len(l.Names))}
			case j <= previous:
				return &InputError{Field: "columns", Row: new(firstRow + i), Column: l.Names[j], Reason: fmt.Sprintf("column %d follows column %d; a row's columns must rise, without repeats", j, previous)}
			case suspect && !(math.Abs(float64(values[at+e])) <= maxMagnitude):
				return &InputError{Field: "values", Row: new(firstRow + i), Column: l.Names[j], Reason: valueFault(float64(values[at+e]))}
			}
			previous = j
		}
		at += int(length)
	}
	return firstFault[T](l.Names, firstRow, nil, b.Probabilities)
}

// allModerate reports, quickly, that no value is at fault. False leaves it open.
func allModerate[T kernel.Value](values []T) bool {
	if doubles, ok := any(values).([]float64); ok {
		return moderate(kernel.Dot(doubles, doubles))
	}
	room := make([]float64, min(len(values), 1024))
	for part := range slices.Chunk(values, max(len(room), 1)) {
		if kernel.Widen(room[:len(part)], part); !allModerate(room) {
			return false
		}
	}
	return true
}

func checkShape(names []string, firstRow, values, probabilities int) error {
	rows, extra := values/len(names), values%len(names)
	if extra != 0 {
		return &InputError{Field: "values", Row: new(firstRow + rows), Reason: fmt.Sprintf("the row has %d values, but there are %d instruments", extra, len(names))}
	}
	return checkWeights(firstRow, rows, probabilities)
}

func checkWeights(firstRow, rows, probabilities int) error {
	if probabilities != 0 && probabilities != rows {
		return &InputError{Field: "probabilities", Row: new(firstRow + min(rows, probabilities)), Reason: fmt.Sprintf("there are %d probabilities for %d scenarios", probabilities, rows)}
	}
	return nil
}

// moderate reports whether a sum of squares clears every one of its terms.
func moderate(squares float64) bool { return squares < maxMagnitude*maxMagnitude/2 }

func validProbability(p float64) bool { return p >= 0 && p <= math.MaxFloat64 }

// firstFault searches whole rows, in order. Either slice may be empty.
func firstFault[T kernel.Value](names []string, firstRow int, values []T, probabilities []float64) error {
	d := len(names)
	for i := range max(len(values)/d, len(probabilities)) {
		if len(values) > 0 {
			for j, v := range values[i*d:][:d] {
				if v := float64(v); !(math.Abs(v) <= maxMagnitude) {
					return &InputError{Field: "values", Row: new(firstRow + i), Column: names[j], Reason: valueFault(v)}
				}
			}
		}
		if len(probabilities) > 0 && !validProbability(probabilities[i]) {
			return &InputError{Field: "probabilities", Row: new(firstRow + i), Reason: fmt.Sprintf("the probability is %v; it must be finite and not negative", probabilities[i])}
		}
	}
	return nil
}

func valueFault(v float64) string {
	switch {
	case math.IsNaN(v):
		return "the value is NaN; it must be a finite number"
	case math.IsInf(v, 0):
		return "the value is infinite; it must be a finite number"
	default:
		return fmt.Sprintf("the value %g is too large to compute with; its magnitude must be at most %g", v, maxMagnitude)
	}
}
