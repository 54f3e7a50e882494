package evaluate

import (
	"context"
	"fmt"
	"math"
	"slices"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics/check"
	"github.com/tailopt/tailopt/server/internal/analytics/describe"
	"github.com/tailopt/tailopt/server/internal/solve"
	"github.com/tailopt/tailopt/solver"
)

// thinTail is the count of scenarios below which a tail is called too small.
const thinTail = 10

// Result holds the figures of one portfolio, with losses positive.
type Result struct {
	Risk float64
	// Positions has the instruments that the request names, in column order.
	Positions []solver.Position
	Tail      []solver.TailScenario
	// Envelope weighs the scenarios so that the mean loss is the risk, before a
	// deviation subtracts the mean. The variance has none.
	Envelope []float64
	// Drawdowns is nil unless the risk is one of drawdowns.
	Drawdowns *pb.Drawdowns

	Mean, WorstCase                                float64
	Dispersion                                     describe.Dispersion
	FailureProbability, BufferedFailureProbability float64
	MeanQuadrangles                                []Corners
	Levels                                         []Level
	Warnings                                       []string
}

// Level holds the figures at one confidence.
type Level struct {
	Level    float64
	Measures Measures
	// Normal and StudentT are the closed forms at the same mean and variance.
	Normal, StudentT *Measures
	Quadrangles      []Corners
}

// Evaluate measures the positions of a request that has passed [Request.Check].
func Evaluate(ctx context.Context, scenarios *scenario.Matrix, r Request) (*Result, error) {
	p, err := newPortfolio(scenarios, r)
	if err != nil {
		return nil, err
	}
	l, w := p.losses, p.probabilities
	result := &Result{
		Mean:                       p.mean,
		WorstCase:                  riskcore.WorstCase(l, w),
		Dispersion:                 describe.Disperse(l, w),
		FailureProbability:         riskcore.FailureProbability(r.Threshold, l, w),
		BufferedFailureProbability: riskcore.BufferedFailureProbability(r.Threshold, l, w),
		Drawdowns:                  solve.Drawdowns(l, w, r.Risk),
		MeanQuadrangles:            p.quadrangles(meanKinds, 0),
	}
	result.Warnings = check.LowLevels(slices.Concat([]float64{r.Risk.Level}, r.Risk.Levels, r.Levels)...)
	p.attribute(result)

	sorted := riskcore.Sort(l, w)
	for _, level := range r.levels() {
		if err := context.Cause(ctx); err != nil {
			return nil, err
		}
		at := Level{Level: level, Measures: p.measures(sorted, level), Quadrangles: p.quadrangles(levelKinds, level)}
		if spread := math.Sqrt(p.variance); spread > 0 {
			at.Normal = closedForms(riskcore.Normal(p.mean, spread), p.mean, level)
			if nu := r.DegreesOfFreedom; nu != nil {
				at.StudentT = closedForms(riskcore.StudentT(p.mean, spread*math.Sqrt(1 - 2 / *nu), *nu), p.mean, level)
			}
		}
		result.Levels = append(result.Levels, at)
		if beyond := describe.EffectiveRows(len(l), w) * min(level, 1-level); beyond < thinTail*(1-1e-9) {
			result.Warnings = append(result.Warnings, fmt.Sprintf(
				"Only about %.2g scenarios lie beyond the level %v, so its figures rest on little. Use more scenarios or a less extreme level.", beyond, level))
		}
	}
	return result, nil
}

// Envelope returns [Result.Envelope] alone.
func Envelope(scenarios *scenario.Matrix, r Request) ([]float64, error) {
	p, err := newPortfolio(scenarios, r)
	if err != nil {
		return nil, err
	}
	return p.Risk.Assess(scenarios, p.Positions).Envelope, nil
}
