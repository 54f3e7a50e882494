package pass

import (
	"context"

	"github.com/tailopt/tailopt/internal/kernel"
)

// A Gram matrix is summed in parts of about gramWork multiplications, which take a
// fraction of a second, but of no fewer than gramRows scenarios.
const gramWork, gramRows = 1 << 34, 128

// Scatter returns Σ weight × (scenario − centre)(scenario − centre)ᵀ over a sample, in some
// columns, or in all if they are nil. If the context ends, it soon returns a part of the sum.
func (s *Scenarios) Scatter(ctx context.Context, sample Sample, centre []float64, columns []int, single bool) []float64 {
	k := s.Columns()
	if columns != nil {
		k = len(columns)
	}
	count, size := len(sample.Rows), max(gramWork/max(k*k, 1), gramRows)
	sum := make([]float64, k*k)
	s.Gram(sum, sample.Rows[:min(size, count)], sample.Weights[:min(size, count)], centre, columns, single)
	var part []float64
	for from := size; from < count && ctx.Err() == nil; from += size {
		if part == nil {
			part = make([]float64, k*k)
		}
		to := min(from+size, count)
		s.Gram(part, sample.Rows[from:to], sample.Weights[from:to], centre, columns, single)
		kernel.Axpy(sum, 1, part)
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
