package explain

import (
	"fmt"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/collinear"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

const (
	// dwarfs is the multiple of the book's gross P&L from which a hedge's is warned of.
	dwarfs = 50
	remedy = "Add a bound (bounds or max_gross) or a trading cost, or leave one of them out."
)

// ThinTail warns of a tail with fewer than two scenarios for each traded instrument.
func ThinTail(m *model.Model, a Attribution) []string {
	if a.TailRows == 0 || a.TailRows >= 2*len(m.Traded) {
		return nil
	}
	return []string{fmt.Sprintf(
		"The tail holds about %d scenarios for %d traded instruments, so the positions are fitted to their noise and the risk is understated. "+
			"Use more scenarios, a lower level or fewer instruments.", a.TailRows, len(m.Traded))}
}

// Repeats warns of traded instruments that repeat one another up to the data's
// rounding. It passes over those that a portfolio, if not nil, leaves on a bound of zero.
func Repeats(m *model.Model, p *model.Portfolio) (warnings []string) {
	columns := slices.DeleteFunc(slices.Clone(m.Traded), func(j int) bool {
		return p != nil && p.Positions[j] == 0 && (m.Lower[j] == 0 || m.Upper[j] == 0)
	})
	for _, weights := range collinear.Repeats(m.Data, columns) {
		warnings = append(warnings, fmt.Sprintf(
			"These instruments repeat one another: %s pays the same in every scenario, up to the rounding of the data. "+
				"How much of that combination is held is arbitrary, or fitted to the rounding. %s",
			trade(m, weights, collinear.Legs(m.Data, weights)), remedy))
	}
	return warnings
}

// Leverage warns of a hedge whose positions offset one another far more than the book.
func Leverage(m *model.Model, p *model.Portfolio) []string {
	hedge := m.OnTraded(p.Positions)
	gross, book := m.GrossDeviation(hedge), m.GrossDeviation(vector.Plus(p.Positions, -1, hedge))
	if book == 0 || gross <= dwarfs*max(book, m.LargestDeviation(p)) {
		return nil
	}
	return []string{fmt.Sprintf(
		"The hedge's gross P&L is about %.2g times the book's: it holds %s against one another, so it rests on small differences between them. %s",
		gross/book, trade(m, hedge, collinear.Legs(m.Data, hedge)), remedy)}
}
