package collinear

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

const (
	// Repeats examines up to mostColumns, and checks up to mostChecked combinations by a pass.
	mostColumns, mostChecked = 1000, 4
	// mostDecimals is the finest rounding that is looked for.
	mostDecimals = 9
)

// Repeats returns a few combinations of some columns that pay the same in every
// scenario, up to the rounding of the data.
func Repeats(data *pass.Scenarios, columns []int) (repeats [][]float64) {
	columns = slices.DeleteFunc(slices.Clone(columns), func(j int) bool { return data.Deviations()[j] == 0 })
	if len(columns) > min(mostColumns, data.Rows()-2) {
		return nil
	}
	sample, checked := sampleFor(data, len(columns)), 0
	losses := make([]float64, len(sample.Rows))
	for _, c := range find(context.Background(), data, sample, class{columns, tolerance.Suspect}) {
		legs := Legs(data, c.Weights)
		if len(legs) < 2 {
			continue // it merely pays nothing in the sample
		}
		deviation := data.Deviations()[c.Column]
		noise := tolerance.Collinear * deviation * deviation
		for _, j := range legs {
			noise += math.Pow(c.Weights[j]*quantum(data, sample, j), 2)
		}
		noise = min(noise, tolerance.Suspect*deviation*deviation)
		if data.LossesAt(losses, sample.Rows, c.Weights); riskcore.Variance(losses, sample.Weights) > noise {
			continue
		}
		if riskcore.Variance(data.Losses(nil, c.Weights), data.Probabilities()) <= noise {
			repeats = append(repeats, c.Weights)
		}
		if checked++; checked == mostChecked {
			break
		}
	}
	return repeats
}

// quantum returns the power of ten that a column is rounded to in a sample, or zero.
func quantum(data *pass.Scenarios, sample pass.Sample, column int) float64 {
	unit, values := make([]float64, data.Columns()), make([]float64, len(sample.Rows))
	unit[column] = 1
	data.LossesAt(values, sample.Rows, unit)
	for decimals := range mostDecimals + 1 {
		scale := math.Pow10(decimals)
		if !slices.ContainsFunc(values, func(v float64) bool {
			return math.Abs(v*scale-math.Round(v*scale)) > tolerance.Rounding*math.Abs(v*scale)
		}) {
			return 1 / scale
		}
	}
	return 0
}
