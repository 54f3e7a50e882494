package lp

import (
	"context"
	"errors"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// Program is a convex problem in variables z, with hinges:
//
//	minimise    Offset + Cost·z + ½ zᵀ Curvature z + ½ |Root z|² + the hinges and kinks of the objective
//	subject to  row.Lower ≤ row.Coefficients·z + the hinges and kinks of the row ≤ row.Upper
//	            Lower ≤ z ≤ Upper
//
// A side that does not bind is infinite. A row with hinges or kinks has no lower side.
type Program struct {
	Offset float64
	Cost   []float64
	// Curvature is symmetric, positive semidefinite and row-major, or nil.
	Curvature []float64
	// Root is row-major, or nil. With few rows it is far smaller than its square.
	Root         []float64
	Lower, Upper []float64
	// Spans has, for the first variables, how far an optimum may be from a solution
	// whose reduced cost is negligible.
	Spans  []float64
	Rows   []Row
	Hinges []Hinge
	// Kinks are in the order of [SortKinks].
	Kinks []Kink
}

// Quadratic reports that the objective has a Curvature or a Root.
func (p *Program) Quadratic() bool { return p.Curvature != nil || p.Root != nil }

// Bend returns the gradient of the objective's quadratic terms at a point.
func (p *Program) Bend(point []float64) []float64 {
	n := len(p.Cost)
	gradient := make([]float64, n)
	if p.Curvature != nil {
		kernel.MulVec(gradient, p.Curvature, n, point)
	}
	if len(p.Root) > 0 {
		terms := make([]float64, len(p.Root)/n)
		kernel.MulVec(terms, p.Root, n, point)
		kernel.AddRows(gradient, p.Root, n, nil, terms)
	}
	return gradient
}

// curved yields rows whose products are all zero along a direction in which the objective is linear.
func (p *Program) curved(yield func(row []float64) bool) {
	for _, matrix := range [][]float64{p.Curvature, p.Root} {
		for row := range slices.Chunk(matrix, len(p.Cost)) {
			if !yield(row) {
				return
			}
		}
	}
}

// cells counts the cells of all the hinges.
func (p *Program) cells() (count int) {
	for _, hinge := range p.Hinges {
		count += len(hinge.Weights)
	}
	return count
}

// Row is one side constraint.
type Row struct {
	Coefficients []float64
	Lower, Upper float64
	// Binding promises that the row's dual is positive at every optimum, as it
	// is for the row that defines an expectile in the objective.
	Binding bool
	// Price, if positive, is a guess at the magnitude of its dual.
	Price float64
}

// InObjective is the Row of a hinge that adds to the objective.
const InObjective = -1

// Hinge is the sum over its cells of Weights[i] × (Slopes[i]·z + Intercepts[i])⁺.
type Hinge struct {
	// Row is the row that the hinge adds to, or InObjective.
	Row int
	// Slopes is row-major, with one row for each cell.
	Slopes     []float64
	Intercepts []float64
	// Weights are positive.
	Weights []float64
}

// Solution is an engine's primal and dual answer. Nothing in it is trusted:
// bounds are proved from it afterwards.
type Solution struct {
	Point []float64
	// Duals has each row's multiplier: positive where its upper side binds,
	// negative where its lower side does.
	Duals []float64
	// Shares has, for each cell of each hinge, the slope of (·)⁺ that the duals
	// select: 1 above the kink, 0 below it and between them on it.
	Shares [][]float64
}

// multiplier returns that of a row, or of the objective.
func (s *Solution) multiplier(row int) float64 {
	if row == InObjective {
		return 1
	}
	return s.Duals[row]
}

// Engine solves programs. When the context ends it returns the context's error.
type Engine interface {
	Solve(ctx context.Context, program *Program) (*Solution, error)
}

// The ways in which an engine finds no optimum. They are hints, which the solver
// confirms before it reports a status.
var (
	ErrInfeasible = errors.New("the master is infeasible")
	ErrUnbounded  = errors.New("the master is unbounded")
	ErrUnsolved   = errors.New("the engine found no optimum of the master")
)

// Unsolved reports whether an engine ran to its end without an optimum.
func Unsolved(err error) bool {
	return errors.Is(err, ErrInfeasible) || errors.Is(err, ErrUnbounded) || errors.Is(err, ErrUnsolved)
}
