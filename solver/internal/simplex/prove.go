package simplex

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// answer proves what it can at the end of a solve under the given bounds.
func (s *Solver) answer(status Status, lower, upper []float64) Answer {
	multipliers := make([]float64, len(s.rows))
	multipliers[objective] = 1
	bound, gradient := s.prove(multipliers, s.reduced, constraint{})
	unit := s.rows[objective].unit
	a := Answer{Status: status, Bound: bound * unit, Value: s.value() * unit, Point: make([]float64, len(s.z)), Duals: multipliers[1:], Reduced: gradient}
	for r := range a.Duals {
		a.Duals[r] *= unit / s.rows[r+1].unit
	}
	for j, size := range s.units {
		a.Point[j], a.Reduced[j] = s.z[j]*size, gradient[j]*unit/size
	}
	for j := range lower {
		if s.z[j] <= s.least[j]+tolerance.PrimalSimplex {
			a.Point[j] = lower[j]
		} else if s.z[j] >= s.most[j]-tolerance.PrimalSimplex {
			a.Point[j] = upper[j]
		}
	}
	if status == Optimal {
		a.Basis = &Basis{point: slices.Clone(s.z), held: s.held(), basic: slices.Clone(s.basic), above: slices.Clone(s.above)}
	}
	return a
}

// refute looks for a proof of infeasibility: multipliers of the rows alone whose
// Lagrangian is positive everywhere within the bounds (Farkas). Alpha is the direction
// in which the reduced costs move for ever as a constraint enters.
func (s *Solver) refute(entering constraint) Answer {
	multipliers := make([]float64, len(s.rows))
	if entering.kind == onSide {
		r := entering.index
		multipliers[r] = math.Copysign(1, s.constants[r]+kernel.Dot(s.normals[r], s.z)-s.rows[r].upper)
	}
	if bound, _ := s.prove(multipliers, s.alpha, entering); bound > tolerance.Infeasibility*max(vector.Largest(multipliers), 1) {
		return Answer{Status: Infeasible, Bound: math.Inf(1)}
	}
	return Answer{Bound: math.Inf(-1)}
}

// prove returns the least value of a Lagrangian within the bounds, and its gradient, as
// package lp does. It completes the rows' multipliers from the reduced costs of the
// slots, and moves all into their domains. That of an entering cell is one.
func (s *Solver) prove(multipliers, reduced []float64, entering constraint) (bound float64, gradient []float64) {
	s.sumRows()
	gradient = make([]float64, len(s.z))
	var terms float64
	for r, row := range s.rows {
		if slot := s.rowSlot[r]; slot != none {
			multipliers[r] = -reduced[slot]
		}
		side := row.upper
		if multipliers[r] < 0 {
			side = row.lower
		}
		if !finite(side) {
			multipliers[r] = 0
			continue
		}
		kernel.Axpy(gradient, multipliers[r], s.normals[r])
		bound += multipliers[r] * (s.constants[r] - side)
		terms += math.Abs(multipliers[r]) * (1 + math.Abs(side) + math.Abs(row.constant))
	}
	for i := range s.above.members {
		terms += multipliers[s.rowOf[i]] * s.weights[i] * (1 + math.Abs(s.intercepts[i]))
	}
	// A held cell has a part of its weight: taken off if its row includes it, else added.
	addPart := func(c constraint, part float64) {
		part = -float64(c.sign) * min(max(part, 0), multipliers[s.rowOf[c.index]]*s.weights[c.index])
		kernel.Axpy(gradient, part, s.slopes[c.index])
		bound += part * s.intercepts[c.index]
		terms += math.Abs(part) * (1 + math.Abs(s.intercepts[c.index]))
	}
	for slot, c := range s.slots {
		if c.kind == onKink {
			addPart(c, float64(c.sign)*reduced[slot])
		}
	}
	if entering.kind == onKink {
		addPart(entering, 1)
	}

	reach := 1 + vector.Length(s.z)
	bound += kernel.Dot(gradient, s.z) - tolerance.Rounding*terms*reach
	for j, slope := range gradient {
		room := s.z[j] - s.least[j]
		if slope < 0 {
			room = s.most[j] - s.z[j]
		}
		if math.Abs(slope) <= tolerance.ReducedCost {
			room = min(room, max(reach, s.spans[j]))
		}
		bound -= math.Abs(slope) * room
	}
	if math.IsNaN(bound) {
		return math.Inf(-1), gradient
	}
	return bound, gradient
}
