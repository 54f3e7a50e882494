package evaluate

import (
	"math"

	"github.com/tailopt/tailopt/riskcore"
)

// Measures are those of one distribution at one level. A figure that does not
// exist is NaN.
type Measures struct {
	Quantile, UpperQuantile, CVaR, Expectile       float64
	TailMeanOfExpectiles, TailMeanOfQuantiles      float64
	QuantileMatches, CVaRMatches, ExpectileMatches Matches
}

// Matches are the levels at which the measures equal one loss, or NaN.
type Matches struct{ Quantile, CVaR, Expectile float64 }

func (p *portfolio) measures(sorted *riskcore.Sorted, level float64) Measures {
	l, w := p.losses, p.probabilities
	m := Measures{
		Quantile:             riskcore.LowerQuantile(level, l, w),
		UpperQuantile:        riskcore.UpperQuantile(level, l, w),
		CVaR:                 riskcore.Superquantile(level, l, w),
		Expectile:            riskcore.Expectile(level, l, w),
		TailMeanOfExpectiles: sorted.TailMeanOfExpectiles(level),
		TailMeanOfQuantiles:  sorted.TailMeanOfQuantiles(level),
	}
	m.match(p.mean, func(loss float64) Matches {
		return Matches{
			Quantile:  1 - riskcore.FailureProbability(loss, l, w),
			CVaR:      1 - riskcore.BufferedFailureProbability(loss, l, w),
			Expectile: riskcore.ExpectileLevel(loss, l, w),
		}
	})
	return m
}

func closedForms(e riskcore.Elliptical, mean, level float64) *Measures {
	quantile := e.Quantile(level)
	m := &Measures{
		Quantile: quantile, UpperQuantile: quantile, CVaR: e.Superquantile(level), Expectile: e.Expectile(level),
		TailMeanOfExpectiles: math.NaN(), TailMeanOfQuantiles: math.NaN(),
	}
	m.match(mean, func(loss float64) Matches {
		return Matches{1 - e.FailureProbability(loss), 1 - e.BufferedFailureProbability(loss), e.ExpectileLevel(loss)}
	})
	return m
}

func (m *Measures) match(mean float64, levelsOf func(loss float64) Matches) {
	matches := func(loss float64) Matches {
		levels := levelsOf(loss)
		if loss < mean {
			levels.CVaR = math.NaN()
		}
		return levels
	}
	m.QuantileMatches, m.CVaRMatches, m.ExpectileMatches = matches(m.Quantile), matches(m.CVaR), matches(m.Expectile)
	m.QuantileMatches.Quantile, m.CVaRMatches.CVaR, m.ExpectileMatches.Expectile = math.NaN(), math.NaN(), math.NaN()
}

// Kind names a quadrangle.
type Kind int

// The quadrangles.
const (
	Mean Kind = iota + 1
	MeanVariance
	Quantile
	Superquantile
	ExpectileLinear
	ExpectileVariance
	ExpectileNorm
)

var (
	meanKinds  = []Kind{Mean, MeanVariance}
	levelKinds = []Kind{Quantile, Superquantile, ExpectileLinear, ExpectileVariance, ExpectileNorm}
)

// Corners are the five figures of one quadrangle.
type Corners struct {
	Kind                                      Kind
	Statistic, Risk, Deviation, Regret, Error float64
	// Contributions shares Risk out among Result.Positions, on request.
	Contributions []float64
}

func (p *portfolio) quadrangles(kinds []Kind, level float64) (all []Corners) {
	l, w := p.losses, p.probabilities
	var envelope []float64
	for _, kind := range kinds {
		q := p.quadrangle(kind, level).Scaled(p.Scale)
		c := Corners{Kind: kind, Statistic: q.Statistic(l, w), Deviation: q.Deviation(l, w), Error: q.Error(l, w)}
		c.Risk, c.Regret = p.mean+c.Deviation, p.mean+c.Error
		if p.QuadrangleContributions {
			envelope = q.Envelope(envelope, l, w)
			c.Contributions = p.contributions(envelope)
		}
		all = append(all, c)
	}
	return all
}

func (r Request) quadrangle(kind Kind, level float64) riskcore.Quadrangle {
	switch kind {
	case Mean:
		return riskcore.MeanQuadrangle()
	case MeanVariance:
		return riskcore.VarianceQuadrangle()
	case Quantile:
		return riskcore.QuantileQuadrangle(level)
	case ExpectileLinear:
		return riskcore.ExpectileQuadrangle(level)
	case ExpectileVariance:
		return riskcore.ExpectileVarianceQuadrangle(level)
	case ExpectileNorm:
		return riskcore.ExpectileNormQuadrangle(level)
	case Superquantile:
		if r.Rule != 0 {
			return riskcore.QuadratureQuadrangle(level, r.Rule, r.Intervals)
		}
		return riskcore.SuperquantileQuadrangle(level)
	}
	panic("evaluate: unknown quadrangle")
}
