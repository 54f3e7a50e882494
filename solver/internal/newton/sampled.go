package newton

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
)

// sampled stands in for a deviation by its exact value over a sample.
type sampled struct{ empirical }

func newSampled(s scatterer, sample pass.Sample, t model.Term, positions []float64, active int) *sampled {
	n, exposure := len(sample.Rows), t.Deviation.Exposure(positions)
	v := &sampled{empirical{scatterer: s, rows: sample.Rows, leverage: slices.Repeat([]float32{1}, n), offset: s.data.Sum(sample), active: active}}
	v.tail.Sum = make([]float64, s.data.Columns())
	v.line.Distribution = measure.Distribution{Losses: make([]float64, n), Probabilities: sample.Weights, Mean: v.meanLoss(exposure)}
	s.data.LossesAt(v.line.Losses, sample.Rows, exposure)
	v.start(t.Hinge)
	return v
}

func (v *sampled) advance(length float64) verdict {
	crossed := v.move(length)
	// A sample's optimum is itself about √(tail × variables) rows from the true one.
	if crossed > max(2*v.active, int(math.Sqrt(float64(v.active*min(v.tail.Count, len(v.rows)-v.tail.Count))))) {
		return unfinished
	}
	return converged
}
