package oracle

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// measure is all that the oracle knows of a convex risk measure. To add one, give
// it an entry in measures. The functions take losses and probabilities p that sum to one.
type measure struct {
	// value is the measure by its definition, in plain arithmetic.
	value func(risk solver.Risk, losses, p []float64) float64
	// worst returns, up to a positive factor, the weights in the envelope under which
	// the expected loss is greatest. That loss is the risk.
	worst func(risk solver.Risk, losses, p []float64) []float64
	// admits reports whether weights that sum to one, and are zero where p is, are in
	// the envelope.
	admits func(risk solver.Risk, p, q []float64) bool
	// rows, if set, writes the measure's textbook program, and returns an expression
	// that is at least the risk and can equal it. Otherwise cutting planes serve.
	rows func(t *textbook, risk solver.Risk, losses []sum, p []float64) sum
	// deviation is set if the measure is the greatest expected loss less the mean
	// loss, whatever Risk.Deviation says. Its weights may then be negative.
	deviation bool
	// draw, if set, draws its parameters for the families other than [Random], whose
	// cases never change.
	draw func(g *generator) solver.Risk
	// further does the same for the family of the further measures alone.
	further func(g *generator) solver.Risk
	// raw is set if it does not move with a sure loss. Its functions then take the whole
	// loss with the target, and its weights have any sum and are exact as they stand.
	raw bool
	// ordered is set if it takes the rows as periods, and smooth if it is not piecewise linear.
	ordered, smooth bool
}

var (
	cvarMeasure  = measure{value: mixedCVaR, worst: tailWeights, admits: admitsTail, rows: (*textbook).mixedCVaR}
	worstMeasure = measure{value: worstCase, worst: worstRow, admits: admitsAny, rows: (*textbook).worstCase}
	evarMeasure  = measure{
		value: entropic, worst: exponentialWeights, admits: admitsEntropy, smooth: true,
		further: func(g *generator) solver.Risk { return solver.Risk{Measure: solver.EVaR, Level: g.furtherLevel()} },
	}
	shortfallMeasure = measure{value: meanShortfall, worst: shortfallWeights, admits: admitsUpToP, raw: true, further: withTarget(solver.LowerPartialMoment)}
	rootMeasure      = measure{
		value: rootShortfall, worst: rootShortfallWeights, admits: admitsUnitSquare, raw: true, smooth: true, further: withTarget(solver.Semideviation),
	}
)

func withTarget(m solver.Measure) func(*generator) solver.Risk {
	return func(g *generator) solver.Risk { return solver.Risk{Measure: m, Target: oneOf(g, 0, 0, 0.05, -0.1, 1)} }
}

func bare(m solver.Measure) func(*generator) solver.Risk {
	return func(*generator) solver.Risk { return solver.Risk{Measure: m} }
}

var measures = map[solver.Measure]measure{
	solver.Expectile: {value: expectile, worst: expectileWeights, admits: admitsExpectile, rows: (*textbook).expectile},
	solver.CVaR:      cvarMeasure,
	solver.MixedCVaR: cvarMeasure,
	solver.WorstCase: worstMeasure,
	// A variance has no envelope, and each of the oracle's readings treats it apart.
	solver.Variance: {value: meanSquare, deviation: true},
	solver.MAD: {
		value: meanMagnitude, worst: signWeights, admits: admitsSigns, rows: (*textbook).meanMagnitude, deviation: true,
		draw: bare(solver.MAD), further: bare(solver.MAD),
	},
	solver.StandardDeviation:  {value: rootMeanSquare, worst: scoreWeights, admits: admitsScores, deviation: true, smooth: true, further: bare(solver.StandardDeviation)},
	solver.Gini:               {value: meanDifference, worst: rankWeights, admits: admitsRanks, deviation: true, smooth: true, further: bare(solver.Gini)},
	solver.EVaR:               evarMeasure,
	solver.LowerPartialMoment: shortfallMeasure,
	solver.Semideviation:      rootMeasure,
	solver.Semivariance:       {value: meanSquareShortfall, raw: true, smooth: true}, // the square of the last
	solver.MaxDrawdown:        ofDrawdowns(solver.MaxDrawdown, solver.WorstCase, worstMeasure),
	solver.AverageDrawdown:    ofDrawdowns(solver.AverageDrawdown, solver.LowerPartialMoment, shortfallMeasure),
	solver.UlcerIndex:         ofDrawdowns(solver.UlcerIndex, solver.Semideviation, rootMeasure),
	solver.CDaR:               ofDrawdowns(solver.CDaR, solver.CVaR, cvarMeasure),
	solver.EDaR:               ofDrawdowns(solver.EDaR, solver.EVaR, evarMeasure),
}

