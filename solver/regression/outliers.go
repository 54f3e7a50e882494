package regression

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
	"github.com/tailopt/tailopt/solver/regression/internal/fit"
)

// wildSpreads is how many interquartile ranges from the median make a response wild.
const wildSpreads = 1000

// tameOutliers sharpens quantile fits whose error is mostly that of a few wild
// responses, so that a small relative gap says little about their coefficients.
//
// Only the side of the fit on which a row lies matters to a quantile. So the wild
// responses are drawn in and the fits repeated, and if no fit then comes near one of
// those rows, the new coefficients are optimal for the data as it was. The bounds
// remain those proved on that data.
func (r *run) tameOutliers(ctx context.Context) error {
	if r.Kind != Quantile {
		return nil
	}
	median, reach := r.ordinaryRange()
	if reach == 0 || r.matrix.Deviations()[r.response] < reach {
		return nil
	}
	values, err := r.expand(r.matrix)
	if err != nil {
		return err
	}
	var wild []int
	for i, y := range r.responses {
		if math.Abs(y-median) > reach {
			wild = append(wild, i)
			values[(i+1)*(len(r.terms)+2)-1] = median + math.Copysign(reach, y-median)
		}
	}
	tamed, _, err := design.Orthogonalised(ctx, values, len(r.terms), r.matrix.Probabilities(), r.NoIntercept)
	if err != nil || tamed.Size() != r.design.Size() {
		return err
	}

	refits := make([][]float64, len(r.Levels))
	for k, level := range r.Levels {
		b := fit.NewBounds(tamed.Size(), r.goal(), nil)
		if err := minimise(ctx, r.fastMethod(level), tamed, b); err != nil {
			return err
		}
		refits[k] = r.withIntercept(tamed, level, b.Coefficients)
		restored := tamed.Restore(refits[k])
		equation := Equation{Intercept: restored[0], Coefficients: restored[1:]}
		if slices.ContainsFunc(wild, func(i int) bool { return math.Abs(equation.at(r.terms, r.matrix.Row(i))-median) > reach/2 }) {
			return nil
		}
	}
	r.design, r.result.Fits, r.result.Model.Equations = tamed, nil, nil
	for k, level := range r.Levels {
		r.bounds[k].Coefficients = refits[k]
		if err := r.assess(level, r.bounds[k], false); err != nil {
			return err
		}
	}
	return nil
}

// ordinaryRange returns the response's median, and how far from it a value is wild,
// both from a sample.
func (r *run) ordinaryRange() (median, reach float64) {
	responses := r.responses
	if sample := r.design.Sample(1000); sample != nil {
		responses = make([]float64, len(sample))
		for k, row := range sample {
			responses[k] = r.responses[row]
		}
	}
	quantile := riskcore.Sort(responses, nil).LowerQuantile
	return quantile(0.5), wildSpreads * (quantile(0.75) - quantile(0.25))
}
