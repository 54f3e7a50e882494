package pass

import (
	"context"

	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Scatter returns Σ weight × (scenario − centre)(scenario − centre)ᵀ over a sample, in some
// columns, or in all if they are nil. If the context ends, it soon returns one that means nothing.
func (s *Scenarios) Scatter(ctx context.Context, sample Sample, centre []float64, columns []int, single bool) []float64 {
	k, kept := s.Columns(), s.kept
	if columns != nil {
		k = len(columns)
	}
	sum := make([]float64, k*k)
	if s.Gram(ctx.Done(), sum, sample.Rows, sample.Weights, centre, columns, single); kept != nil && columns != nil {
		kept = vector.Gather(nil, kept, columns)
	}
	for a := range kept {
		for b := range kept {
			sum[a*k+b] *= kept[a] * kept[b]
		}
	}
	return sum
}

// FindCovariance does the work of Covariance, unless the context ends first.
func (s *Scenarios) FindCovariance(ctx context.Context) error {
	if s.covariance == nil {
		covariance := s.Scatter(ctx, s.Sample(s.Rows()), s.Means(), nil, false)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		s.covariance = covariance
	}
	return nil
}
