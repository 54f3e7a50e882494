package oracle

import (
	"maps"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver"
)

// within returns the case as a risk sees it: the other rows have no probability, and the
// other instruments neither pay nor cost anything.
func (c Case) within(risk solver.Risk) Case {
	if risk.Rows.Count > 0 {
		p := make([]float64, len(c.Rows))
		copy(p[risk.Rows.First:][:risk.Rows.Count], c.weights()[risk.Rows.First:])
		c.Probabilities, c.moments = p, nil
	}
	if len(risk.Instruments) > 0 {
		rates := map[string]float64{}
		maps.Copy(rates, c.Problem.CostRates)
		c.Rows, c.moments = slices.Collect(slices.Chunk(c.Values(), len(c.Names))), nil
		for j, name := range c.Names {
			if !slices.Contains(risk.Instruments, name) {
				rates[name] = 0
				for _, row := range c.Rows {
					row[j] = 0
				}
			}
		}
		c.Problem.CostRates = rates
	}
	return c.measured()
}

// Smooth reports whether a risk of the problem is curved, so that the textbook program
// needs hundreds of cutting planes.
func (c Case) Smooth() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(c.risks())), func(risk solver.Risk) bool { return measureOf(risk).smooth })
}

// centredInScopes stacks the centred columns as each risk sees them, where some have a scope.
func (c Case) centredInScopes(open []int, rows int) (columns [][]float64, sizes []float64) {
	risks := c.risks()
	if !slices.ContainsFunc(slices.Collect(maps.Values(risks)), func(risk solver.Risk) bool { return risk.Rows.Count+len(risk.Instruments) > 0 }) {
		return c.centred(open, rows)
	}
	columns, sizes = make([][]float64, len(open)), make([]float64, len(open))
	for _, name := range slices.Sorted(maps.Keys(risks)) {
		seen, size := c.within(risks[name]).centred(open, len(c.Rows))
		for k := range open {
			columns[k], sizes[k] = append(columns[k], seen[k]...), math.Hypot(sizes[k], size[k])
		}
	}
	return columns, sizes
}