func measureOf(risk solver.Risk) measure {
	m, known := measures[risk.Measure]
	if !known {
		panic(fmt.Sprintf("the oracle does not know measure %d", risk.Measure))
	}
	return m
}

// isSquared reports whether a risk is in the units of a loss squared.
func isSquared(risk solver.Risk) bool {
	return risk.Measure == solver.Variance || risk.Measure == solver.Semivariance
}

// rootOf returns the risk whose square is a semivariance.
func rootOf(risk solver.Risk) solver.Risk {
	risk.Measure = solver.Semideviation
	return risk
}

// isDeviation reports whether a sure loss leaves a risk alone.
func isDeviation(risk solver.Risk) bool { return risk.Deviation || measureOf(risk).deviation }

// envelopeTolerance is the probability by which weights may lie outside an envelope.
const envelopeTolerance = 1e-9

// inEnvelope reports whether the expected loss under q never exceeds the risk under p.
func inEnvelope(risk solver.Risk, p, q []float64) bool {
	m := measureOf(risk)
	if len(q) != len(p) || !m.raw && !near(total(q).float(), 1, envelopeTolerance) {
		return false
	}
	for i := range p {
		// Weights that are sums over spans, or that nearly vanish, keep a trace of rounding.
		if p[i] == 0 && q[i] != 0 || q[i] < -keepIf(m.further != nil, 1e-14) && !m.deviation {
			return false
		}
	}
	return m.admits(risk, p, q)
}

