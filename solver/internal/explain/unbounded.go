package explain

import (
	"fmt"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Ray describes a trade that improves the objective without end. It returns the trade
// with its largest entry of magnitude one.
func Ray(m *model.Model, ray *bound.Ray) (direction []float64, message string) {
	length := vector.Largest(ray.Direction)
	for _, amount := range ray.Direction {
		direction = append(direction, amount/length)
	}
	outcome, advice := "improves the objective without end", "Add bounds or max_gross, or use more scenarios."
	if ray.Limit > 0 && ray.Limit < math.Inf(1) {
		outcome = fmt.Sprintf("raises the ratio toward %.6g without ever reaching it", ray.Limit)
	}
	if cause := risklessInstrument(m, direction); cause != "" && ray.Limit > 0 {
		advice += " " + cause
	}
	return direction, fmt.Sprintf("Repeating the trade %s %s. %s", trade(m, direction, m.Traded), outcome, advice)
}

// Riskless says why a portfolio makes a ratio infinite.
func Riskless(m *model.Model, p *model.Portfolio) string {
	const opening = "The ratio has no maximum: a portfolio within the limits has a positive excess return and no positive risk. "
	if cause := risklessInstrument(m, p.Positions); cause != "" {
		return opening + cause
	}
	advice := "Measure risk at a higher level or on more scenarios, or raise risk_free."
	if m.Objective.Minimised().Mean != 0 {
		advice = "Measure risk as a deviation, at a higher level, or on more scenarios."
	}
	if holdings := trade(m, p.Positions, m.Traded); holdings != "" {
		return fmt.Sprintf("%sIt holds %s. %s", opening, holdings, advice)
	}
	return opening + advice
}

// risklessInstrument names the one among some positions that earns most without risk, if any does.
func risklessInstrument(m *model.Model, positions []float64) string {
	best, most := -1, 0.0
	for _, j := range m.Traded {
		if gain := m.Gain.Linear[j] * positions[j]; m.Data.Deviations()[j] == 0 && gain > most {
			best, most = j, gain
		}
	}
	if best < 0 {
		return ""
	}
	return fmt.Sprintf("%q is riskless, and returns %.6g a unit: set risk_free to what the budget earns in it, or leave it out.",
		m.Data.Names()[best], m.Gain.Linear[best])
}

// Unspent says why no portfolio meets the risk budgets.
func Unspent(m *model.Model, outcome *bound.Unspent) string {
	if outcome.Riskless == nil {
		return "The risk budgets cannot be met: the limits do not let every instrument that has a share be held. Ease them, or give such an instrument a share of 0."
	}
	return fmt.Sprintf("The risk budgets have no solution: a portfolio within the limits has no positive risk to share. It holds %s. "+
		"Leave out an instrument that is riskless, or measure risk as a deviation, at a higher level or on more scenarios.", trade(m, outcome.Riskless, m.Traded))
}
