package model

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Statement is a risk as a user states it, by column.
type Statement struct {
	Traits measure.Traits
	Parts  []measure.Part
	// Benchmark may be nil. Centred takes the mean off the loss, and Target is added to it.
	Benchmark []float64
	Centred   bool
	Target    float64
	Scope     pass.Scope
}

// RiskOf writes a risk as an expression, once the model has its costs. A cost is the same
// in every scenario, so it belongs to the mean loss. That is added to a monetary measure,
// and is the centre of one that has a target or a path.
func (m *Model) RiskOf(s Statement) Expression {
	d, e := NewDeviation(s.Parts, s.Benchmark), m.Zero()
	d.Target, d.Scope = s.Target, s.Scope
	mean, inside := m.Zero(), s.Traits.HasTarget || s.Traits.HasPaths
	if !s.Centred && (inside || s.Traits.Monetary) {
		means := m.DataOf(d).Means()
		mean = Expression{Constant: kernel.Dot(s.Benchmark, means), Linear: vector.Scaled(means, -1), Cost: 1}
		if d.OwnMean = m.DataOf(d) != m.Data; !d.OwnMean {
			mean.Mean = 1
		}
		if s.Scope.Mask != nil {
			mean.Cost, mean.Distance = 0, m.Costs.masked(s.Scope.Mask)
		}
	}
	if inside {
		mean.Constant += s.Target
		d.Centre = &mean
	} else {
		e, d.Costs = mean, mean.Distance
	}
	e.Deviation, e.Weight, e.Distance = d, 1, nil
	return e
}

// SetGain sets the return, from each instrument's: its mean, unless it is among those named.
func (m *Model) SetGain(returns []float64, stated []string) {
	if m.Gain = (Expression{Linear: returns, Cost: -1}); len(stated) == len(returns) {
		return
	}
	if m.Gain.Mean = -1; len(stated) > 0 {
		m.Gain.Stated, m.Stated = -1, pass.Mask(m.Data.Names(), stated)
	}
}

// masked returns a distance, or nil, in the positions whose mask is one.
func (d *Distance) masked(mask []float64) *Distance {
	if d == nil {
		return nil
	}
	out := &Distance{Rates: make([]float64, len(mask)), Centre: d.Centre}
	for j, kept := range mask {
		out.Rates[j] = kept * d.Rates[j]
	}
	return out
}

// CheckRows reports why a risk, in some field of a problem, cannot be measured on some
// rows of a matrix, which it may take as paths.
func CheckRows(field string, scenarios *scenario.Matrix, ordered bool, rows measure.Paths) error {
	fault := func(key, format string, args ...any) error {
		return &scenario.InputError{Field: field + "." + key, Reason: fmt.Sprintf(format, args...)}
	}
	count := cmp.Or(rows.Count, scenarios.Rows())
	if rows.First >= scenarios.Rows() || count > scenarios.Rows()-rows.First {
		return fault("rows", "%d rows from row %d go beyond the %d scenarios; rows count from 0", count, rows.First, scenarios.Rows())
	}
	length := cmp.Or(rows.Length, count)
	if count%length != 0 {
		return fault("path_length", "%d rows are no whole number of paths of %d", count, length)
	}
	if scenarios.Probabilities() == nil {
		return nil
	}
	probabilities := scenarios.Probabilities()[rows.First:][:count]
	if slices.Max(probabilities) == 0 {
		return fault("rows", "none of these rows has any probability")
	}
	for t := 1; ordered && t < count; t++ {
		if t%length > 0 && probabilities[t] > 0 && probabilities[t-1] == 0 {
			return fault("measure", "row %d has no probability, yet its path goes on; a drawdown cannot follow a period that cannot happen", rows.First+t-1)
		}
	}
	return nil
}
