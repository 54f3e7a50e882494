package measure

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Hinge is a deviation built on s(c) = E[(l − c)⁺] / Tail, where l is the loss less
// its mean and c a threshold. By Jensen's inequality, s can only fall when
// scenarios are replaced by their means over the cells of a partition.
type Hinge struct {
	// Tail is zero in the limit where no loss may exceed the threshold.
	Tail float64
	Rule Rule
	// Locate returns the threshold that the rule gives, as a loss.
	Locate func(Distribution) float64
}

// Rule says how a hinge's threshold is set, and what the deviation is there.
type Rule int

// The rules.
const (
	Minimising Rule = iota // the least c + s(c)
	Implicit               // the least c with s(c) ≤ c
	AtMean                 // s(0)
)

// Read implements [Form].
func (h Hinge) Read(d Distribution) Reading {
	threshold := h.Locate(d)
	r := Reading{Deviation: threshold - d.Mean, Threshold: threshold}
	if h.Rule != Implicit && h.Tail > 0 {
		r.Deviation += meanExcess(d, threshold) / h.Tail
	}
	return r
}

// meanExcess returns E[(loss − threshold)⁺].
func meanExcess(d Distribution, threshold float64) float64 {
	losses, weights := d.Losses, d.Probabilities
	sums := make([]float64, kernel.BlockCount(len(losses), vector.BlockRows))
	kernel.Blocks(len(losses), vector.BlockRows, func(block, from, to int) {
		sum := 0.0 // of r + |r|, which is 2 (r)⁺ without a branch
		for i := from; i < to; i++ {
			r := losses[i] - threshold
			if r += math.Abs(r); weights != nil {
				r *= weights[i]
			}
			sum += r
		}
		sums[block] = sum / 2
	})
	if weights == nil {
		return floats.Sum(sums) / float64(len(losses))
	}
	return floats.Sum(sums)
}

// CellWeight returns the weight in a master of a cell of the given probability.
func (h Hinge) CellWeight(probability float64) float64 {
	if h.Tail == 0 {
		return 2 // any weight above one keeps every cell at or below the threshold
	}
	return probability / h.Tail
}

// Slopes returns the derivative of the deviation in the losses, given the
// probability above the threshold: its density on the scenarios above, and the
// weight that those on the threshold share.
func (h Hinge) Slopes(above float64) (density, onThreshold float64) {
	switch h.Rule {
	case Minimising:
		if h.Tail == 0 {
			return 0, 1
		}
		return 1 / h.Tail, (h.Tail - above) / h.Tail
	case Implicit:
		return 1 / (h.Tail + above), 0
	case AtMean:
		return 1 / h.Tail, 0
	}
	panic("measure: unknown rule")
}

// Tilt implements [Form]. Scenarios on the threshold, as many are at an optimum,
// share alike.
func (h Hinge) Tilt(d Distribution, r Reading) Tilt {
	tie := tolerance.SharedThreshold*math.Abs(r.Deviation) + tolerance.Rounding*math.Abs(r.Threshold)
	least, most := r.Threshold-tie, r.Threshold+tie
	var t Tilt
	t.Rows = vector.Select(len(d.Losses), func(dst []int32, from, to int) []int32 {
		for i, loss := range d.Losses[from:to] {
			if loss >= least && d.Probability(int32(from+i)) > 0 {
				dst = append(dst, int32(from+i))
			}
		}
		return dst
	})
	var above, tied vector.Sum
	for _, row := range t.Rows {
		if d.Losses[row] > most {
			above.Add(1, d.Probability(row))
		} else {
			tied.Add(1, d.Probability(row))
		}
	}
	density, tiedDensity := h.densities(above.Value(), tied.Value())
	t.Weights = make([]float64, len(t.Rows))
	for k, row := range t.Rows {
		if t.Weights[k] = tiedDensity * d.Probability(row); d.Losses[row] > most {
			t.Weights[k] = density * d.Probability(row)
		}
	}
	if h.Rule != Minimising {
		t.Base = 1 - density*above.Value() - tiedDensity*tied.Value()
	}
	return t
}

// densities returns the weight for each unit of probability above the threshold and on it.
func (h Hinge) densities(above, tied float64) (density, tiedDensity float64) {
	if h.Rule != Minimising {
		density, _ = h.Slopes(above + tied/2)
		return density, density / 2
	}
	density, onThreshold := h.Slopes(above)
	if onThreshold <= tolerance.OnThreshold {
		return density, 0
	}
	return density, onThreshold / tied
}

// DualFactor returns the factor that moves a master's duals into the hinge's
// envelope, given their total over the cells. The scenarios' own probabilities then
// make up the rest of one.
func (h Hinge) DualFactor(total float64) float64 {
	switch h.Rule {
	case Minimising:
		// They sum to one wherever they matter. Any that fall short are raised toward their caps.
		if total >= 1 {
			return 1 / total
		}
		return (1 - h.Tail) / (1 - total*h.Tail)
	case Implicit:
		return 1 / (1 + total) // Kuzmenko, Malandii and Uryasev (2023), (9.32)
	case AtMean:
		return 1
	}
	panic("measure: unknown rule")
}
