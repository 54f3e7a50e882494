package collinear

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// scoped returns an expression, already in the new variables, with its deviation in them too.
func (r *rebasing) scoped(e model.Expression, d model.Deviation) model.Expression {
	d.Benchmark, d.Costs = r.variables(d.Benchmark), r.distance(d.Costs)
	mean, times := &e, e.Weight
	if d.Centre != nil {
		d.Centre = new(r.expression(*d.Centre))
		mean, times = d.Centre, 1
	}
	if r.model.DataOf(&d) != r.model.Data {
		if meanErrors := r.view(d.Scope); d.OwnMean {
			linear := slices.Clone(mean.Linear)
			for k, c := range r.basis {
				linear[c.Column] += times * meanErrors[k]
				if r.null[c.Column] && math.Abs(linear[c.Column]) <= tolerance.Null*times*r.model.GrossLoss(c.Weights) {
					linear[c.Column] = 0
				}
			}
			*mean = mean.WithLinear(linear)
		}
	}
	e.Deviation = &d
	return e
}

// view gives the new variables their scenarios within a scope, where a combination that
// nearly cancels in the whole matrix may pay anything. It returns each one's MeanError there.
func (r *rebasing) view(scope pass.Scope) (meanErrors []float64) {
	original := r.model.Data.Within(scope)
	if known, ok := r.views[original]; ok {
		return known
	}
	gains := original.Gains(nil)
	for _, c := range r.basis {
		losses, null := original.CompensatedDistribution(c.Weights, nil), true
		for row, loss := range losses.Losses {
			gains[row*original.Columns()+c.Column] = losses.Mean - loss
			null = null && (math.Abs(losses.Mean-loss) <= tolerance.Null*r.model.GrossLoss(c.Weights) || losses.Probability(int32(row)) == 0)
		}
		for row := 0; null && row < original.Rows(); row++ {
			gains[row*original.Columns()+c.Column] = 0
		}
		meanErrors = append(meanErrors, original.MeanError(c.Weights))
	}
	matrix, err := scenario.New(original.Names(), gains, original.Probabilities())
	if err != nil {
		panic(err) // the same combinations of the whole matrix have passed
	}
	r.data.SetWithin(scope, matrix)
	r.views[original] = meanErrors
	return meanErrors
}

// seenBy returns the scenarios within the scope of a model's risks, if they share one, and otherwise all.
func seenBy(m *model.Model) (seen *pass.Scenarios) {
	for _, e := range m.Expressions {
		if e.Deviation == nil {
			continue
		}
		if seen != nil && seen != m.DataOf(e.Deviation) {
			return m.Data
		}
		seen = m.DataOf(e.Deviation)
	}
	return cmp.Or(seen, m.Data)
}
