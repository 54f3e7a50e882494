package solver

import (
	"slices"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/mip"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
)

const (
	// highsCopies is how many numbers HiGHS keeps for each coefficient of a master.
	highsCopies = 24
	// perInstrument is the bytes of an instrument's bounds, kinks and iterates, and its result.
	perInstrument = 7 << 10
)

// Workspace estimates the bytes that a solve needs beyond the matrix. It assumes that a
// long-only optimum holds few of very many instruments.
func Workspace(rows, columns int, problem Problem, options Options) int64 {
	n, d := int64(rows), int64(columns)
	var hinges, vectors int64 = 0, 4 // the losses, the leverages, lists of rows, and a frontier's forecast
	var squares int64                // a curve's covariance, Hessian and metric, and their copies in a master
	for _, risk := range problem.risks {
		if slices.ContainsFunc(risk.parts(), measure.Part.Bends) && risk.Measure != Variance {
			vectors, squares = vectors+12, squares+6
		}
		if risk.Rows.Count > 0 || len(risk.Instruments) > 0 {
			vectors += 4
		}
		hinges += int64(len(risk.parts()))
		if len(risk.Benchmark) > 0 {
			vectors += 2
		}
	}
	vectors += 3 * hinges // a partition, a screen, and the lists of rows that a cut makes
	if options.Envelope {
		vectors += 2 * hinges
	}
	if problem.Risk.Measure.Traits().Squared {
		squares += 5
	}

	// A master is built in all columns while the last one is still held. It is scaled and
	// factorised in the active ones only.
	active := min(d, model.SeedInstruments)
	if lower, _ := problem.Bounds.sides(); lower < 0 {
		active = d
	}
	active = min(active+int64(len(problem.Current)+len(problem.PositionBounds)), d)
	cells := min(n, max(3*newton.BandRows*active/2, 1200))
	if method := options.method(); method == Primal || method == Dual || n <= 4*active {
		cells, active = n, d
	}
	masterRows, copies := hinges*cells+int64(len(problem.Linear)), int64(3)
	if problem.Objective == MaxRatio && cells == n {
		copies += 5 // the steps of Dinkelbach's method, and then the cone
	}
	if options.engineFor(problem) != Dense {
		active, copies = d, highsCopies
	}
	order := min(active, masterRows) // of the normal equations
	bytes := 8*(vectors*n+squares*d*d+masterRows*(2*d+copies*(active+8))+5*order*order/4) + perInstrument*d
	if problem.isDiscrete() {
		return mip.Workspace(n, d, hinges, bytes)
	}
	return bytes
}
