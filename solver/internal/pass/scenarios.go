package pass

import (
	"cmp"
	"context"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Scenarios is a matrix with the results of its recent passes. It serves one
// goroutine at a time.
type Scenarios struct {
	*scenario.Matrix

	// A view within the scope of its key masks all but the kept instruments, and has its
	// own means and deviations.
	key                     Scope
	kept, means, deviations []float64
	views                   []*Scenarios

	// last is the last pass. ahead holds positions that will be wanted later, whose
	// losses the next pass finds on its way.
	last, ahead product
	aheadKnown  bool

	leverage     []float32
	wantLeverage bool

	benchmarks []product
	relative   []float64 // the last losses less a benchmark's

	compensated          measure.Distribution
	compensatedPositions []float64 // followed by their benchmark, if any

	meanErrors, covariance []float64
	calmest                []int

	twins      []int32
	twinsKnown bool
}

// product is positions with their loss in each scenario.
type product struct {
	positions, losses []float64
}

// Over returns the passes over a matrix.
func Over(matrix *scenario.Matrix) *Scenarios { return &Scenarios{Matrix: matrix} }

// Distribution returns the losses of positions less those of a benchmark, which
// may be nil. They are good until the next call. Neither vector may change later.
func (s *Scenarios) Distribution(positions, benchmark []float64) measure.Distribution {
	d := measure.Distribution{Losses: s.lossesOf(positions), Probabilities: s.Probabilities()}
	if benchmark != nil {
		s.relative = append(s.relative[:0], d.Losses...)
		kernel.Axpy(s.relative, -1, s.benchmarkLosses(benchmark))
		d.Losses, positions = s.relative, vector.Plus(positions, -1, benchmark)
	}
	d.Mean = s.MeanLoss(positions)
	return d
}

// CompensatedDistribution is Distribution for positions whose gains nearly cancel.
// Its losses are rounded once, about their mean.
func (s *Scenarios) CompensatedDistribution(positions, benchmark []float64) measure.Distribution {
	key, d := slices.Concat(positions, benchmark), &s.compensated
	if slices.Equal(key, s.compensatedPositions) {
		return *d
	}
	if d.Losses == nil {
		d.Losses, d.Probabilities = kernel.Alloc(s.Rows()), s.Probabilities()
	}
	exposure, lost := slices.Clone(positions), make([]float64, len(positions))
	for j, held := range benchmark {
		exposure[j] -= held
		part := exposure[j] - positions[j]
		lost[j] = (positions[j] - (exposure[j] - part)) - (held + part)
	}
	d.Offset = s.MeanLoss(exposure)
	s.CompensatedLosses(d.Losses, exposure, d.Offset)
	if vector.Largest(lost) > 0 {
		kernel.Axpy(d.Losses, 1, s.Losses(nil, lost))
	}
	d.Mean, s.compensatedPositions = riskcore.Mean(d.Losses, d.Probabilities), key
	return *d
}

// MeanLoss returns the mean loss of positions, without a pass.
func (s *Scenarios) MeanLoss(positions []float64) float64 { return -kernel.Dot(s.Means(), positions) }

// MeanError returns the true mean loss of positions, less what the rounded means of
// the columns give in exact arithmetic.
func (s *Scenarios) MeanError(positions []float64) float64 {
	losses := s.CompensatedDistribution(positions, nil)
	var sum vector.Sum
	sum.AddDot(s.Means(), positions)
	sum.Add(1, losses.Offset)
	sum.Add(1, losses.Mean)
	return sum.Value()
}

// MeanErrors returns the MeanError of one unit of each instrument of the whole matrix. It is
// dearer than a pass, but serves for a part of a portfolio too, whose losses may be huge.
func (s *Scenarios) MeanErrors() []float64 {
	if s.meanErrors != nil {
		return s.meanErrors
	}
	sums, means, read := make([]kernel.Compensated, s.Columns()), s.Means(), s.Reader()
	for row := range s.Rows() {
		p := s.Probability(int32(row))
		for j, gain := range read(row, row+1) {
			sums[j] = sums[j].Plus(p, means[j]).Plus(-p, gain)
		}
	}
	for _, sum := range sums {
		s.meanErrors = append(s.meanErrors, sum.Rounded())
	}
	return s.meanErrors
}

// lossesOf returns the losses of positions, by a pass unless they are at hand.
func (s *Scenarios) lossesOf(positions []float64) []float64 {
	if s.last.losses == nil {
		s.last.losses = kernel.Alloc(s.Rows())
	}
	switch {
	case s.wantLeverage && s.leverage == nil:
		s.leverage = make([]float32, s.Rows())
		s.LossesAndLeverage(s.last.losses, s.leverage, positions)
	case slices.Equal(positions, s.last.positions):
	case s.aheadKnown && slices.Equal(positions, s.ahead.positions):
		s.last, s.ahead = s.ahead, s.last
	case s.ahead.positions != nil && !s.aheadKnown:
		s.LossPair(s.last.losses, s.ahead.losses, positions, s.ahead.positions)
		s.aheadKnown = true
	default:
		s.Losses(s.last.losses, positions)
	}
	s.last.positions = positions
	return s.last.losses
}

func (s *Scenarios) benchmarkLosses(benchmark []float64) []float64 {
	for _, known := range s.benchmarks {
		if slices.Equal(known.positions, benchmark) {
			return known.losses
		}
	}
	losses := s.Losses(nil, benchmark)
	s.benchmarks = append(s.benchmarks, product{benchmark, losses})
	return losses
}

// Prefetch has the next pass find the losses of some positions too. A pass waits
// on memory, so the second product is nearly free.
func (s *Scenarios) Prefetch(positions []float64) {
	if s.ahead.losses == nil {
		s.ahead.losses = kernel.Alloc(s.Rows())
	}
	s.ahead.positions, s.aheadKnown = positions, false
}

// WantLeverage has the next pass find the leverages, if none has yet.
func (s *Scenarios) WantLeverage() { s.wantLeverage = true }

// Leverage returns, for each scenario, how far its loss moves for a typical change
// of the positions. It costs a pass unless one has followed WantLeverage.
func (s *Scenarios) Leverage() []float32 {
	if s.leverage == nil {
		s.leverage = make([]float32, s.Rows())
		s.LossesAndLeverage(make([]float64, s.Rows()), s.leverage, make([]float64, s.Columns()))
	}
	return s.leverage
}

// Calmest returns the columns in order of their deviations.
func (s *Scenarios) Calmest() []int {
	if deviations := s.Deviations(); s.calmest == nil {
		for j := range deviations {
			s.calmest = append(s.calmest, j)
		}
		slices.SortFunc(s.calmest, func(a, b int) int { return cmp.Or(cmp.Compare(deviations[a], deviations[b]), a-b) })
	}
	return s.calmest
}

// Covariance returns the covariance matrix of the instruments.
func (s *Scenarios) Covariance() []float64 {
	if s.covariance == nil {
		s.covariance = s.CovarianceOver(s.Sample(s.Rows()), nil)
	}
	return s.covariance
}

// CovarianceOver returns the scatter of a sample about the true means, in some
// columns, or in all if they are nil.
func (s *Scenarios) CovarianceOver(sample Sample, columns []int) []float64 {
	return s.Scatter(context.Background(), sample, s.Means(), columns, false)
}
