package riskcore

import "math"

// PartialMoments returns E[(L − threshold)⁺] and E[((L − threshold)⁺)²]: the lower
// partial moments of the gain, below a target of −threshold.
func PartialMoments(threshold float64, losses, weights []float64) (first, second float64) {
	above := splitAt(threshold, losses, weights).above
	return above.first, above.second
}

// GiniMeanDifference returns E|L − L′| for an independent copy L′ of the loss.
func GiniMeanDifference(losses, weights []float64) (difference float64) {
	ranks := rankTail(0, losses, weights)
	if math.IsNaN(ranks[0].loss) {
		return math.NaN()
	}
	// Two losses are apart by each step that one is above and the other is not.
	for k, step := range ranks[:len(ranks)-1] {
		difference += 2 * (step.loss - ranks[k+1].loss) * step.reached * (1 - step.reached)
	}
	return difference
}

// Drawdowns returns the uncompounded drawdown after each period's loss:
// dₜ = max(0, dₜ₋₁ + Lₜ), from d₀ = 0. A positive pathLength starts again from zero
// after every so many periods. Their [WorstCase], [Mean], [Superquantile] and
// [EntropicValueAtRisk] are the maximum and average drawdown, CDaR and EDaR.
func Drawdowns(losses []float64, pathLength int) []float64 {
	drawdowns, drawdown := make([]float64, len(losses)), 0.0
	for t, loss := range losses {
		if pathLength > 0 && t%pathLength == 0 {
			drawdown = 0
		}
		drawdown = max(drawdown+loss, 0)
		drawdowns[t] = drawdown
	}
	return drawdowns
}
