package riskcore_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/tailopt/tailopt/riskcore"
)

func byRule(rule riskcore.Rule) func(float64) riskcore.Quadrangle {
	return func(level float64) riskcore.Quadrangle { return riskcore.QuadratureQuadrangle(level, rule, 6) }
}

var quadrangles = map[string]struct {
	at                    func(level float64) riskcore.Quadrangle
	homogeneous, coherent bool
}{
	"mean":               {func(float64) riskcore.Quadrangle { return riskcore.MeanQuadrangle() }, true, false},
	"variance":           {func(float64) riskcore.Quadrangle { return riskcore.VarianceQuadrangle() }, false, false},
	"quantile":           {riskcore.QuantileQuadrangle, true, true},
	"superquantile":      {riskcore.SuperquantileQuadrangle, true, true},
	"left rule":          {byRule(riskcore.LeftRule), true, true},
	"right rule":         {byRule(riskcore.RightRule), true, true},
	"Simpson rule":       {byRule(riskcore.SimpsonRule), true, true},
	"expectile":          {riskcore.ExpectileQuadrangle, true, true},
	"expectile variance": {riskcore.ExpectileVarianceQuadrangle, false, false},
	"expectile norm":     {riskcore.ExpectileNormQuadrangle, true, false},
}

func (v vector) minus(c float64) []float64 {
	return v.mapped(func(loss float64) float64 { return loss - c }).losses
}

// drawOther returns another loss on the same scenarios.
func drawOther(t *rapid.T, v vector) []float64 {
	return rapid.SliceOfN(rapid.Float64Range(-10, 10), len(v.losses), len(v.losses)).Draw(t, "other")
}

func TestQuadrangleIdentities(t *testing.T) {
	for name, kind := range quadrangles {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			v, scale := drawVector(t), rapid.SampledFrom([]float64{1, 0.3, 2.5}).Draw(t, "scale")
			q := kind.at(drawLevel(t, 1)).Scaled(scale)
			l, w := v.losses, v.weights
			s, deviation, risk := q.Statistic(l, w), q.Deviation(l, w), q.Risk(l, w)
			mean := v.expect(func(loss float64) float64 { return loss })

			near(t, "error at the statistic", q.Error(v.minus(s), w), deviation, 1e-9)
			near(t, "statistic + regret there", s+q.Regret(v.minus(s), w), risk, 1e-9)
			near(t, "risk of the centred loss", q.Risk(v.minus(mean), w), deviation, 1e-9)
			near(t, "error of zero", q.Error(make([]float64, len(l)), w), 0, 0)
			for _, step := range []float64{-30, -1, -1e-3, 1e-3, 1, 30} {
				if e := q.Error(v.minus(s+step), w); !(e >= deviation-1e-9) {
					t.Errorf("error %g at %g from the statistic is below the deviation %g", e, step, deviation)
				}
			}
		}))
	}
}

func TestEnvelopeAttainsTheRiskAndBoundsEveryOther(t *testing.T) {
	for name, kind := range quadrangles {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			v, level := drawVector(t), drawLevel(t, 1)
			q := kind.at(level).Scaled(rapid.SampledFrom([]float64{1, 0.3}).Draw(t, "scale"))
			envelope := q.Envelope(nil, v.losses, v.weights)
			near(t, "sum", floats.Sum(envelope), 1, 1e-11)
			near(t, "weighted loss", floats.Dot(envelope, v.losses), q.Risk(v.losses, v.weights), 1e-10)
			if least := slices.Min(envelope); kind.coherent && level >= 0.5 && least < 0 {
				t.Errorf("weight %g is negative", least)
			}
			other := drawOther(t, v)
			if got, risk := floats.Dot(envelope, other), q.Risk(other, v.weights); kind.homogeneous && !(got <= risk+1e-10) {
				t.Errorf("another loss has mean %g under the envelope, above its risk %g", got, risk)
			}
		}))
	}
}

func TestRisksAreCoherent(t *testing.T) {
	for name, kind := range quadrangles {
		if !kind.coherent {
			continue
		}
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			v, q := drawVector(t), kind.at(drawLevel(t, 500))
			other := drawOther(t, v)
			risk := func(losses []float64) float64 { return q.Risk(losses, v.weights) }
			sum, worse := floats.AddTo(slices.Clone(other), other, v.losses), slices.Clone(other)
			for i := range worse {
				worse[i] = max(worse[i], v.losses[i])
			}
			near(t, "affine image", risk(v.mapped(func(l float64) float64 { return 1e6*l + 7 }).losses), 1e6*risk(v.losses)+7, 1e-6)
			if !(risk(sum) <= risk(v.losses)+risk(other)+1e-11) {
				t.Error("not subadditive")
			}
			if !(risk(worse) >= risk(v.losses)-1e-11) {
				t.Error("not monotone")
			}
		}))
	}
}

