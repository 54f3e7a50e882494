package oracle

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// Budgeted draws a problem of risk budgets without other limits, for any measure that
// grows in proportion to the positions.
func Budgeted(seed uint64) Case {
	g := familyGenerator("budgets", seed)
	g.further = true
	g.drawFactorModel(g.logUniform(30, 1500, 2), 2+g.IntN(10))
	if g.chance(0.3) {
		g.degenerate()
	}
	g.drawProbabilities()
	p := &g.Problem
	p.Objective, p.Risk = solver.RiskBudget, g.drawRisk()
	p.Risk.Benchmark, p.Risk.Target, p.Risk.Instruments = nil, 0, nil
	if g.chance(0.5) {
		p.RiskBudgets = g.named(g.traded(), 0.05, 5)
	}
	if sum := oneOf(g, 0, 0, 0.5, 1e6); sum > 0 {
		p.Budget, g.Size = span(sum, sum), sum
	}
	return g.Scaled(oneOf(g, 1, 0.01, 1e4))
}

// CheckBudgets checks the optimal result of a [Budgeted] case. Under weights from the
// envelope the risk is at least c·x, and by the inequality of the means that is at least
// Π (c/share)^share for each unit of the geometric mean of x.
func (c Case) CheckBudgets(result *solver.Result) error {
	c = c.measured()
	risk, x, shares := c.Problem.Risk, Positions(result), make([]float64, len(c.Names))
	if len(result.Envelopes) != 1 || !inEnvelope(risk, c.within(risk).moments.p, result.Envelopes[0].Weights) {
		return errors.New("the weights are not in the risk envelope")
	}
	for j, name := range c.Names {
		if share, given := c.Problem.RiskBudgets[name]; given {
			shares[j] = share
		} else {
			shares[j] = 1
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	slopes, attained, proven := c.expectedLoss(risk, result.Envelopes[0].Weights).linear, c.Risk(risk, x), 1.0
	for j, share := range shares {
		attained /= math.Pow(x[j], share)
		proven *= math.Pow(slopes[j].float()/share, share)
	}
	switch tolerance := 10 * oracleError * attained; {
	case !near(floats.Sum(x), c.Size, limitTolerance*c.Size):
		return fmt.Errorf("the positions sum to %v, not %v", floats.Sum(x), c.Size)
	case !near(*result.Objective, attained, tolerance), !(result.LowerBound <= proven+tolerance), !(attained-proven <= defaultGap*attained+tolerance):
		return fmt.Errorf("the objective is %v in [%v, %v]; the positions attain %v, and the envelope proves %v",
			*result.Objective, result.LowerBound, result.UpperBound, attained, proven)
	}
	return nil
}
