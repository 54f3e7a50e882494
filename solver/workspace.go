package solver

import (
	"github.com/tailopt/tailopt/solver/internal/mip"
	"github.com/tailopt/tailopt/solver/internal/newton"
)

// Workspace estimates the bytes that a solve needs beyond the matrix.
func Workspace(rows, columns int, problem Problem, options Options) int64 {
	n, d := int64(rows), int64(columns)
	var hinges, vectors int64 = 0, 4 // the losses, the leverages, lists of rows, and a frontier's forecast
	risks := []Risk{problem.Risk}
	for _, limit := range problem.RiskLimits {
		risks = append(risks, limit.Risk)
	}
	for _, risk := range risks {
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
	bytes := 8 * (vectors*n + copies*masterRows*(d+16))
	if problem.isDiscrete() {
		return mip.Workspace(n, d, hinges, bytes)
	}
	return bytes
}
