package riskcore

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// shortVector is the length up to which sampling saves nothing.
	shortVector = 1 << 10
	// margin is the half-width of a bracket in standard errors of the sample.
	margin = 3.5
)

// A sample stands for a long vector. Each draw carries the weight unit, except
// that a heavier loss is always drawn and carries its own.
type sample struct {
	atoms []atom
	unit  float64
}

// draw takes about n^⅔/2 losses, with chances in proportion to their weights.
// That size balances the work on the sample with the work inside its bracket.
// The draws are spread along the vector, so sorted losses do no harm, and
// jittered, so periodic ones do none.
func draw(losses, weights []float64) sample {
	root := math.Cbrt(float64(len(losses)))
	size := int(root * root / 2)
	if weights == nil {
		stride := float64(len(losses)) / float64(size)
		atoms := make([]atom, size)
		var source rand.PCG
		for k := range atoms {
			row := int((float64(k) + uniform(&source)) * stride)
			atoms[k] = atom{losses[min(row, len(losses)-1)], 1}
		}
		return sample{atoms, 1}
	}
	total := totalWeight(losses, weights)
	s := drawEvery(total/float64(size), losses, weights)
	// When a few heavy losses leave the others too few draws, draw those again.
	light := total
	for _, a := range s.atoms {
		if a.weight > s.unit {
			light -= a.weight
		}
	}
	if light < total/2 {
		return drawEvery(max(light, sumRounding*total)/float64(size), losses, weights)
	}
	return s
}

func drawEvery(unit float64, losses, weights []float64) sample {
	if !(unit > 0 && unit <= math.MaxFloat64) {
		return sample{}
	}
	block := func(losses, weights []float64) []atom { return drawWeighted(unit, losses, weights) }
	return sample{slices.Concat(inBlocks(losses, weights, block)...), unit}
}

// drawWeighted walks along the weights and draws a loss about every unit.
func drawWeighted(unit float64, losses, weights []float64) []atom {
	const group = 8
	var source rand.PCG
	source.Seed(math.Float64bits(losses[0]), math.Float64bits(weights[0]))
	atoms := make([]atom, 0, 64)
	toNext := unit * uniform(&source)
	for from := 0; from < len(weights); from += group {
		w := weights[from:min(from+group, len(weights))]
		if len(w) == group {
			if sum := (w[0] + w[1]) + (w[2] + w[3]) + ((w[4] + w[5]) + (w[6] + w[7])); sum < toNext && sum < unit {
				toNext -= sum
				continue
			}
		}
		for i, weight := range w {
			if weight > unit {
				atoms = append(atoms, atom{losses[from+i], weight})
			} else if toNext -= weight; toNext < 0 && weight > 0 {
				atoms = append(atoms, atom{losses[from+i], unit})
				toNext += unit * (0.5 + uniform(&source))
			}
		}
	}
	return atoms
}

func uniform(source *rand.PCG) float64 { return float64(source.Uint64()>>11) / (1 << 53) }

// aroundQuantile brackets the quantile at a level by those of the sample at
// levels a margin away.
func (s sample) aroundQuantile(level float64) bracket {
	total := mass(s.atoms)
	tail := (1 - level) * total
	// Only the light draws are uncertain, and no more of them than fit in the
	// nearer tail. The last term covers counts too small to be normal.
	var draws int
	for _, a := range s.atoms {
		draws += one(a.weight <= s.unit)
	}
	variance := min(level*tail/s.unit, float64(draws)/4)
	spread := (margin*math.Sqrt(variance) + 3) * s.unit
	b := everything()
	if tail+spread < total {
		b.low = threshold(s.atoms, tail+spread)
	}
	if tail > spread {
		b.high = threshold(s.atoms, tail-spread)
	}
	return b
}

// aroundExpectile brackets the expectile at a level by the sample's own, give or
// take a margin of its sandwich standard error.
func (s sample) aroundExpectile(level float64) bracket {
	centre := irls(level, s.atoms)
	var variance, slope float64
	var under, over int
	for _, a := range s.atoms {
		w := a.weight * asymmetry(level, a.loss > centre)
		slope += w
		if a.weight <= s.unit {
			score := w * (a.loss - centre)
			variance += score * score
			under += one(a.loss < centre)
			over += one(a.loss > centre)
		}
	}
	spread := margin * math.Sqrt(variance) / slope
	if math.IsNaN(centre + spread) {
		return everything()
	}
	// A side that the sample hardly saw may hide large losses, and is cheap to
	// collect whole.
	b := bracket{centre - spread, centre + spread}
	few := len(s.atoms) / 32
	if under <= few {
		b.low = math.Inf(-1)
	}
	if over <= few {
		b.high = math.Inf(1)
	}
	return b
}
