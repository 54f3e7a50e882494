package solver

import (
	"slices"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/mip"
	"github.com/tailopt/tailopt/solver/internal/newton"
)

// Workspace estimates the bytes that a solve needs beyond the matrix.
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
	vectors += 2 * hinges // a partition and a screen
	if options.Envelope {
		vectors += 2 * hinges
	}

	// A master is held as built, as scaled and as factorised; HiGHS keeps more.
	cells, copies := min(n, max(4*newton.BandRows*d, 1200)), int64(4)
	if method := options.method(); method == Primal || method == Dual {
		cells = n
	}
	if options.engineFor(problem) != Dense {
		copies = 14
	}
	masterRows := hinges*cells + 3*d + int64(len(problem.Linear))
	bytes := 8 * (vectors*n + squares*d*d + copies*masterRows*(d+16))
	if problem.isDiscrete() {
		return mip.Workspace(n, d, hinges, bytes)
	}
	return bytes
}
