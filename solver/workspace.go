package solver

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/workspace"
)

// Workspace estimates the bytes that a solve needs beyond the matrix. It assumes that a
// long-only optimum holds few of very many instruments.
func Workspace(rows, columns int, problem Problem, options Options) int64 {
	lower, upper := problem.Bounds.sides()
	shape := workspace.Shape{
		Rows: rows, Columns: columns, LinearLimits: len(problem.Linear), Named: len(problem.Current) + len(problem.PositionBounds),
		Short: lower < 0, Full: options.method() == Primal || options.method() == Dual, Ratio: problem.Objective == MaxRatio,
		HiGHS: options.engineFor(problem) != Dense, Envelopes: options.Envelope, Discrete: problem.isDiscrete(),
		Free: math.IsInf(lower, -1) && math.IsInf(upper, 1) && problem.MaxGross == nil && problem.MaxTurnover == nil && problem.CostRate == 0,
	}
	for _, risk := range problem.risks {
		shape.Risks = append(shape.Risks, workspace.Risk{
			Parts: risk.parts(), Squared: risk.Measure == Variance,
			Scoped: risk.Rows.Count > 0 || len(risk.Instruments) > 0, Benchmark: len(risk.Benchmark) > 0,
		})
	}
	return shape.Bytes()
}
