package evaluate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/solve"
	"github.com/tailopt/tailopt/solver"
)

// A portfolio is the positions of a request, with their loss.
type portfolio struct {
	Request
	scenarios *scenario.Matrix
	// exposures are the positions less the benchmark, by column.
	exposures             []float64
	columns               []int
	losses, probabilities []float64
	mean, variance        float64
}

func newPortfolio(scenarios *scenario.Matrix, r Request) (*portfolio, error) {
	if err := r.Risk.CheckRows(scenarios); err != nil {
		return nil, err
	}
	names := scenarios.Names()
	p := &portfolio{Request: r, scenarios: scenarios, columns: r.held(names), probabilities: solve.Probabilities(scenarios, r.Risk)}
	p.exposures = solve.Exposures(names, r.Risk, func(j int) float64 { return r.Positions[names[j]] })
	p.losses = scenarios.Losses(nil, p.exposures)
	if row := slices.IndexFunc(p.losses, func(loss float64) bool { return math.Abs(loss) > 1e145 }); row >= 0 {
		return nil, &scenario.InputError{Field: "positions", Row: &row, Reason: "the loss is too large to square; use larger units"}
	}
	p.mean, p.variance = riskcore.Mean(p.losses, p.probabilities), riskcore.Variance(p.losses, p.probabilities)
	return p, nil
}

// attribute fills in the risk, the positions' shares of it, and the scenarios
// that drive it.
func (p *portfolio) attribute(result *Result) {
	a := p.Risk.Assess(p.scenarios, p.Positions)
	result.Risk, result.Tail, result.Envelope = a.Risk, a.Tail, a.Envelope
	for _, j := range p.columns {
		name := p.scenarios.Names()[j]
		result.Positions = append(result.Positions, solver.Position{Name: name, Value: p.Positions[name], RiskContribution: a.Contributions[j]})
	}
}

// contributions returns each held instrument's loss, summed under weights on the
// scenarios. Under an envelope these are Euler's shares of its risk.
func (p *portfolio) contributions(weights []float64) []float64 {
	centred, total := p.scenarios.CentredSum(nil, weights), floats.Sum(weights)
	shares := make([]float64, len(p.columns))
	for k, j := range p.columns {
		shares[k] -= p.exposures[j] * (centred[j] + total*p.scenarios.Means()[j])
	}
	return shares
}
