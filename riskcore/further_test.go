package riskcore

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestEntropicValueAtRiskOfANormalLossHasItsClosedForm(t *testing.T) {
	losses := make([]float64, 200_000)
	for i := range losses {
		losses[i] = 3 + 2*distuv.UnitNormal.Quantile((float64(i)+0.5)/float64(len(losses)))
	}
	spread := math.Sqrt(-2 * math.Log(1-0.6))
	if value, z := EntropicValueAtRisk(0.6, losses, nil); math.Abs(value-(3+2*spread)) > 2e-3 || math.Abs(z-2/spread) > 1e-2 {
		t.Errorf("got %v at z = %v; want %v at %v", value, z, 3+2*spread, 2/spread)
	}
}

func TestEntropicValueAtRiskIsTheLeastOfItsBounds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		losses, weights, level := make([]float64, 2+random.IntN(40)), []float64{}, random.Float64()
		for i := range losses {
			losses[i], weights = random.NormFloat64()/random.Float64(), append(weights, random.Float64())
		}
		value, z := EntropicValueAtRisk(level, losses, weights)
		worst := slices.Max(losses)
		bound := func(z float64) float64 {
			terms := make([]float64, len(losses))
			for i, loss := range losses {
				terms[i] = math.Exp((loss - worst) / z)
			}
			return worst + z*math.Log(Mean(terms, weights)/(1-level))
		}
		slack := 1e-11 * (worst - slices.Min(losses))
		if z == 0 && (value != worst || bound(1e-3) < worst) ||
			z > 0 && (math.Abs(bound(z)-value) > slack || min(bound(0.999*z), bound(1.001*z)) < value-slack) {
			t.Errorf("level %v of %v: got %v at z = %v", level, losses, value, z)
		}
	}
}

func TestFurtherMeasuresOfASmallSample(t *testing.T) {
	losses, weights := []float64{1, -3, 2, 2, -1, 100}, []float64{1, 1, 1, 1, 4, 0}
	if first, second := PartialMoments(0, losses, weights); first != 5.0/8 || second != 9.0/8 {
		t.Errorf("the partial moments are %v and %v", first, second)
	}
	pairs := 0.0
	for i := range losses {
		for j := range losses {
			pairs += weights[i] * weights[j] * math.Abs(losses[i]-losses[j]) / 64
		}
	}
	if got := GiniMeanDifference(losses, weights); math.Abs(got-pairs) > 1e-14 {
		t.Errorf("the Gini mean difference is %v, want %v", got, pairs)
	}
	for length, want := range map[int][]float64{0: {1, 0, 2, 4, 3, 103}, 3: {1, 0, 2, 2, 1, 101}} {
		if got := Drawdowns(losses, length); !slices.Equal(got, want) {
			t.Errorf("over paths of %d the drawdowns are %v, want %v", length, got, want)
		}
	}
	if value, _ := EntropicValueAtRisk(0, losses, nil); !math.IsNaN(value) || !math.IsNaN(GiniMeanDifference(nil, nil)) {
		t.Error("a level of zero, or no losses, gave a number")
	}
}
