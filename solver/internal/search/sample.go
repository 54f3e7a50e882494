package search

import (
	"context"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

const (
	// A sample has one scenario in sampleEvery, and at least sampleRows for each instrument.
	sampleEvery, sampleRows = 16, 200
	// Its copy may take one part in sampleRoom of the matrix's memory.
	sampleRoom = 4
	// Its optimum is itself off by about the variables ÷ its rows, so a small gap is no use.
	sampleGap, sampleMasters = 1e-4, 20
)

const valueBytes = 8

// sampleSize returns the rows of a sample of a matrix of so many bytes, or zero if none fits.
func sampleSize(rows, columns int, bytes int64) int {
	size := max(rows/sampleEvery, sampleRows*columns, fewRows)
	if sampleRoom*valueBytes*int64(size)*int64(columns) > bytes {
		return 0
	}
	return size
}

// SampleValues returns the most numbers that a search copies for a model that has curves.
func SampleValues(rows, columns int) int64 {
	return int64(sampleSize(rows, columns, valueBytes*int64(rows)*int64(columns))) * int64(columns)
}

// warmUp improves a cold start for a model that has curves, by solving it roughly on a
// sample. Nothing that it finds is trusted.
func (s *search) warmUp(ctx context.Context, start newton.Start) newton.Start {
	m := s.model
	size := sampleSize(m.Data.Rows(), m.Data.Columns(), m.Data.Bytes())
	if start.Warmth != newton.Cold || s.Meter.Subordinate() || size == 0 {
		return start
	}
	sampled := m.Sampled(size)
	if sampled == nil {
		return start
	}
	trace.Mark(ctx, trace.SampledCurve)
	rough := Solver{Method: s.Method, Policy: s.Policy.WithoutReserve(), Meter: &progress.Meter{Limit: sampleMasters}}
	b := bound.New(sampled, bound.Gap{Relative: sampleGap, Absolute: s.bounds.Gap.Absolute})
	if rough.CloseFrom(ctx, b, start) != nil || m.Reach(b.Best.Positions) > tolerance.Distant {
		return start // a sample may be unbounded or infeasible where all scenarios are not
	}
	return newton.Start{Positions: b.Best.Positions, Warmth: newton.Warm}
}
