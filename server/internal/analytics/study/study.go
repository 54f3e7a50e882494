package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/internal/resume"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics/check"
	"github.com/tailopt/tailopt/solver"
)

// fewRepetitions is the count below which the 90th percentile is called rough.
const fewRepetitions = 20

// Result is the outcome of a study, or of as much of it as was done.
type Result struct {
	// Stopped reports that the context ended first.
	Stopped bool
	// Optimum and LeastRisk are the model's own. Optimum is nil if the study
	// stopped before they were known.
	Optimum   []solver.Position
	LeastRisk float64
	// Sizes is in rising order.
	Sizes []Size
	// Sufficient is the least size from which on nine samples in ten are within
	// the tolerance, among the sizes that were finished, or zero.
	Sufficient int
	Warnings   []string
}

// Size holds the errors of each sample of one size, as fractions of the least risk.
type Size struct {
	Rows int
	// Suboptimality is the true risk of a sample's portfolio less the least risk.
	// Bias is the same less its risk on the sample.
	Suboptimality, Bias []float64
	Solving             time.Duration
	imprecise           int
}

// Study runs a request that has passed [Request.Check], on the model whose scale
// matrix is the covariance of data. It calls starting before each sample. When
// ctx ends it returns the samples solved so far.
func Study(ctx context.Context, data *scenario.Matrix, r Request, starting func(sample, samples int)) (*Result, error) {
	result := &Result{Warnings: check.LowLevels(r.Level)}
	err := result.fill(ctx, data, r, starting)
	if result.Stopped = err != nil && errors.Is(err, context.Cause(ctx)); err != nil && !result.Stopped {
		return nil, err
	}
	result.conclude(r)
	return result, nil
}

func (result *Result) fill(ctx context.Context, data *scenario.Matrix, r Request, starting func(sample, samples int)) error {
	m, err := newModel(ctx, data, r)
	if err != nil {
		return err
	}
	result.Optimum, result.LeastRisk = m.optimum, m.leastRisk
	buffer := kernel.Alloc(slices.Max(r.SampleSizes) * data.Columns())
	for k, rows := range slices.Sorted(slices.Values(r.SampleSizes)) {
		simulator, err := m.simulator(r.Seed, rows)
		if err != nil {
			return err
		}
		size, values := Size{Rows: rows}, buffer[:rows*data.Columns()]
		for repetition := range r.Repetitions {
			outcome, err := resume.Part(ctx, fmt.Sprintf("sample %d of %d rows", repetition, rows), func() ([]float64, error) {
				starting(k*r.Repetitions+repetition, len(r.SampleSizes)*r.Repetitions)
				simulator.Fill(values, repetition*rows)
				return size.solve(ctx, m, r, values)
			})
			if err != nil {
				return err
			}
			size.add(outcome)
			result.Sizes = append(result.Sizes[:k], size)
		}
	}
	return nil
}

// solve returns the outcome of one sample: its suboptimality, its bias, its seconds,
// and 1 if it was solved only imprecisely.
func (s *Size) solve(ctx context.Context, m *model, r Request, values []float64) ([]float64, error) {
	sample, err := scenario.New(m.Names, values, nil)
	if err != nil {
		return nil, err
	}
	solved, err := solver.Solve(ctx, sample, r.sampleProblem(), solver.Options{})
	switch {
	case err != nil:
		return nil, err
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case solved.Status == solver.Unbounded:
		return nil, &scenario.InputError{Field: "bounds", Reason: fmt.Sprintf(
			"a sample of %d scenarios has no least risk; bound the positions, or use larger samples or a higher level", s.Rows)}
	case solved.Objective == nil:
		return nil, fmt.Errorf("solving a sample of %d scenarios: %s", s.Rows, solved.Message)
	}
	actual, imprecise := m.risk(solved.Positions), 0.0
	if solved.Status != solver.Optimal {
		imprecise = 1
	}
	return []float64{max(actual-m.leastRisk, 0) / m.leastRisk, (actual - *solved.Objective) / m.leastRisk, solved.Elapsed.Seconds(), imprecise}, nil
}

func (s *Size) add(outcome []float64) {
	s.Suboptimality, s.Bias = append(s.Suboptimality, outcome[0]), append(s.Bias, outcome[1])
	s.Solving += time.Duration(outcome[2] * float64(time.Second))
	s.imprecise += int(outcome[3])
}

func (result *Result) conclude(r Request) {
	if r.Repetitions < fewRepetitions {
		result.Warnings = append(result.Warnings, fmt.Sprintf("With %d repetitions the percentiles are rough; use %d or more.", r.Repetitions, fewRepetitions))
	}
	for _, size := range result.Sizes {
		if size.imprecise > 0 {
			result.Warnings = append(result.Warnings, fmt.Sprintf("%d samples of %d scenarios were solved only imprecisely.", size.imprecise, size.Rows))
		}
		switch {
		case len(size.Suboptimality) < r.Repetitions:
		case riskcore.LowerQuantile(0.9, size.Suboptimality, nil) > r.Tolerance:
			result.Sufficient = 0
		case result.Sufficient == 0:
			result.Sufficient = size.Rows
		}
	}
}
