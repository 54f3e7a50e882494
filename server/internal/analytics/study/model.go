package study

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

// A model is the truth that samples are drawn from.
type model struct {
	scenario.Elliptical
	// unitRisk is λ, the risk of the standard variable.
	unitRisk  float64
	optimum   []solver.Position
	leastRisk float64
}

func newModel(ctx context.Context, data *scenario.Matrix, r Request) (*model, error) {
	d := data.Columns()
	m := &model{Elliptical: scenario.Elliptical{Names: data.Names(), Scale: make([]float64, d*d), DegreesOfFreedom: r.DegreesOfFreedom}}
	probabilities := data.Probabilities()
	if probabilities == nil {
		probabilities = slices.Repeat([]float64{1 / float64(data.Rows())}, data.Rows())
	}
	data.Gram(nil, m.Scale, nil, probabilities, data.Means(), nil, false)
	standard := riskcore.StudentT(0, 1, r.DegreesOfFreedom)
	m.unitRisk = standard.Expectile(r.Level)
	if r.Measure == solver.CVaR {
		m.unitRisk = standard.Superquantile(r.Level)
	}

	solved, err := solver.Solve(ctx, data, r.problem(solver.Risk{Measure: solver.Variance}), solver.Options{})
	switch {
	case err != nil:
		return nil, err
	case solved.Status == solver.Infeasible:
		return nil, &scenario.InputError{Field: "bounds", Reason: fmt.Sprintf("no portfolio of %d instruments within these bounds is fully invested", d)}
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case len(solved.Positions) == 0:
		return nil, fmt.Errorf("finding the true optimum: %s", solved.Message)
	}
	m.optimum, m.leastRisk = solved.Positions, m.risk(solved.Positions)

	var typical float64
	for _, deviation := range data.Deviations() {
		typical += m.unitRisk * deviation / float64(d)
	}
	if !(m.leastRisk > 1e-5*typical) || solved.LowerBound < (1-1e-4)*solved.UpperBound {
		return nil, &scenario.InputError{Field: "scenarios", Reason: "some portfolio has no risk, so errors relative to the least risk mean nothing; " +
			"leave out constant columns such as cash, and give more scenarios than instruments"}
	}
	return m, nil
}

// risk returns the true risk of positions.
func (m *model) risk(positions []solver.Position) float64 {
	x, product := make([]float64, len(positions)), make([]float64, len(positions))
	for j, position := range positions {
		x[j] = position.Value
	}
	kernel.MulVec(product, m.Scale, len(x), x)
	return m.unitRisk * math.Sqrt(max(kernel.Dot(x, product), 0))
}

// simulator gives each sample size its own stream, so that its figures do not
// depend on which other sizes are asked for.
func (m *model) simulator(seed uint64, size int) (*scenario.Simulator, error) {
	source := m.Elliptical
	source.Seed = seed + 0x9e3779b97f4a7c15*uint64(size)
	simulator, err := source.Simulator()
	if bad := (*scenario.InputError)(nil); errors.As(err, &bad) {
		return nil, &scenario.InputError{Field: "scenarios", Column: bad.Column, Reason: "their covariance cannot be sampled from: " + bad.Reason}
	}
	return simulator, err
}
