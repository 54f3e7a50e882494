package fit

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/riskcore"
)

// spectrum is a risk that weights the sorted losses. Its envelope holds the
// measures that put at most share(P(A)) on each event A, and share(1) on all.
type spectrum struct {
	// share is concave, and constant beyond tail.
	share func(chance float64) float64
	tail  float64
	// probabilities define P, and are nil if equal.
	probabilities []float64
}

// exactSpectrum is the mean of the superquantiles above a level.
func exactSpectrum(level float64, probabilities []float64) spectrum {
	tail := 1 - level
	return spectrum{func(chance float64) float64 {
		t := min(chance/tail, 1)
		return t * (1 - math.Log(t))
	}, tail, probabilities}
}

// ruleSpectra is that mean by a quadrature rule. A node at level one is the largest
// loss, which depends only on which rows are possible. It becomes a spectrum of its
// own under equal probabilities, so that an unlikely row needs no huge density.
func ruleSpectra(level float64, rule riskcore.Rule, intervals int, probabilities []float64) []spectrum {
	levels, weights := rule.Nodes(level, intervals)
	var spectra []spectrum
	if last := len(levels) - 1; levels[last] == 1 {
		weight := weights[last]
		spectra = append(spectra, spectrum{func(float64) float64 { return weight }, 0, evenly(probabilities)})
		levels, weights = levels[:last], weights[:last]
	}
	if len(levels) == 0 {
		return spectra
	}
	// The share is linear between the nodes' tails.
	slices.Reverse(levels)
	slices.Reverse(weights)
	tails, base, slope := make([]float64, len(levels)), make([]float64, len(levels)+1), make([]float64, len(levels)+1)
	for k := range levels {
		tails[k], base[k+1] = 1-levels[k], base[k]+weights[k]
	}
	for k := len(levels) - 1; k >= 0; k-- {
		slope[k] = slope[k+1] + weights[k]/tails[k]
	}
	return append(spectra, spectrum{func(chance float64) float64 {
		k, _ := slices.BinarySearch(tails, chance)
		return base[k] + slope[k]*chance
	}, 1 - level, probabilities})
}

// evenly returns equal probabilities for the rows that have any.
func evenly(probabilities []float64) []float64 {
	if probabilities == nil {
		return nil
	}
	even, count := make([]float64, len(probabilities)), 0.0
	for i, p := range probabilities {
		if p > 0 {
			even[i] = 1
			count++
		}
	}
	for i := range even {
		even[i] /= count
	}
	return even
}
