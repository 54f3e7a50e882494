package evaluate

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

const (
	tailScenarios = 20
	// sumBlocks is the most partial sums that a pass over the matrix keeps.
	sumBlocks = 64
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
	p := &portfolio{Request: r, scenarios: scenarios, columns: r.held(scenarios.Names()), probabilities: scenarios.Probabilities()}
	for _, name := range scenarios.Names() {
		p.exposures = append(p.exposures, r.Positions[name]-r.Risk.Benchmark[name])
	}
	p.losses = scenarios.Losses(nil, p.exposures)
	if row := slices.IndexFunc(p.losses, func(loss float64) bool { return math.Abs(loss) > 1e145 }); row >= 0 {
		return nil, &scenario.InputError{Field: "positions", Row: &row, Reason: "the loss is too large to square; use larger units"}
	}
	p.mean, p.variance = riskcore.Mean(p.losses, p.probabilities), riskcore.Variance(p.losses, p.probabilities)
	return p, nil
}

func (p *portfolio) probability(row int) float64 {
	if p.probabilities == nil {
		return 1 / float64(len(p.losses))
	}
	return p.probabilities[row]
}

// risk returns the request's risk, with no mean subtracted, and its envelope.
func (p *portfolio) risk() (value float64, envelope []float64) {
	l, w, risk := p.losses, p.probabilities, p.Risk
	switch risk.Measure {
	case solver.Variance:
		return p.variance, nil
	case solver.CVaR:
		return riskcore.Superquantile(risk.Level, l, w), riskcore.QuantileQuadrangle(risk.Level).Envelope(nil, l, w)
	case solver.Expectile:
		envelope = riskcore.ExpectileQuadrangle(risk.Level).Envelope(nil, l, w)
		if risk.Level < 0.5 {
			// There the quadrangle's risk is the expectile mirrored in the mean.
			for row := range envelope {
				envelope[row] = max(2*p.probability(row)-envelope[row], 0)
			}
		}
		return riskcore.Expectile(risk.Level, l, w), envelope
	case solver.MixedCVaR:
		envelope = make([]float64, len(l))
		part := make([]float64, len(l))
		for k, level := range risk.Levels {
			value += risk.Weights[k] * riskcore.Superquantile(level, l, w)
			kernel.Axpy(envelope, risk.Weights[k], riskcore.QuantileQuadrangle(level).Envelope(part, l, w))
		}
		return value, envelope
	}
	value, envelope = riskcore.WorstCase(l, w), make([]float64, len(l))
	var chance float64
	for row, loss := range l {
		if loss == value {
			envelope[row] = p.probability(row)
			chance += envelope[row]
		}
	}
	for row := range envelope {
		envelope[row] /= chance
	}
	return value, envelope
}

// attribute fills in the risk, the positions' shares of it, and the scenarios
// that drive it.
func (p *portfolio) attribute(result *Result) {
	result.Risk, result.Envelope = p.risk()
	var shares []float64
	if p.Risk.Measure == solver.Variance {
		shares = p.covariances()
	} else {
		shares, result.Tail = p.contributions(result.Envelope), p.worst(result.Envelope)
		if p.Risk.Deviation {
			result.Risk -= p.mean
			for k, j := range p.columns {
				shares[k] += p.exposures[j] * p.scenarios.Means()[j]
			}
		}
	}
	for k, j := range p.columns {
		name := p.scenarios.Names()[j]
		result.Positions = append(result.Positions, solver.Position{Name: name, Value: p.Positions[name], RiskContribution: shares[k]})
	}
}

// contributions returns each held instrument's loss, summed under weights on the
// scenarios. Under an envelope these are Euler's shares of its risk.
func (p *portfolio) contributions(weights []float64) []float64 {
	d := p.scenarios.Columns()
	size := max(len(weights)/sumBlocks+1, 1024)
	sums := make([]float64, kernel.BlockCount(len(weights), size)*d)
	kernel.Blocks(len(weights), size, func(block, from, to int) {
		kernel.AddRows(sums[block*d:][:d], p.scenarios.Values()[from*d:], d, nil, weights[from:to])
	})
	shares := make([]float64, len(p.columns))
	for sum := range slices.Chunk(sums, d) {
		for k, j := range p.columns {
			shares[k] -= p.exposures[j] * sum[j]
		}
	}
	return shares
}

// covariances returns the covariance of each held instrument's loss with the whole.
func (p *portfolio) covariances() []float64 {
	centred := make([]float64, len(p.losses))
	var residue float64
	for row, loss := range p.losses {
		centred[row] = p.probability(row) * (loss - p.mean)
		residue += centred[row]
	}
	shares := p.contributions(centred)
	for k, j := range p.columns {
		shares[k] += residue * p.exposures[j] * p.scenarios.Means()[j]
	}
	return shares
}

// worst returns the scenarios that lift the risk furthest above the mean.
func (p *portfolio) worst(envelope []float64) (worst []solver.TailScenario) {
	lift := func(s solver.TailScenario) float64 { return s.Weight * (s.Loss - p.mean) }
	for row, weight := range envelope {
		s := solver.TailScenario{Row: row, Loss: p.losses[row], Weight: weight}
		if !(lift(s) > 0) || len(worst) == tailScenarios && lift(s) <= lift(worst[tailScenarios-1]) {
			continue
		}
		place := len(worst)
		for place > 0 && lift(worst[place-1]) < lift(s) {
			place--
		}
		worst = slices.Insert(worst, place, s)[:min(len(worst)+1, tailScenarios)]
	}
	return worst
}
