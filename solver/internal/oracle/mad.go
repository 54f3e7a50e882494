package oracle

import (
	"math"

	"github.com/tailopt/tailopt/solver"
)

// meanMagnitude is the mean absolute deviation of losses whose mean is zero.
func meanMagnitude(_ solver.Risk, losses, p []float64) (value float64) {
	for i, loss := range losses {
		value += p[i] * math.Abs(loss)
	}
	return value
}

// signWeights are p (1 + s − E[s]), where s is the sign of the loss less its mean.
func signWeights(_ solver.Risk, losses, p []float64) []float64 {
	mean, signs := dot(p, losses).over(total(p)).float(), make([]float64, len(p))
	for i, loss := range losses {
		signs[i] = math.Copysign(1, loss-mean)
	}
	q, meanSign := make([]float64, len(p)), dot(p, signs).float()
	for i := range q {
		q[i] = p[i] * (1 + signs[i] - meanSign)
	}
	return q
}

func admitsSigns(_ solver.Risk, p, q []float64) bool {
	least, most := inf, -inf
	for i := range p {
		if p[i] > 0 {
			least, most = min(least, q[i]/p[i]), max(most, q[i]/p[i])
		}
	}
	return most-least <= 2+envelopeTolerance
}

func (t *textbook) meanMagnitude(_ solver.Risk, losses []sum, p []float64) (total sum) {
	var mean sum
	for i, loss := range losses {
		mean = mean.plus(p[i], loss)
	}
	total = total.plus(1, mean) // which is taken off again, as for any deviation
	for i, loss := range losses {
		magnitude, centred := sum{t.column(0): 1}, loss.plus(-1, mean)
		t.row(0, magnitude.plus(-1, centred), inf)
		t.row(0, magnitude.plus(1, centred), inf)
		total = total.plus(p[i], magnitude)
	}
	return total
}
