package solve

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

// maxDepths is as many drawdowns as a chart can show apart.
const maxDepths = 1000

// Exposures returns, by column, the positions that a risk measures less its benchmark.
func Exposures(names []string, risk solver.Risk, position func(column int) float64) []float64 {
	exposures := make([]float64, len(names))
	for j, name := range names {
		if len(risk.Instruments) == 0 || slices.Contains(risk.Instruments, name) {
			exposures[j] = position(j) - risk.Benchmark[name]
		}
	}
	return exposures
}

// Probabilities returns those under which a risk that has passed CheckRows is measured.
// They sum to one, or are nil if they are all equal.
func Probabilities(scenarios *scenario.Matrix, risk solver.Risk) []float64 {
	if risk.Rows.Count == 0 {
		return scenarios.Probabilities()
	}
	probabilities := make([]float64, scenarios.Rows())
	window := probabilities[risk.Rows.First:][:risk.Rows.Count]
	if own := scenarios.Probabilities(); own != nil {
		copy(window, own[risk.Rows.First:])
	} else {
		floats.AddConst(1, window)
	}
	floats.Scale(1/floats.Sum(window), window)
	return probabilities
}

// Drawdowns returns those of the losses that a risk measures, or nil if it has no paths.
func Drawdowns(losses, probabilities []float64, risk solver.Risk) *pb.Drawdowns {
	if !risk.Measure.Traits().HasPaths {
		return nil
	}
	periods := slices.Clone(losses[risk.Rows.First:][:cmp.Or(risk.Rows.Count, len(losses))])
	if risk.Deviation {
		floats.AddConst(-riskcore.Mean(losses, probabilities), periods)
	}
	each := (len(periods) + maxDepths - 1) / maxDepths
	out := &pb.Drawdowns{FirstRow: int64(risk.Rows.First), RowsEach: int64(each)}
	for run := range slices.Chunk(riskcore.Drawdowns(periods, risk.PathLength), each) {
		out.Depths = append(out.Depths, slices.Max(run))
	}
	return out
}
