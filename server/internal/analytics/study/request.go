package study

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/server/internal/analytics/check"
	"github.com/tailopt/tailopt/solver"
)

const (
	maxSizes       = 100
	maxRepetitions = 100_000
)

// Request describes a study of fully invested portfolios.
type Request struct {
	// Measure is the expectile or CVaR.
	Measure solver.Measure
	Level   float64
	// DegreesOfFreedom is infinite for the normal model.
	DegreesOfFreedom float64
	SampleSizes      []int
	Repetitions      int
	Seed             uint64
	Bounds           solver.Range
	// Tolerance is the suboptimality that counts as enough.
	Tolerance float64
}

// Check reports the first fault of a request on the named instruments.
func (r Request) Check(names []string) error {
	c := check.New(names)
	c.Require(len(names) > 1, "scenarios", "a study needs at least two instruments to choose between")
	c.Require(r.Measure == solver.Expectile || r.Measure == solver.CVaR, "measure", "a study takes the expectile or cvar")
	c.Level("level", r.Level)
	c.Require(r.Measure != solver.Expectile || r.Level > 0.5, "level",
		"the expectile needs a level above 0.5: there every portfolio has the same true risk, and below it is not convex")
	c.Require(r.DegreesOfFreedom > 1, "degrees_of_freedom", "must be above 1, or the gains have no mean; it is %v", r.DegreesOfFreedom)
	c.Require(len(r.SampleSizes) > 0 && len(r.SampleSizes) <= maxSizes, "sample_sizes", "from 1 to %d are required, not %d", maxSizes, len(r.SampleSizes))
	for k, size := range r.SampleSizes[:min(len(r.SampleSizes), maxSizes)] {
		field := fmt.Sprintf("sample_sizes[%d]", k)
		c.Require(size > 0 && size <= math.MaxInt32, field, "must be from 1 to %d, not %d", math.MaxInt32, size)
		c.Require(!slices.Contains(r.SampleSizes[:k], size), field, "%d is given twice", size)
	}
	c.Require(r.Repetitions > 0 && r.Repetitions <= maxRepetitions, "repetitions", "must be from 1 to %d, not %d", maxRepetitions, r.Repetitions)
	c.Require(r.Tolerance > 0 && r.Tolerance <= math.MaxFloat64, "tolerance", "must be a positive fraction, such as 0.05, not %v", r.Tolerance)
	if err := c.Err(); err != nil {
		return err
	}
	return solver.Check(names, r.sampleProblem(), solver.Options{})
}

// Workspace estimates the bytes that a checked request needs beyond the matrix.
func (r Request) Workspace(rows, columns int) int64 {
	largest, d := slices.Max(r.SampleSizes), int64(columns)
	return 32*d*d + max(
		solver.Workspace(rows, columns, r.problem(solver.Risk{Measure: solver.Variance}), solver.Options{}),
		8*int64(largest)*d+solver.Workspace(largest, columns, r.sampleProblem(), solver.Options{}))
}

func (r Request) sampleProblem() solver.Problem {
	return r.problem(solver.Risk{Measure: r.Measure, Level: r.Level})
}

func (r Request) problem(risk solver.Risk) solver.Problem {
	return solver.Problem{Risk: risk, Budget: solver.Range{Min: new(1.0), Max: new(1.0)}, Bounds: r.Bounds}
}
