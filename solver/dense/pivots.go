package dense

import (
	"context"

	"github.com/tailopt/tailopt/solver/internal/pivots"
)

// pivotToOptimum returns an optimal vertex, or nil if the problem does not suit pivots or
// they find none.
func (p *problem) pivotToOptimum(ctx context.Context) *variables {
	if p.Quadratic() || p.n <= fewColumns {
		return nil
	}
	linear := &pivots.Problem{
		Variables: p.n, Cost: p.cost, Lower: p.Lower, Upper: p.Upper,
		Cells: len(p.rows), Slopes: p.slopes, Kinked: p.kinked, Intercepts: p.intercepts, Weights: p.weights, Owners: p.owners,
		Inequalities: pivots.Rows{Matrix: p.inequalities.matrix, Sides: p.inequalities.sides},
		Equalities:   pivots.Rows{Matrix: p.equalities.matrix, Sides: p.equalities.sides},
	}
	if !linear.Suits() {
		return nil
	}
	vertex := pivots.Solve(ctx, linear)
	if vertex == nil {
		return nil
	}
	return &variables{z: vertex.Point, y: vertex.Equalities, dual: cone{below: vertex.Below, above: vertex.Above, rows: vertex.Inequalities}}
}