// The supremum of equation 3.4 in Kuzmenko, Malandii and Uryasev (2023) is
// attained at a step of the distribution function.
func TestExpectileHasTheKusuokaForm(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v, level, scale := drawVector(t), drawLevel(t, 501), rapid.Float64Range(0.1, 3).Draw(t, "scale")
		k, mean := riskcore.LevelToK(level), riskcore.Mean(v.losses, v.weights)
		var supremum float64
		losses, levels := v.steps()
		for i, gamma := range levels[:len(levels)-1] {
			if losses[i+1] > mean {
				supremum = max(supremum, (1-gamma)/(k+1-gamma)*riskcore.Superquantile(gamma, v.minus(mean), v.weights))
			}
		}
		negated := v.mapped(func(l float64) float64 { return -l }).losses
		near(t, "expectile", riskcore.Expectile(riskcore.KToLevel(k), v.losses, v.weights), mean+supremum, 1e-11)
		near(t, "mirrored", -riskcore.Expectile(riskcore.KToLevel(-1-k), negated, v.weights), mean+supremum, 1e-11)
		near(t, "scaled risk", riskcore.ExpectileQuadrangle(level).Scaled(scale).Risk(v.losses, v.weights), mean+scale*supremum, 1e-11)
	})
}

func TestRulesEncloseAndApproachTheExactIntegral(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v, level := drawVector(t), drawLevel(t, 1)
		exact := riskcore.SuperquantileQuadrangle(level)
		risk := func(rule riskcore.Rule) float64 { return byRule(rule)(level).Risk(v.losses, v.weights) }
		if r := exact.Risk(v.losses, v.weights); !(risk(riskcore.LeftRule) <= r+1e-12 && r <= risk(riskcore.RightRule)+1e-12) {
			t.Errorf("the exact risk %g is outside the end-point rules", r)
		}
		var sum float64
		levels, weights := riskcore.SimpsonRule.Nodes(level, 6)
		for k := range levels {
			sum += weights[k] * riskcore.Superquantile(levels[k], v.losses, v.weights)
		}
		near(t, "Simpson's sum", risk(riskcore.SimpsonRule), sum, 1e-11)

		fine := riskcore.QuadratureQuadrangle(level, riskcore.SimpsonRule, 10_000)
		near(t, "risk", fine.Risk(v.losses, v.weights), exact.Risk(v.losses, v.weights), 1e-5)
		near(t, "regret", fine.Regret(v.losses, v.weights), exact.Regret(v.losses, v.weights), 1e-5/(1-level))
	})
}

func TestCornersOfACoinToss(t *testing.T) {
	coin := []float64{-1, 3}
	for name, want := range map[string][3]float64{ // statistic, deviation and error at 0.25
		"mean":               {1, 2, math.Sqrt(5)},
		"variance":           {1, 4, 5},
		"quantile":           {-1, 2.0 / 3, 1},
		"superquantile":      {5.0 / 3, (2 + 8*math.Log(1.5)) / 3, (1+2*math.Ln2)*4/3 - 1},
		"expectile":          {0, 1, 1},
		"expectile variance": {0, 1.5, 1.5},
		"expectile norm":     {0, math.Sqrt(1.5), math.Sqrt(1.5)},
	} {
		q := quadrangles[name].at(0.25)
		near(t, name+" statistic", q.Statistic(coin, nil), want[0], 1e-15)
		near(t, name+" deviation", q.Deviation(coin, nil), want[1], 1e-14)
		near(t, name+" error", q.Error(coin, nil), want[2], 1e-14)
	}
}

func TestQuadranglesOutOfRangeAreNaN(t *testing.T) {
	check := func(name string, q riskcore.Quadrangle, l, w []float64) {
		for _, got := range append(q.Envelope(nil, l, w), q.Statistic(l, w), q.Risk(l, w), q.Deviation(l, w), q.Regret(l, w), q.Error(l, w)) {
			if !math.IsNaN(got) {
				t.Errorf("%s gave %g", name, got)
			}
		}
	}
	for name, q := range map[string]riskcore.Quadrangle{
		"zero":        {},
		"level one":   riskcore.QuantileQuadrangle(1),
		"no scale":    riskcore.MeanQuadrangle().Scaled(0),
		"odd Simpson": riskcore.QuadratureQuadrangle(0.9, riskcore.SimpsonRule, 5),
	} {
		check(name, q, []float64{1, 2}, nil)
	}
	for name, kind := range quadrangles {
		check(name+" without losses", kind.at(0.9), nil, nil)
		check(name+" without weight", kind.at(0.9), []float64{1, 2}, []float64{0, 0})
	}
}
