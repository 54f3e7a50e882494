package highs

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// holding is what has been decided of a choice.
type holding int

const (
	undecided holding = iota
	none              // zero
	long              // counted, and at least Least
	short             // counted, and at most −Least
)

// restricted returns the program with its bounds narrowed to the holdings.
func (s *search) restricted(holdings []holding) *lp.Program {
	program := *s.program
	program.Lower, program.Upper = slices.Clone(program.Lower), slices.Clone(program.Upper)
	for k, choice := range s.discrete.Choices {
		lower, upper := &program.Lower[choice.Variable], &program.Upper[choice.Variable]
		switch holdings[k] {
		case none:
			*lower, *upper = max(*lower, 0), min(*upper, 0)
		case long:
			*lower = max(*lower, choice.Least)
		case short:
			*upper = min(*upper, 0-choice.Least)
		case undecided:
		}
	}
	return &program
}

// leak finds the choice at which a point strays furthest from its holding.
func (s *search) leak(point []float64, holdings, decided []holding) (choice int, found bool) {
	cleaned := clamp(point, s.restricted(holdings))
	furthest := tolerance.Simplex
	for k, c := range s.discrete.Choices {
		if stray := math.Abs(point[c.Variable] - cleaned[c.Variable]); stray > furthest && decided[k] == undecided {
			choice, found, furthest = k, true, stray
		}
	}
	return choice, found
}

// mixed is the primal form with whole numbers: for each choice z, a count of lots,
// and binaries u for long and v for short with
//
//	Least·u + lower·v ≤ z ≤ upper·u − Least·v,  u + v ≤ 1.
type mixed struct {
	*primal
	search  *search
	decided []holding
	choices []choiceColumns
	// written is the curvature as this model has it, in columns from firstSquare.
	written     squares
	firstSquare int
}

// choiceColumns locates the whole numbers of a choice; one that it lacks is absent.
type choiceColumns struct{ lots, long, short int }

const absent = -1

func (s *search) newMixed(ctx context.Context, decided []holding) (*mixed, error) {
	program := s.restricted(decided)
	p, err := newPrimal(ctx, program, searchScale)
	if err != nil {
		return nil, err
	}
	m := &mixed{primal: p, search: s, decided: decided, firstSquare: s.squares.write(p.Model)}
	m.written = squares{s.squares.factors, slices.Clone(s.squares.tangents)}
	limited := s.discrete.MostNonzero >= 0
	room := float64(s.discrete.MostNonzero)
	for k, choice := range s.discrete.Choices {
		columns := choiceColumns{absent, absent, absent}
		lower, upper := program.Lower[choice.Variable], program.Upper[choice.Variable]
		if choice.Lot > 0 {
			columns.lots = m.addLots(choice, lower, upper)
		}
		if decided[k] == undecided && (limited || choice.Least > 0) {
			columns.long, columns.short = m.addSwitches(choice, lower, upper)
		}
		if decided[k] == long || decided[k] == short {
			room--
		}
		m.choices = append(m.choices, columns)
	}
	if limited {
		m.AddRow(math.Inf(-1), room)
		for _, columns := range m.choices {
			m.putPresent(columns.long, 1)
			m.putPresent(columns.short, 1)
		}
	}
	return m, nil
}

func (m *mixed) addLots(choice lp.Choice, lower, upper float64) int {
	// A bound that is a multiple of the lot but for rounding admits that multiple.
	lots := m.AddInteger(math.Ceil(lower/choice.Lot-integrality), math.Floor(upper/choice.Lot+integrality))
	m.AddRow(0, 0)
	m.Put(choice.Variable, 1/min(choice.Lot, 1))
	m.Put(lots, -max(choice.Lot, 1))
	return lots
}

func (m *mixed) addSwitches(choice lp.Choice, lower, upper float64) (u, v int) {
	u, v = absent, absent
	if upper > 0 {
		u = m.AddInteger(0, 1)
	}
	if lower < 0 {
		v = m.AddInteger(0, 1)
	}
	m.AddRow(math.Inf(-1), 0)
	m.Put(choice.Variable, 1)
	m.putPresent(u, -upper)
	m.putPresent(v, choice.Least)
	m.AddRow(0, math.Inf(1))
	m.Put(choice.Variable, 1)
	m.putPresent(u, -choice.Least)
	m.putPresent(v, -lower)
	if u != absent && v != absent {
		m.AddRow(math.Inf(-1), 1)
		m.Put(u, 1)
		m.Put(v, 1)
	}
	return u, v
}

func (m *mixed) putPresent(column int, value float64) {
	if column != absent {
		m.Put(column, value)
	}
}

// holdings reads what the binaries of a solution have decided.
func (m *mixed) holdings(columns []float64) []holding {
	holdings := slices.Clone(m.decided)
	for k, choice := range m.choices {
		switch {
		case choice.long != absent && columns[choice.long] > 0.5:
			holdings[k] = long
		case choice.short != absent && columns[choice.short] > 0.5:
			holdings[k] = short
		case choice.long != absent || choice.short != absent:
			holdings[k] = none
		}
	}
	return holdings
}

// columnsAt extends a point of the program to all the columns of the model.
func (m *mixed) columnsAt(point []float64) []float64 {
	columns := make([]float64, m.Columns())
	copy(columns, point)
	for h, hinge := range m.search.program.Hinges {
		for i := range hinge.Weights {
			columns[len(point)+m.firstCell[h]+i] = max(excess(hinge, i, point), 0)
		}
	}
	m.written.fill(columns[m.firstSquare:], point)
	for k, choice := range m.search.discrete.Choices {
		value, at := point[choice.Variable], m.choices[k]
		if at.lots != absent {
			columns[at.lots] = math.Round(value / choice.Lot)
		}
		if at.long != absent && value > 0 {
			columns[at.long] = 1
		}
		if at.short != absent && value < 0 {
			columns[at.short] = 1
		}
	}
	return columns
}