// expectile solves τ E[(l − e)⁺] = (1 − τ) E[(e − l)⁺] by bisection.
func expectile(risk solver.Risk, losses, p []float64) float64 {
	low, high := slices.Min(losses), slices.Max(losses)
	for range 64 {
		middle, balance := (low+high)/2, 0.0
		for i, loss := range losses {
			if loss > middle {
				balance += p[i] * risk.Level * (loss - middle)
			} else {
				balance -= p[i] * (1 - risk.Level) * (middle - loss)
			}
		}
		if balance > 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// expectileWeights reweights the losses above their mean, and then those above the
// reweighted mean, until that stops rising.
func expectileWeights(risk solver.Risk, losses, p []float64) []float64 {
	q := slices.Clone(p)
	for last := -inf; ; {
		mean := dot(q, losses).over(total(q)).float()
		if !(mean > last) {
			return q
		}
		last = mean
		for i, loss := range losses {
			if q[i] = p[i] * (1 - risk.Level); loss > mean {
				q[i] = p[i] * risk.Level
			}
		}
	}
}

func admitsExpectile(risk solver.Risk, p, q []float64) bool {
	least, most := inf, 0.0
	for i := range p {
		if p[i] > 0 {
			least, most = min(least, q[i]/p[i]), max(most, q[i]/p[i])
		}
	}
	return (1-risk.Level)*most <= risk.Level*least*(1+envelopeTolerance)
}

// mixture reads a CVaR as a mix of one.
func mixture(risk solver.Risk) (levels, weights []float64) {
	if risk.Measure == solver.CVaR {
		return []float64{risk.Level}, []float64{1}
	}
	return risk.Levels, risk.Weights
}

// mixedCVaR averages the worst 1 − level of the distribution, for each level.
func mixedCVaR(risk solver.Risk, losses, p []float64) (value float64) {
	levels, weights := mixture(risk)
	order := descending(losses, -inf)
	for k, level := range levels {
		sum, left := 0.0, 1-level
		for _, loss := range order {
			taken := min(p[loss.row], left)
			sum += taken * loss.value
			left -= taken
		}
		value += weights[k] * (sum / (1 - level))
	}
	return value
}

func tailWeights(risk solver.Risk, losses, p []float64) []float64 {
	levels, weights := mixture(risk)
	q := make([]float64, len(p))
	for k, level := range levels {
		threshold := quantile(losses, p, 1-level)
		var above, tied extended
		for i, loss := range losses {
			if loss > threshold {
				above = above.plusProduct(p[i], 1)
			} else if loss == threshold {
				tied = tied.plusProduct(p[i], 1)
			}
		}
		share := extended{high: 1 - level}.plus(-1, above).over(tied).float()
		for i, loss := range losses {
			if loss > threshold {
				q[i] += weights[k] * p[i] / (1 - level)
			} else if loss == threshold {
				q[i] += weights[k] * p[i] / (1 - level) * max(share, 0)
			}
		}
	}
	return q
}

// quantile returns the greatest loss that is met or exceeded with probability tail,
// by Hoare's selection.
func quantile(losses, p []float64, tail float64) float64 {
	rows := make([]int32, 0, len(p))
	for i := range p {
		if p[i] > 0 {
			rows = append(rows, int32(i))
		}
	}
	for {
		pivot := losses[rows[len(rows)*5/13]]
		var above, tied extended
		higher, lower := 0, len(rows)
		for k := 0; k < lower; {
			switch i := rows[k]; {
			case losses[i] > pivot:
				above = above.plusProduct(p[i], 1)
				rows[k], rows[higher] = rows[higher], i
				k, higher = k+1, higher+1
			case losses[i] < pivot:
				lower--
				rows[k], rows[lower] = rows[lower], i
			default:
				tied = tied.plusProduct(p[i], 1)
				k++
			}
		}
		switch left := tail - above.float() - tied.float(); {
		case above.float() >= tail:
			rows = rows[:higher]
		case left > 0 && lower < len(rows):
			rows, tail = rows[lower:], left
		default:
			return pivot
		}
	}
}

// admitsTail checks that no event has more of q than the risk of a unit loss on that
// event. The rows of greatest q/p are the hardest test.
func admitsTail(risk solver.Risk, p, q []float64) bool {
	levels, weights := mixture(risk)
	density := make([]float64, len(p))
	for i := range p {
		density[i] = keepIf(p[i] > 0, q[i]/p[i])
	}
	var eventP, eventQ float64
	for _, next := range descending(density, 0) {
		eventP, eventQ = eventP+p[next.row], eventQ+q[next.row]
		most := 0.0
		for k, level := range levels {
			most += weights[k] * min(1, eventP/(1-level))
		}
		if eventQ > most+envelopeTolerance {
			return false
		}
	}
	return true
}

func worstCase(risk solver.Risk, losses, p []float64) float64 {
	return floats.Dot(worstRow(risk, losses, p), losses)
}

func worstRow(_ solver.Risk, losses, p []float64) []float64 {
	worst, largest := 0, math.Inf(-1)
	for i, loss := range losses {
		if p[i] > 0 && loss > largest {
			worst, largest = i, loss
		}
	}
	q := make([]float64, len(p))
	q[worst] = 1
	return q
}

func admitsAny(solver.Risk, []float64, []float64) bool { return true }

func meanSquare(_ solver.Risk, losses, p []float64) (value float64) {
	for i, loss := range losses {
		value += p[i] * loss * loss
	}
	return value
}

type ranked struct {
	row   int
	value float64
}

// descending lists the values above a floor, from the largest to the smallest.
func descending(values []float64, floor float64) (order []ranked) {
	for i, value := range values {
		if value > floor {
			order = append(order, ranked{i, value})
		}
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Compare(b.value, a.value) })
	return order
}
