package pivots

import (
	"math"
	"slices"
	"sync"

	"github.com/tailopt/tailopt/solver/internal/lp"
)

// Problem is a linear program in bounded variables z:
//
//	minimise    Cost·z + Σ w u    over the cells of the objective
//	subject to  u ≥ (G z + h)⁺    for each cell
//	            A z + Σ w u ≤ b   for each inequality
//	            E z = f.
type Problem struct {
	Variables          int
	Cost, Lower, Upper []float64
	// G is so many Cells of Slopes, and then a unit row for each Kinked variable, in order.
	Cells  int
	Slopes []float64
	Kinked []int
	// Intercepts is h and Weights is w. Owners has each cell's inequality, or [lp.InObjective].
	Intercepts, Weights []float64
	Owners              []int

	Inequalities, Equalities Rows
}

// Rows are constraints, with a row-major matrix.
type Rows struct{ Matrix, Sides []float64 }

// Vertex is an optimum with its multipliers.
type Vertex struct {
	Point []float64
	// Below has that of u ≥ G z + h for each cell, and Above that of u ≥ 0.
	Below, Above             []float64
	Inequalities, Equalities []float64
}

func (p *Problem) height() int { return p.Cells + len(p.Inequalities.Sides) + len(p.Equalities.Sides) }

// Suits reports that a problem is best solved by pivots. They beat interior points where it
// has several times as many variables as equations, since nearly all then rest on bounds and
// kinks. So do they where its cells are all in limits, since the objective drives them there.
func (p *Problem) Suits() bool {
	const mostEquations, wideBy = 640, 4
	bounds := 0
	for _, sides := range [][]float64{p.Lower, p.Upper} {
		for _, side := range sides {
			if !math.IsInf(side, 0) {
				bounds++
			}
		}
	}
	onlyLimits := !slices.Contains(p.Owners[:p.Cells], lp.InObjective) && bounds >= p.Variables
	return p.height() <= mostEquations && (onlyLimits || wideBy*p.height() <= p.Variables) && len(p.Equalities.Sides) <= mostBasic
}

// room holds the large matrices of a run, and is recycled.
type room struct{ inverse, equations []float64 }

var rooms = sync.Pool{New: func() any { return new(room) }}

func resized(buffer *[]float64, size int) []float64 {
	*buffer = slices.Grow((*buffer)[:0], size)[:size]
	return *buffer
}
