package regression

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/internal/spell"
	"github.com/tailopt/tailopt/scenario"
)

// Term is a basis function: a product of powers of columns.
type Term struct {
	// Name is the name of the term's coefficient; its formula when empty.
	Name    string
	Factors []Factor
}

// Factor is a column raised to a power that is not zero.
type Factor struct {
	Column string
	Power  float64
}

// formula spells the product, such as "x2^2/x3^2".
func (t Term) formula() string {
	var text strings.Builder
	for i, f := range t.Factors {
		switch {
		case f.Power < 0 && i == 0:
			text.WriteString("1/")
		case f.Power < 0:
			text.WriteString("/")
		case i > 0:
			text.WriteString("*")
		}
		text.WriteString(f.Column)
		if power := math.Abs(f.Power); power != 1 {
			text.WriteString("^" + strconv.FormatFloat(power, 'g', -1, 64))
		}
	}
	return text.String()
}

// boundTerm is a named term whose columns have been found in a matrix.
type boundTerm struct {
	Term
	field   string // where the request states it
	columns []int  // one for each factor
}

// linear reports whether the term is a column as it stands.
func (t *boundTerm) linear() bool {
	return len(t.Factors) == 1 && t.Factors[0].Power == 1
}

// at returns the term's value on one row, which is not finite where the term
// is undefined.
func (t *boundTerm) at(row []float64) float64 {
	value := 1.0
	for i, f := range t.Factors {
		switch x := row[t.columns[i]]; f.Power {
		case 1:
			value *= x
		case -1:
			value /= x
		case 2:
			value *= x * x
		default:
			value *= math.Pow(x, f.Power)
		}
	}
	return value
}

// undefinedAt explains why the term has no finite value on a row.
func (t *boundTerm) undefinedAt(number int, row []float64) error {
	fault := &scenario.InputError{Field: t.field, Row: &number,
		Reason: fmt.Sprintf("the term %q overflows; rescale its columns", t.Name)}
	for i, f := range t.Factors {
		switch x := row[t.columns[i]]; {
		case x == 0 && f.Power < 0:
			fault.Column, fault.Reason = f.Column, fmt.Sprintf("the term %q divides by zero", t.Name)
		case x < 0 && f.Power != math.Trunc(f.Power):
			fault.Column, fault.Reason = f.Column, fmt.Sprintf("the term %q takes a fractional power of %g", t.Name, x)
		}
	}
	return fault
}

// header finds columns by name.
type header struct {
	names []string
	index map[string]int
}

func newHeader(names []string) header {
	index := make(map[string]int, len(names))
	for j, name := range names {
		index[name] = j
	}
	return header{names, index}
}

func (h header) find(field, name string) (int, error) {
	if j, ok := h.index[name]; ok {
		return j, nil
	}
	reason := "there is no such column"
	if nearest, ok := spell.Nearest(name, h.names); ok {
		reason += fmt.Sprintf("; did you mean %q?", nearest)
	}
	return 0, &scenario.InputError{Field: field, Column: name, Reason: reason}
}

// bind checks a term and finds its columns.
func (h header) bind(field string, term Term) (boundTerm, error) {
	if len(term.Factors) == 0 {
		return boundTerm{}, invalid(field, "a term needs at least one factor")
	}
	if term.Name == "" {
		term.Name = term.formula()
	}
	bound := boundTerm{Term: term, field: field}
	for _, f := range term.Factors {
		column, err := h.find(field, f.Column)
		if err != nil {
			return boundTerm{}, err
		}
		if f.Power == 0 || !finite(f.Power) {
			return boundTerm{}, &scenario.InputError{Field: field, Column: f.Column,
				Reason: fmt.Sprintf("the power is %g; it must be finite and not zero", f.Power)}
		}
		bound.columns = append(bound.columns, column)
	}
	return bound, nil
}

// distinct reports the first term whose name an earlier one has.
func distinct(terms []boundTerm) error {
	seen := make(map[string]bool, len(terms))
	for _, t := range terms {
		if seen[t.Name] {
			return invalid(t.field, "%q is given twice", t.Name)
		}
		seen[t.Name] = true
	}
	return nil
}

func invalid(field, format string, args ...any) error {
	return &scenario.InputError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
