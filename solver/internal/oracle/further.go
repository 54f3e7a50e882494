package oracle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

func rootMeanSquare(risk solver.Risk, losses, p []float64) float64 {
	return math.Sqrt(meanSquare(risk, losses, p))
}

// scoreWeights are p (1 + the standard score of the loss).
func scoreWeights(risk solver.Risk, losses, p []float64) []float64 {
	centred := slices.Clone(losses)
	floats.AddConst(-losses[floats.MaxIdx(p)], centred) // a sure loss leaves no rounding to be scored
	floats.AddConst(-dot(p, centred).float(), centred)
	floats.AddConst(-dot(p, centred).float(), centred)
	q := slices.Clone(p)
	if sigma := rootMeanSquare(risk, centred, p); sigma > 0 {
		for i := range q {
			q[i] *= 1 + centred[i]/sigma
		}
	}
	return q
}

func admitsScores(risk solver.Risk, p, q []float64) bool {
	return admitsUnitSquare(risk, p, floats.SubTo(make([]float64, len(p)), q, p))
}

// admitsUnitSquare checks that E[(w/p)²] ≤ 1.
func admitsUnitSquare(_ solver.Risk, p, w []float64) bool {
	square := 0.0
	for i := range p {
		square += keepIf(p[i] > 0, w[i]*w[i]/p[i])
	}
	return square <= 1+envelopeTolerance
}

func positiveParts(losses []float64) []float64 {
	parts := make([]float64, len(losses))
	for i, loss := range losses {
		parts[i] = max(loss, 0)
	}
	return parts
}

func meanShortfall(_ solver.Risk, losses, p []float64) float64 {
	return floats.Dot(p, positiveParts(losses))
}

func shortfallWeights(_ solver.Risk, losses, p []float64) []float64 {
	w := make([]float64, len(p))
	for i, loss := range losses {
		w[i] = keepIf(loss > 0, p[i])
	}
	return w
}

func admitsUpToP(_ solver.Risk, p, w []float64) bool {
	return floats.Sum(positiveParts(floats.SubTo(make([]float64, len(p)), w, p))) <= envelopeTolerance
}

func meanSquareShortfall(risk solver.Risk, losses, p []float64) float64 {
	return meanSquare(risk, positiveParts(losses), p)
}

func rootShortfall(risk solver.Risk, losses, p []float64) float64 {
	return rootMeanSquare(risk, positiveParts(losses), p)
}

func rootShortfallWeights(risk solver.Risk, losses, p []float64) []float64 {
	w := positiveParts(losses)
	if root := rootMeanSquare(risk, w, p); root > 0 {
		floats.Scale(1/root, w)
	}
	return floats.MulTo(w, w, p)
}

// meanDifference visits every pair, or where they are too many, every step between two losses.
func meanDifference(_ solver.Risk, losses, p []float64) (value float64) {
	if len(losses) <= 200 {
		for i := range losses {
			for j := range losses {
				value += p[i] * p[j] * math.Abs(losses[i]-losses[j])
			}
		}
		return value
	}
	order, above := descending(losses, -inf), 0.0
	for k, loss := range order[1:] {
		above += p[order[k].row]
		value += 2 * above * (1 - above) * (order[k].value - loss.value)
	}
	return value
}

// rankWeights distort the probability P of each tail to P + 2P(1 − P).
func rankWeights(_ solver.Risk, losses, p []float64) []float64 {
	q := make([]float64, len(p))
	var above extended
	for _, loss := range descending(losses, -inf) {
		own := p[loss.row]
		q[loss.row], above = own*(3-4*above.float()-2*own), above.plusProduct(own, 1)
	}
	return q
}

func admitsRanks(_ solver.Risk, p, q []float64) bool {
	density := make([]float64, len(p))
	for i := range p {
		density[i] = keepIf(p[i] > 0, q[i]/p[i])
	}
	var eventP, eventQ float64
	for _, next := range descending(density, -inf) {
		if eventP, eventQ = eventP+p[next.row], eventQ+q[next.row]; eventQ > eventP+2*eventP*(1-eventP)+envelopeTolerance {
			return false
		}
	}
	return true
}

// entropic minimises z ln(E exp(l/z) / (1 − level)) over ln z, by golden sections.
func entropic(risk solver.Risk, losses, p []float64) float64 {
	worst := worstCase(risk, losses, p)
	width := worst - slices.Min(losses)
	if width == 0 {
		return worst
	}
	bound := func(logZ float64) float64 {
		z, sum := width*math.Exp(logZ), 0.0
		for i, loss := range losses {
			sum += keepIf(p[i] > 0, p[i]*math.Exp((loss-worst)/z))
		}
		return worst + z*math.Log(sum/(1-risk.Level))
	}
	low, high := -40.0, 10.0
	for range 50 {
		if step := (high - low) * (math.Phi - 1); bound(high-step) < bound(low+step) {
			high = low + step
		} else {
			low = high - step
		}
	}
	return bound(low)
}

// exponentialWeights are in proportion to p exp(l/z), for the z at which their relative
// entropy is −ln(1 − level). The bracket around it closes by false position, in its
// Illinois form, and ends on the side that is within the envelope.
func exponentialWeights(risk solver.Risk, losses, p []float64) []float64 {
	worst, q := worstCase(risk, losses, p), make([]float64, len(p))
	width := worst - slices.Min(losses)
	if width == 0 {
		return slices.Clone(p)
	}
	excess := func(logRate float64) float64 {
		rate := math.Exp(logRate) / width
		var mass, first extended
		for i, loss := range losses {
			q[i] = keepIf(p[i] > 0, p[i]*math.Exp(rate*(loss-worst)))
			mass, first = mass.plusProduct(q[i], 1), first.plusProduct(q[i], rate*(loss-worst))
		}
		floats.Scale(1/mass.float(), q)
		return first.over(mass).float() - math.Log(mass.float()) + math.Log1p(-risk.Level)
	}
	low, high := -8.0, 0.0
	atLow, atHigh := excess(low), excess(high)
	for ; atHigh <= 0; atHigh = excess(high) {
		if low, atLow, high = high, atHigh, high+2; high > 40 {
			return q // the largest loss is likely enough to be the risk
		}
	}
	for step, side := 0, 0; step < 100 && high-low > 1e-14; step++ {
		middle := low + (high-low)*atLow/(atLow-atHigh)
		switch at := excess(middle); {
		case math.Abs(at) < 1e-15:
			return q
		case at < 0:
			low, atLow, atHigh, side = middle, at, atHigh/float64(1+keepIf(side < 0, 1)), -1
		default:
			high, atHigh, atLow, side = middle, at, atLow/float64(1+keepIf(side > 0, 1)), 1
		}
	}
	excess(low)
	return q
}

func admitsEntropy(risk solver.Risk, p, q []float64) bool {
	entropy := 0.0
	for i := range p {
		entropy += keepIf(q[i] > 0 && p[i] > 0, q[i]*math.Log(q[i]/p[i]))
	}
	return entropy <= -math.Log1p(-risk.Level)+envelopeTolerance
}
