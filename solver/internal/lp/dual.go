package lp

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// epsilon is the distance between one and the next number.
const epsilon = 0x1p-52

// lagrangian returns the value and the gradient, at the solution's point, of
//
//	L(z) = objective(z) + Σ λ (row(z) − side),
//
// with each cell's (r)⁺ replaced by share × r, and the kinks left out. The multipliers are first moved into
// their domains, so L is at most the objective at every feasible point,
// whatever the engine returned.
func (p *Program) lagrangian(s *Solution) (value float64, gradient []float64) {
	n := len(p.Cost)
	gradient = slices.Clone(p.Cost)
	constant := p.Offset
	for r, row := range p.Rows {
		side := row.Upper
		if s.Duals[r] < 0 {
			side = row.Lower
		}
		if math.IsInf(side, 0) {
			s.Duals[r] = 0
			continue
		}
		kernel.Axpy(gradient, s.Duals[r], row.Coefficients)
		constant -= s.Duals[r] * side
	}
	for k, hinge := range p.Hinges {
		multiplier := s.multiplier(hinge.Row)
		duals := make([]float64, len(hinge.Weights))
		for i, weight := range hinge.Weights {
			s.Shares[k][i] = min(max(s.Shares[k][i], 0), 1)
			duals[i] = multiplier * weight * s.Shares[k][i]
		}
		kernel.AddRows(gradient, hinge.Slopes, n, nil, duals)
		constant += kernel.Dot(duals, hinge.Intercepts)
	}
	value = constant + kernel.Dot(gradient, s.Point)
	if p.Quadratic() {
		bent := p.Bend(s.Point)
		value += kernel.Dot(bent, s.Point) / 2
		kernel.Axpy(gradient, 1, bent)
	}
	return value, gradient
}

// Prices returns those of the Lagrangian at a solution.
func (p *Program) Prices(s *Solution) *Prices {
	prices, _ := p.pricesAndValue(s)
	return prices
}

func (p *Program) pricesAndValue(s *Solution) (*Prices, float64) {
	value, gradient := p.lagrangian(s)
	for _, kink := range p.Kinks {
		value += s.multiplier(kink.Row) * kink.At(s.Point)
	}
	return &Prices{gradient, s.Duals}, value
}

// prove returns a lower bound on the optimum of a conditioned program: the
// least value over the variables' bounds of the Lagrangian's tangent plane.
// It is −Inf where the solution is not dual feasible.
//
// In floating point the reduced cost of a free variable is never exactly zero.
// A negligible one is charged over the way back to the origin and then the variable's span, or
// the length of the solution if that is more. That is sound where no long move leaves the program
// nearly unchanged, which whitening and package collinear see to.
func (p *Program) prove(s *Solution) float64 {
	bound, slopes := p.lagrangian(s)
	prices := &Prices{slopes, s.Duals}
	gradient, shares := p.reduce(prices)
	for k, kink := range p.Kinks {
		bound += prices.bend(kink) * shares[k] * (s.Point[kink.Variable] - kink.Centre)
	}
	reach := 1 + vector.Largest(s.Point)
	// Large multipliers cancel one another, and what is left carries their rounding.
	bound -= epsilon * vector.Largest(s.Duals) * reach
	for j, slope := range gradient {
		room := p.descentRoom(j, s.Point[j], slope)
		if math.Abs(slope) <= tolerance.ReducedCost {
			room = min(room, max(reach, math.Abs(s.Point[j])+p.span(j)))
		}
		bound -= math.Abs(slope) * room
	}
	if math.IsNaN(bound) {
		return math.Inf(-1)
	}
	return bound
}

func (p *Program) span(j int) float64 {
	if j < len(p.Spans) {
		return p.Spans[j]
	}
	return 0
}

// descentRoom is how far variable j can move from value against a slope.
func (p *Program) descentRoom(j int, value, slope float64) float64 {
	switch {
	case slope > 0:
		return value - p.Lower[j]
	case slope < 0:
		return p.Upper[j] - value
	}
	return 0
}
