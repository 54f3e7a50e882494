package regression

import (
	"maps"
	"math"
	"slices"

	"github.com/tailopt/tailopt/scenario"
)

// reweight returns the same values under the local weights.
func (l *Locality) reweight(matrix *scenario.Matrix, h header) (*scenario.Matrix, error) {
	distances, err := l.distances(matrix, h)
	if err != nil {
		return nil, err
	}
	probability := func(int) float64 { return 1 }
	if p := matrix.Probabilities(); p != nil {
		probability = func(i int) float64 { return p[i] }
	}
	nearest, nearestApart, rows := math.Inf(1), math.Inf(1), 0.0
	for i, distance := range distances {
		if probability(i) > 0 {
			nearest, rows = min(nearest, distance), rows+1
			if distance > 0 {
				nearestApart = min(nearestApart, distance)
			}
		}
	}
	if !finite(nearestApart) {
		return nil, invalid("locality.point", "the point is too far from every row")
	}

	// Weights are relative to the nearest row's, so that they cannot all underflow.
	bandwidth := l.Bandwidth
	var weight func(distance float64) float64
	if l.Kernel == Gaussian {
		if bandwidth == 0 {
			bandwidth = math.Pow(rows, -1/float64(len(l.Point)+4))
		}
		weight = func(d float64) float64 {
			if d <= nearest {
				return 1
			}
			return math.Exp(-(d - nearest) / bandwidth * (d + nearest) / bandwidth / 2)
		}
	} else {
		if bandwidth == 0 {
			bandwidth = nearestApart
		}
		weight = func(d float64) float64 { return max(nearest, bandwidth) / max(d, nearest, bandwidth) }
	}
	weights := distances
	for i, distance := range distances {
		// A row whose weight is lost in rounding beside the nearest does not count.
		if weights[i] = weight(distance); weights[i] < 0x1p-52 {
			weights[i] = 0
		}
		weights[i] *= probability(i)
	}
	return matrix.Reweighted(weights)
}

// distances returns each row's distance from the point.
func (l *Locality) distances(matrix *scenario.Matrix, h header) ([]float64, error) {
	distances := make([]float64, matrix.Rows())
	for _, name := range slices.Sorted(maps.Keys(l.Point)) {
		column, value := h.index[name], l.Point[name]
		unit := matrix.Deviations()[column]
		if unit == 0 {
			return nil, &scenario.InputError{Field: "locality.point", Column: name, Reason: "the column is constant, so it sets no distance"}
		}
		for i, x := range matrix.Column(column) {
			step := (x - value) / unit
			distances[i] += step * step
		}
	}
	for i, square := range distances {
		distances[i] = math.Sqrt(square)
	}
	return distances, nil
}

// estimate returns an equation's prediction at the point, or nil if the point does
// not determine one.
func (l *Locality) estimate(h header, terms []boundTerm, e Equation) *float64 {
	row := slices.Repeat([]float64{math.NaN()}, len(h.names))
	for name, value := range l.Point {
		row[h.index[name]] = value
	}
	if estimate := e.at(terms, row); finite(estimate) {
		return &estimate
	}
	return nil
}
