package workspace

import (
	"slices"

	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/mip"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/search"
)

const (
	// highsCopies is how many numbers HiGHS keeps for each coefficient of a master.
	highsCopies = 24
	// perInstrument is the bytes of an instrument's bounds, kinks and iterates, and its result.
	perInstrument = 4 << 10
)

// Shape is what the memory of a solve depends on.
type Shape struct {
	Rows, Columns, LinearLimits int
	// Named counts the instruments that are held today, or have bounds of their own.
	Named int
	Risks []Risk
	// Short reports that any position may be negative, and Full that each scenario is a cell.
	Short, Full, Ratio, HiGHS, Envelopes, Discrete bool
	// Free reports that no bounds, costs or limits on exposure and turnover confine the positions.
	Free bool
}

// Risk is one that the objective or a limit measures.
type Risk struct {
	Parts                      []measure.Part
	Squared, Scoped, Benchmark bool
}

// Bytes returns the estimate. It assumes that a long-only optimum holds few of very many
// instruments.
func (s Shape) Bytes() int64 {
	n, d := int64(s.Rows), int64(s.Columns)
	var hinges, vectors int64 = 0, 4 // the losses, the leverages, lists of rows, and a frontier's forecast
	var squares int64                // a covariance, a curve's Hessian and metric, and their copies in a master
	var sample int64
	var roots int64 // the rows of a wide variance
	for _, risk := range s.Risks {
		if risk.Squared && master.ByRoot(s.Rows, s.Columns) {
			roots = n
			hinges -= int64(len(risk.Parts))
		} else if risk.Squared {
			squares += 5
		} else if slices.ContainsFunc(risk.Parts, measure.Part.Bends) {
			vectors, squares = vectors+12, squares+6
		}
		if slices.ContainsFunc(risk.Parts, func(p measure.Part) bool { _, curve := p.Form.(measure.Curve); return curve }) {
			sample = search.SampleValues(s.Rows, s.Columns)
		}
		if risk.Scoped {
			vectors += 4
		}
		if risk.Benchmark {
			vectors += 2
		}
		hinges += int64(len(risk.Parts))
	}
	vectors += 3 * hinges // a partition, a screen, and the lists of rows that a cut makes
	if s.Envelopes {
		vectors += 2 * hinges
	}
	bytes := 8*(vectors*n+squares*d*d+sample+s.master(hinges, roots)) + perInstrument*d
	if s.Discrete {
		return mip.Workspace(n, d, hinges, bytes)
	}
	return bytes
}

// master counts the numbers of a master. It is built in all columns while the last,
// smaller one is still held, but scaled and factorised in the active ones only.
func (s Shape) master(hinges, roots int64) int64 {
	n, d := int64(s.Rows), int64(s.Columns)
	active := min(int64(model.SeedInstruments+s.Named), d)
	if s.Short {
		active = d
	}
	cells := min(n, max(3*newton.BandRows*active/2, 1200))
	copies := int64(3)
	if s.Full || n <= 4*active {
		if cells, active = n, d; n >= d {
			copies-- // it is not transposed
		}
	}
	rows := hinges*cells + roots + int64(s.LinearLimits)
	if s.Free && n < d {
		// The optima then fill a face, and the choice among them has a row for each of its normals too.
		rows, copies = 2*rows, copies+5
	}
	if s.Ratio && cells == n {
		copies += 5 // the steps of Dinkelbach's method, and then the cone
	}
	if s.HiGHS {
		active, copies = d, highsCopies
	}
	order := min(active, rows) // of the normal equations
	return rows*(3*d/2+copies*(active+8)) + 5*order*order/4
}
