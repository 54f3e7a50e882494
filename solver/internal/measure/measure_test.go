package measure_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver/internal/measure"
)

// Five equally likely losses, with a mean of 1.
var five = measure.Distribution{Losses: []float64{-3, 0, 6, 1, 1}, Mean: 1}

var cases = map[string]struct {
	measure.Measure
	measure.Parameters
	deviation float64
}{
	"CVaR splits a tie":       {measure.CVaR{}, measure.Parameters{Level: 0.7}, (0.2*6+0.1*1)/0.3 - 1},
	"a mix is normalised":     {measure.MixedCVaR{}, measure.Parameters{Levels: []float64{0.8, 0.4}, Weights: []float64{1, 3}}, (6+3*8.0/3)/4 - 1},
	"an expectile":            {measure.Expectile{}, measure.Parameters{Level: 0.8}, 23.0/8 - 1},
	"a concave expectile":     {measure.Expectile{}, measure.Parameters{Level: 0.2}, -0.5 - 1},
	"the expectile at a half": {measure.Expectile{}, measure.Parameters{Level: 0.5}, 0},
	"the worst case":          {measure.WorstCase{}, measure.Parameters{}, 5},
	"the variance":            {measure.Variance{}, measure.Parameters{}, 42.0 / 5},
	"the absolute deviation":  {measure.MAD{}, measure.Parameters{}, 2},
}

func TestEachMeasureHasItsClosedFormAndATiltThatAttainsIt(t *testing.T) {
	for name, test := range cases {
		var parts []*measure.Part
		var tilts []measure.Tilt
		value := 0.0
		for _, part := range test.Parts(test.Parameters) {
			reading := part.Read(five)
			value, parts, tilts = value+part.Weight*reading.Deviation, append(parts, &part), append(tilts, part.Tilt(five, reading))
		}
		q := measure.Mix(parts, tilts, len(five.Losses)).Envelope(five)
		if attained := floats.Dot(q, five.Losses) - five.Mean; math.Abs(value-test.deviation) > 1e-14 || math.Abs(attained-value) > 1e-14 || math.Abs(floats.Sum(q)-1) > 1e-15 {
			t.Errorf("%s: got %v, and %v under %v; want %v", name, value, attained, q, test.deviation)
		}
	}
}

func TestDualsThatFallShortAreRaisedWithinTheirCaps(t *testing.T) {
	const p, level = 0.2, 0.6
	duals := []float64{p / (1 - level), 0.1, 0, 0, 0}
	total := floats.Sum(duals)
	factor := measure.CVaR{}.At(level).DualFactor(total)
	if heaviest := factor*duals[0] + (1-factor*total)*p; math.Abs(heaviest-p/(1-level)) > 1e-15 || factor*total > 1 {
		t.Errorf("the factor %v gives a weight of %v", factor, heaviest)
	}
}

func TestHeaviestRanksByWhatAScenarioAdds(t *testing.T) {
	tilt := measure.Tilt{Rows: []int32{2, 3, 4}, Weights: []float64{0.5, 0.25, 0.25}}
	if got := tilt.Heaviest(five, 2); !slices.Equal(got, []measure.Scenario{{Row: 2, Loss: 6, Weight: 0.5}, {Row: 3, Loss: 1, Weight: 0.25}}) {
		t.Errorf("got %v", got)
	}
}
