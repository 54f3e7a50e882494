package diagnose

import (
	"context"
	"fmt"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
)

// witness spares most solves of a conflict among many bounds. The last portfolio that met
// some of them nearly always meets the next lot too, once what those cut off has been moved
// to instruments that the linear limits treat alike.
type witness struct {
	positions []float64
	// classes lists the traded instruments by their terms in those limits.
	classes [][]int
}

func newWitness(m *model.Model) *witness {
	w, places := new(witness), make(map[string]int)
	for _, j := range m.Traded {
		var terms []float64
		for _, l := range m.Limits {
			if l.Kind == model.Budget || l.Kind == model.Linear {
				terms = append(terms, l.Linear[j])
			}
		}
		key := fmt.Sprint(terms)
		if _, known := places[key]; !known {
			places[key], w.classes = len(w.classes), append(w.classes, nil)
		}
		w.classes[places[key]] = append(w.classes[places[key]], j)
	}
	return w
}

// feasible is [bound.Solver.Feasible].
func (w *witness) feasible(ctx context.Context, solve bound.Solver, m *model.Model) error {
	if ctx.Err() == nil && w.positions != nil && w.meets(m.With(model.Elastic{})) {
		return nil
	}
	return bound.Solver(func(ctx context.Context, b *bound.Bounds) error {
		err := solve(ctx, b)
		if b.Best != nil {
			w.positions = b.Best.Positions
		}
		return err
	}).Feasible(ctx, m)
}

// meets reports whether the witness can be moved to meet every limit of a model.
func (w *witness) meets(m *model.Model) bool {
	moved := m.Clamp(w.positions)
	for _, class := range w.classes {
		cut := 0.0
		for _, j := range class {
			cut += w.positions[j] - moved[j]
		}
		for _, j := range class {
			if m.Lower[j] > m.Upper[j] {
				return false
			}
			taken := min(max(moved[j]+cut, m.Lower[j]), m.Upper[j])
			moved[j], cut = taken, cut-(taken-moved[j])
		}
	}
	return m.MeetsPlainLimits(moved) && m.Value(m.Evaluate(moved)) < math.Inf(1)
}
