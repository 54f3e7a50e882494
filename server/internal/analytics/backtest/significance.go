package backtest

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/server/internal/analytics/describe"
)

func chiSquared(statistic, freedom float64) *describe.Test {
	statistic = max(statistic, 0)
	return &describe.Test{Statistic: statistic, PValue: distuv.ChiSquared{K: freedom}.Survival(statistic)}
}

func twoSided(z float64) *describe.Test {
	return &describe.Test{Statistic: z, PValue: math.Erfc(math.Abs(z) / math.Sqrt2)}
}

// divergence is one term of a log-likelihood ratio.
func divergence(observed, expected float64) float64 {
	if observed == 0 {
		return 0
	}
	return observed * math.Log(observed/expected)
}

// coverage is Kupiec's (1995) likelihood ratio for the rate of exceedances.
func (h *history) coverage(realizedLevel float64) *describe.Test {
	return chiSquared(2*h.effective*(divergence(realizedLevel, h.Level)+divergence(1-realizedLevel, 1-h.Level)), 1)
}

// independence is Christoffersen's (1998) likelihood ratio of a Markov chain of
// exceedances against independent ones.
func (h *history) independence(f forecast) *describe.Test {
	state := func(t int) int {
		if h.losses[t] > f.thresholds[t] {
			return 1
		}
		return 0
	}
	var moves [2][2]float64
	for t := 1; t < len(h.losses); t++ {
		moves[state(t-1)][state(t)] += h.weights[t]
	}
	total := floats.Sum(h.weights[1:])
	var ratio float64
	for from := range 2 {
		for to := range 2 {
			expected := (moves[from][0] + moves[from][1]) * (moves[0][to] + moves[1][to]) / total
			if expected == 0 {
				return nil
			}
			ratio += divergence(moves[from][to], expected)
		}
	}
	return chiSquared(2*h.effective*ratio, 1)
}

// calibration returns Wald tests that the identification function V has mean
// zero: alone, and also when multiplied by the forecast. A quantile's V has known
// variance; for the others V² estimates it.
func (h *history) calibration(f forecast) (simple, conditional *describe.Test) {
	centre, spread := riskcore.Mean(f.tested, h.weights), math.Sqrt(riskcore.Variance(f.tested, h.weights))
	size := floats.Norm(f.identifications, math.Inf(1))
	if size == 0 {
		return nil, nil
	}
	var g0, g1, v00, v01, v11 float64
	for t, w := range h.weights {
		x := (f.tested[t] - centre) / spread
		v := w * f.identifications[t] / size
		variance := v * v
		if h.Kind == Quantile {
			variance = w * w * h.Level * (1 - h.Level) / (size * size)
		}
		g0, g1 = g0+v, g1+v*x
		v00, v01, v11 = v00+variance, v01+variance*x, v11+variance*x*x
	}
	if determinant := v00*v11 - v01*v01; determinant > 1e-10*v00*v11 && spread > 1e-12*math.Abs(centre) {
		conditional = chiSquared((v11*g0*g0-2*v01*g0*g1+v00*g1*g1)/determinant, 2)
	}
	return twoSided(g0 / math.Sqrt(v00)), conditional
}

// dieboldMariano tests that differences of scores have mean zero, with the
// Bartlett-weighted long-run variance of Newey and West (1987).
func (h *history) dieboldMariano(differences []float64, lags int) *describe.Test {
	mean, size := riskcore.Mean(differences, h.weights), floats.Norm(differences, math.Inf(1))
	terms := make([]float64, len(differences))
	for t, d := range differences {
		terms[t] = h.weights[t] * (d - mean) / size
	}
	variance := kernel.Dot(terms, terms)
	for lag := 1; lag <= lags; lag++ {
		variance += 2 * (1 - float64(lag)/float64(lags+1)) * kernel.Dot(terms[lag:], terms)
	}
	// Differences that vary only by rounding say nothing about chance.
	if !(variance*h.effective > 1e-20) {
		return nil
	}
	return twoSided(mean / size / math.Sqrt(variance))
}
