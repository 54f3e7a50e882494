package pass

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Sample is a list of scenarios, in order, with a weight for each.
type Sample struct {
	Rows    []int32
	Weights []float64
}

// Add appends a scenario.
func (s *Sample) Add(row int32, weight float64) {
	s.Rows, s.Weights = append(s.Rows, row), append(s.Weights, weight)
}

// Emptied returns a sample without scenarios that reuses this one's room.
func (s Sample) Emptied() Sample { return Sample{s.Rows[:0], s.Weights[:0]} }

// Mass returns the sum of the weights.
func (s Sample) Mass() (total float64) {
	for _, weight := range s.Weights {
		total += weight
	}
	return total
}

// Sum returns Σ weight × (scenario − the mean scenario) over a sample.
func (s *Scenarios) Sum(sample Sample) []float64 { return s.CentredSum(sample.Rows, sample.Weights) }

// Probability returns that of one scenario.
func (s *Scenarios) Probability(row int32) float64 {
	if p := s.Probabilities(); p != nil {
		return p[row]
	}
	return 1 / float64(s.Rows())
}

// Weighted returns some scenarios with their probabilities.
func (s *Scenarios) Weighted(rows []int32) Sample {
	weights := make([]float64, len(rows))
	for k, row := range rows {
		weights[k] = s.Probability(row)
	}
	return Sample{rows, weights}
}

// PossibleRows returns the scenarios that have positive probability.
func (s *Scenarios) PossibleRows() []int32 {
	rows := make([]int32, 0, s.Rows())
	for row := range int32(s.Rows()) {
		if s.Probability(row) > 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

// Sample draws about size scenarios, one from each of size equal slices of the
// probability, with weights that sum to one. A scenario that spans several slices
// is weighted to match.
func (s *Scenarios) Sample(size int) (sample Sample) {
	if size >= s.Rows() {
		return s.Weighted(s.PossibleRows())
	}
	sample = Sample{make([]int32, 0, size), make([]float64, 0, size)}
	probabilities, row, covered := s.Probabilities(), 0, 0.0
	for k := range size {
		point := (float64(k) + vector.Golden(k+1)) / float64(size)
		if probabilities == nil {
			row = int(point * float64(s.Rows()))
		}
		for probabilities != nil && row < len(probabilities)-1 && covered+probabilities[row] <= point {
			covered += probabilities[row]
			row++
		}
		if last := len(sample.Rows) - 1; last >= 0 && sample.Rows[last] == int32(row) {
			sample.Weights[last] += 1 / float64(size)
		} else {
			sample.Add(int32(row), 1/float64(size))
		}
	}
	return sample
}

// Draw returns the rows whose weight is positive, if they are no more than size. Otherwise
// it draws that many in proportion to their weights, whose total it keeps.
func Draw(weights []float64, size int) (sample Sample) {
	rows := measure.Support(weights)
	if sample = (Sample{rows, weights}); len(rows) < len(weights) {
		sample.Weights = make([]float64, len(rows))
		for k, row := range rows {
			sample.Weights[k] = weights[row]
		}
	}
	if len(rows) <= size {
		return sample
	}
	slice, drawn, covered := floats.Sum(sample.Weights)/float64(size), 0, 0.0
	next := vector.Golden(1) * slice
	all := sample
	sample = Sample{}
	for k, row := range all.Rows {
		count := 0
		for covered += all.Weights[k]; next < covered; count++ {
			drawn++
			next = (float64(drawn) + vector.Golden(drawn+1)) * slice
		}
		if count > 0 {
			sample.Add(row, float64(count)*slice)
		}
	}
	return sample
}

// WeightedSum returns Σ weight × (scenario − the mean scenario), given a weight for each
// scenario, and the sum of the weights. It reads only those that count, if they are few.
func (s *Scenarios) WeightedSum(weights []float64) (sum []float64, mass float64) {
	const probes = 64
	zeros := 0
	for k := range probes {
		if weights[int(vector.Golden(k)*float64(len(weights)))] == 0 {
			zeros++
		}
	}
	var total vector.Sum
	for block := range slices.Chunk(weights, 256) {
		total.Add(1, floats.Sum(block))
	}
	if mass = total.Value(); 4*zeros < probes {
		return s.CentredSum(nil, weights), mass
	}
	rows := measure.Support(weights)
	listed := make([]float64, len(rows))
	for k, row := range rows {
		listed[k] = weights[row]
	}
	return s.CentredSum(rows, listed), mass
}

// Copy returns a sample as a dense matrix of its own.
func (s *Scenarios) Copy(sample Sample) *Scenarios {
	probabilities := sample.Weights
	if floats.Min(probabilities) == floats.Max(probabilities) {
		probabilities = nil
	}
	matrix, err := scenario.New(s.Names(), s.Gains(sample.Rows), probabilities)
	if err != nil {
		panic(err) // the rows are those of a valid matrix
	}
	return Over(matrix)
}

// Gains returns a copy of the gains in some rows, or in all if they are nil, row by row.
func (s *Scenarios) Gains(rows []int32) []float64 {
	if rows == nil {
		rows = make([]int32, s.Rows())
		for row := range rows {
			rows[row] = int32(row)
		}
	}
	n := s.Columns()
	gains := kernel.Alloc(len(rows) * n)
	s.CentredLosses(gains, n, rows)
	for row := range slices.Chunk(gains, n) {
		floats.SubTo(row, s.Means(), row)
	}
	return gains
}
