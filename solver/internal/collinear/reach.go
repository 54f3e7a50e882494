package collinear

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// opened returns a model with only the bounds that fix a position's sign. Beside an optimum
// whose risk is far below the natural loss, no other keeps a trade from being distant.
func opened(m *model.Model) *model.Model {
	out := m.Clone()
	for _, j := range m.Traded {
		if m.Lower[j] < 0 && m.Lower[j] < m.Upper[j] {
			out.Lower[j] = math.Inf(-1)
		}
		if m.Upper[j] > 0 && m.Lower[j] < m.Upper[j] {
			out.Upper[j] = math.Inf(1)
		}
	}
	return out
}

// reaching returns those of some combinations that the bounds leave room to trade in
// distant amounts: alone, or else all of them if some can be together.
func (s *separation) reaching(ctx context.Context, found model.Basis) model.Basis {
	far := slices.DeleteFunc(slices.Clone(found), func(c model.Combination) bool { return !s.reachesFar(c) })
	if blocked := slices.DeleteFunc(slices.Clone(found), s.reachesFar); len(found) > 1 && len(blocked) > 0 && s.reachFarTogether(ctx, found, blocked) {
		return found
	}
	return far
}

// reachesFar reports whether the bounds let a combination of the present columns be
// bought, or sold, in distant amounts.
func (s *separation) reachesFar(c model.Combination) bool {
	if _, replaced := s.meanErrors[c.Column]; replaced {
		return true
	}
	m, guess := s.room, s.model.Guess()
	bought, sold := math.Inf(1), math.Inf(1)
	for _, j := range Legs(m.Data, c.Weights) {
		down, up := (m.Lower[j]-guess[j])/c.Weights[j], (m.Upper[j]-guess[j])/c.Weights[j]
		bought, sold = min(bought, max(down, up)), min(sold, -min(down, up))
	}
	return max(bought, sold)*m.GrossDeviation(c.Weights) > tolerance.Distant*m.Size.Loss
}

// reachFarTogether reports whether some trade in the combinations moves a leg of the
// blocked ones far, and no leg toward a bound. A small program over their cone tells.
func (s *separation) reachFarTogether(ctx context.Context, found, blocked model.Basis) bool {
	// A trade counts if such legs have this share of a combination's gross loss.
	const leastShare = 0.05
	m, guess, n := s.room, s.model.Guess(), len(found)
	cone := &lp.Program{Cost: make([]float64, n), Lower: slices.Repeat([]float64{-1}, n), Upper: slices.Repeat([]float64{1}, n)}
	legs, counts := make(map[int][]float64), make(map[int]bool)
	for k, c := range found {
		gross := m.GrossDeviation(c.Weights)
		for _, j := range Legs(m.Data, c.Weights) {
			if legs[j] == nil {
				legs[j] = make([]float64, n)
			}
			legs[j][k] = c.Weights[j] * m.Data.Deviations()[j] / gross
		}
	}
	for _, c := range blocked {
		for _, j := range Legs(m.Data, c.Weights) {
			counts[j] = true
		}
	}
	for _, j := range slices.Sorted(maps.Keys(legs)) {
		row := lp.Row{Coefficients: legs[j], Lower: -minorLeg / 10, Upper: minorLeg / 10}
		down, up := guess[j]-m.Lower[j] > m.Distant(j), m.Upper[j]-guess[j] > m.Distant(j)
		outward := 0.0
		if down {
			row.Lower, outward = math.Inf(-1), outward-1
		}
		if up {
			row.Upper, outward = math.Inf(1), outward+1
		}
		if cone.Rows = append(cone.Rows, row); counts[j] {
			kernel.Axpy(cone.Cost, -outward, row.Coefficients)
		}
	}
	if vector.Largest(cone.Cost) == 0 {
		return false
	}
	answer, err := lp.Solve(ctx, recovery.ForDense(0), cone, lp.Frame{Origin: make([]float64, n), Scale: cone.Upper}, nil)
	return err != nil || answer.Bound < -leastShare
}
