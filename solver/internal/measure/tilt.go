package measure

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
)

// Tilt is a reweighting of the scenarios: Base times their probabilities, plus
// Weights on some Rows, which are in order. The weights sum to one, and the
// expected loss under them exceeds the mean by the deviation that they attain.
// Those of a curve with a centre have any sum, and give its value as they stand.
type Tilt struct {
	Base    float64
	Rows    []int32
	Weights []float64
}

// Mix returns the tilt of a sum of parts, given that of each on n scenarios.
func Mix(parts []*Part, tilts []Tilt, n int) Tilt {
	if len(parts) == 1 && parts[0].Weight == 1 {
		return tilts[0]
	}
	mix, extra := Tilt{Base: 1}, make([]float64, n)
	for k, t := range tilts {
		mix.Base += parts[k].Weight * (t.Base - 1)
		for i, row := range t.Rows {
			extra[row] += parts[k].Weight * t.Weights[i]
		}
	}
	if !slices.ContainsFunc(tilts, func(t Tilt) bool { return t.Base != 0 }) && len(tilts) > 0 {
		mix.Base = 0 // not the rounding of the parts' weights
	}
	for row, weight := range extra {
		if weight != 0 {
			mix.Rows, mix.Weights = append(mix.Rows, int32(row)), append(mix.Weights, weight)
		}
	}
	return mix
}

// Envelope returns the weight of every scenario.
func (t Tilt) Envelope(d Distribution) []float64 {
	weights := make([]float64, len(d.Losses))
	for row := range weights {
		weights[row] = t.Base * d.Probability(int32(row))
	}
	for k, row := range t.Rows {
		weights[row] += t.Weights[k]
	}
	return weights
}

// EffectiveRows returns how many equally weighted scenarios the tilted ones are worth.
func (t Tilt) EffectiveRows() int {
	total := floats.Sum(t.Weights)
	if total == 0 {
		return 0
	}
	return int(math.Round(total * total / kernel.Dot(t.Weights, t.Weights)))
}

// Scenario is a scenario with its weight in a tilt.
type Scenario struct {
	Row          int
	Loss, Weight float64
}

// Heaviest returns, in order, up to count scenarios that add most to the deviation.
func (t Tilt) Heaviest(d Distribution, count int) (heaviest []Scenario) {
	added := func(s Scenario) float64 { return s.Weight * (s.Loss + d.shift()) }
	consider := func(row int32, extra float64) {
		s := Scenario{int(row), d.Losses[row], t.Base*d.Probability(row) + extra}
		if s.Weight <= 0 || len(heaviest) == count && added(s) <= added(heaviest[count-1]) {
			return
		}
		at, _ := slices.BinarySearchFunc(heaviest, s, func(other, s Scenario) int {
			return cmp.Or(cmp.Compare(added(s), added(other)), cmp.Compare(other.Row, s.Row))
		})
		heaviest = slices.Insert(heaviest, at, s)[:min(len(heaviest)+1, count)]
	}
	for k, row := range t.Rows {
		consider(row, t.Weights[k])
	}
	if t.Base > 0 && len(t.Rows) < count {
		for row, loss := range d.Losses {
			if _, tilted := slices.BinarySearch(t.Rows, int32(row)); !tilted && loss > d.Mean {
				consider(int32(row), 0)
			}
		}
	}
	return heaviest
}
