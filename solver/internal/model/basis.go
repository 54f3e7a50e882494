package model

import (
	"slices"

	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Basis lists the variables of a model that stand for a combination of the user's
// instruments, not for one. It is usually empty.
type Basis []Combination

// Combination is a portfolio, one unit of which is the variable of a column.
type Combination struct {
	Column  int
	Weights []float64
}

// Positions returns the user's positions for values of the variables.
func (b Basis) Positions(variables []float64) []float64 {
	if len(b) == 0 {
		return variables
	}
	positions := slices.Clone(variables)
	for _, c := range b {
		positions[c.Column] = 0
	}
	for j, own := range positions {
		var sum vector.Sum
		sum.Add(1, own)
		for _, c := range b {
			sum.Add(c.Weights[j], variables[c.Column])
		}
		positions[j] = sum.Value()
	}
	return positions
}

// Row returns the user's position j as a linear function of n variables, or nil if
// it is simply variable j.
func (b Basis) Row(j, n int) []float64 {
	if !slices.ContainsFunc(b, func(c Combination) bool { return c.Weights[j] != 0 }) {
		return nil
	}
	row := make([]float64, n)
	row[j] = 1
	for _, c := range b {
		row[c.Column] = c.Weights[j]
	}
	return row
}
