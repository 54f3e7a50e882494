package riskcore_test

import (
	"cmp"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	// A -rapid.seed on the command line is parsed later, and wins.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// A vector is a loss distribution, with slow textbook forms of its statistics.
type vector struct{ losses, weights []float64 }

func (v vector) weight(i int) float64 {
	if v.weights == nil {
		return 1
	}
	return v.weights[i]
}

func (v vector) expect(f func(loss float64) float64) float64 {
	var sum, total float64
	for i, loss := range v.losses {
		sum += v.weight(i) * f(loss)
		total += v.weight(i)
	}
	return sum / total
}

func (v vector) mapped(f func(loss float64) float64) vector {
	losses := make([]float64, len(v.losses))
	for i, loss := range v.losses {
		losses[i] = f(loss)
	}
	return vector{losses, v.weights}
}

// steps returns the losses that count in rising order, and the distribution
// function after each.
func (v vector) steps() (losses, levels []float64) {
	var rows []int
	for i := range v.losses {
		if v.weight(i) > 0 {
			rows = append(rows, i)
		}
	}
	slices.SortFunc(rows, func(i, j int) int { return cmp.Compare(v.losses[i], v.losses[j]) })
	var total float64
	for _, i := range rows {
		total += v.weight(i)
		losses, levels = append(losses, v.losses[i]), append(levels, total)
	}
	for i := range levels {
		levels[i] /= total
	}
	return losses, levels
}

func (v vector) quantilesBySorting(level float64) (lower, upper, super float64) {
	losses, levels := v.steps()
	lower = losses[slices.IndexFunc(levels, func(u float64) bool { return u >= level })]
	upper = losses[slices.IndexFunc(levels, func(u float64) bool { return u > level })]
	from := level
	for i, to := range levels {
		if to > from {
			super += losses[i] * (to - from) / (1 - level)
			from = to
		}
	}
	return lower, upper, super
}

func (v vector) expectileByBisection(level float64) float64 {
	low, high := slices.Min(v.losses), slices.Max(v.losses)
	for range 60 {
		e := (low + high) / 2
		if v.expect(func(l float64) float64 { return level*max(l-e, 0) - (1-level)*max(e-l, 0) }) > 0 {
			low = e
		} else {
			high = e
		}
	}
	return low
}

func (v vector) scale() float64 {
	return max(slices.Max(v.losses), -slices.Min(v.losses))
}

var lossShapes = map[string]func(r *rand.Rand, i, n int) float64{
	"normal":      func(r *rand.Rand, _, _ int) float64 { return r.NormFloat64() },
	"cauchy":      func(r *rand.Rand, _, _ int) float64 { return r.NormFloat64() / r.NormFloat64() },
	"ties":        func(r *rand.Rand, _, _ int) float64 { return float64(r.IntN(5)) },
	"constant":    func(*rand.Rand, int, int) float64 { return 0.1 },
	"rising":      func(_ *rand.Rand, i, _ int) float64 { return float64(i) },
	"organ pipe":  func(_ *rand.Rand, i, n int) float64 { return float64(min(i, n-i)) },
	"alternating": func(r *rand.Rand, i, _ int) float64 { return float64(i%2*100) + r.Float64() },
	"offset":      func(r *rand.Rand, _, _ int) float64 { return 1e9 + r.NormFloat64() },
	"mostly zero": func(r *rand.Rand, _, _ int) float64 { return max(r.NormFloat64()-2.3, 0) },
	"one crash": func(r *rand.Rand, i, n int) float64 {
		if i == n/3 {
			return 1e6
		}
		return r.NormFloat64()
	},
	"one windfall": func(r *rand.Rand, i, n int) float64 {
		if i == n/3 {
			return -1e6
		}
		return r.NormFloat64()
	},
}

// The weights are whole numbers, so that the textbook forms sum them exactly.
var weightShapes = map[string]func(r *rand.Rand, i, n int) float64{
	"uniform":    nil,
	"uneven":     func(r *rand.Rand, _, _ int) float64 { return math.Ceil(math.Exp(3 + 2*r.NormFloat64())) },
	"some zeros": func(r *rand.Rand, i, _ int) float64 { return float64(r.IntN(3) + 1 - min(i, 1)) },
	"one heavy": func(_ *rand.Rand, i, n int) float64 {
		if i == n/2 {
			return float64(9 * n)
		}
		return 1
	},
}

func generate(lossShape, weightShape string, n int, seed uint64) (v vector) {
	r := rand.New(rand.NewPCG(seed, 0))
	for i := range n {
		v.losses = append(v.losses, lossShapes[lossShape](r, i, n))
		if shape := weightShapes[weightShape]; shape != nil {
			v.weights = append(v.weights, shape(r, i, n))
		}
	}
	return v
}

// drawVector returns a short vector with ties and zero weights.
func drawVector(t *rapid.T) vector {
	whole := rapid.SliceOfN(rapid.IntRange(-40, 40), 1, 30).Draw(t, "losses")
	var v vector
	for _, k := range whole {
		v.losses = append(v.losses, float64(k)/4)
	}
	if rapid.Bool().Draw(t, "weighted") {
		for _, k := range rapid.SliceOfN(rapid.IntRange(0, 9), len(whole), len(whole)).Draw(t, "weights") {
			v.weights = append(v.weights, float64(k))
		}
		v.weights[0]++
	}
	return v
}

func drawLevel(t *rapid.T, fromPerMille int) float64 {
	return float64(rapid.IntRange(fromPerMille, 999).Draw(t, "level")) / 1000
}

func near(t rapid.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.17g, want %.17g within %g", what, got, want, tolerance)
	}
}
