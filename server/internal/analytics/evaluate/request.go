package evaluate

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/server/internal/analytics/check"
	"github.com/tailopt/tailopt/solver"
)

const (
	defaultLevel = 0.99
	maxIntervals = 100_000
	// maxContributions keeps the quadrangles' contributions within two megabytes.
	maxContributions = 250_000
	largestPosition  = 1e100
)

// Request says what to measure.
type Request struct {
	Positions map[string]float64
	// Risk is shared out among the positions. Its benchmark, rows and instruments apply to every figure.
	Risk solver.Risk
	// Levels and K give the levels of the tables; without them, those of Risk do.
	Levels, K []float64
	// Threshold is the loss above which the portfolio fails.
	Threshold float64
	// Scale is the factor of the scaling theorem.
	Scale float64
	// Rule and Intervals integrate the superquantile quadrangle; no rule is exact.
	Rule      riskcore.Rule
	Intervals int
	// DegreesOfFreedom, if set, asks for the closed forms of a Student-t.
	DegreesOfFreedom *float64
	// QuadrangleContributions asks for Corners.Contributions.
	QuadrangleContributions bool
}

// Check reports the first fault of a request on the named instruments.
func (r Request) Check(names []string) error {
	c := check.New(names)
	c.Require(len(r.Positions) > 0, "positions", "at least one position is required")
	for _, name := range slices.Sorted(maps.Keys(r.Positions)) {
		c.Column("positions", name)
		c.Require(math.Abs(r.Positions[name]) <= largestPosition, "positions."+name, "%v is not a usable number", r.Positions[name])
	}
	c.Levels("levels", r.Levels)
	c.Require(len(r.Risk.Levels) <= check.MaxLevels, "risk.levels", "one call takes at most %d levels", check.MaxLevels)
	c.Require(len(r.Levels)+len(r.K) <= check.MaxLevels, "k", "one call takes at most %d levels", check.MaxLevels)
	for i, k := range r.K {
		level := riskcore.KToLevel(k)
		c.Require(0 < level && level < 1, fmt.Sprintf("k[%d]", i), "K is positive or less than -1, and not so near either as to round its level to 0 or 1; it is %v", k)
	}
	c.Require(!math.IsNaN(r.Threshold) && !math.IsInf(r.Threshold, 0), "failure_threshold", "%v is not a usable number", r.Threshold)
	c.Require(0 < r.Scale && r.Scale <= 1e6, "scale", "must be positive and at most a million, not %v", r.Scale)
	if r.Rule != 0 {
		c.Require(0 < r.Intervals && r.Intervals <= maxIntervals, "quadrature.intervals", "must be from 1 to %d, not %d", maxIntervals, r.Intervals)
		c.Require(r.Rule != riskcore.SimpsonRule || r.Intervals%2 == 0, "quadrature.intervals", "Simpson's rule needs an even count, not %d", r.Intervals)
	}
	if nu := r.DegreesOfFreedom; nu != nil {
		c.Require(*nu > 2, "degrees_of_freedom", "must be above 2 for the variance to be matched, not %v", *nu)
	}
	count := len(r.held(names)) * (len(meanKinds) + len(levelKinds)*len(r.levels()))
	c.Require(!r.QuadrangleContributions || count <= maxContributions, "include_quadrangle_contributions",
		"%d contributions do not fit in one answer, which holds %d; ask for fewer levels at a time", count, maxContributions)

	// An expectile below one half cannot be minimised, but it can be measured.
	risk := r.Risk
	if convex := risk.Measure.Traits().ConvexFrom; 0 < risk.Level && risk.Level < convex {
		risk.Level = convex
	}
	return cmp.Or(c.Err(), solver.Check(names, solver.Problem{Risk: risk}, solver.Options{}))
}

// Workspace estimates the bytes that an evaluation needs beyond the matrix.
func Workspace(rows, columns int) int64 {
	return 176*int64(rows) + 8*int64(rows/2048+32)*int64(columns) + 8*maxContributions
}

func (r Request) levels() []float64 {
	levels := slices.Clone(r.Levels)
	for _, k := range r.K {
		levels = append(levels, riskcore.KToLevel(k))
	}
	switch {
	case len(levels) > 0:
		return levels
	case len(r.Risk.Levels) > 0:
		return r.Risk.Levels
	}
	return []float64{cmp.Or(r.Risk.Level, defaultLevel)}
}

// held returns the columns that the positions or the benchmark name.
func (r Request) held(names []string) (columns []int) {
	for j, name := range names {
		_, inPortfolio := r.Positions[name]
		if _, inBenchmark := r.Risk.Benchmark[name]; inPortfolio || inBenchmark {
			columns = append(columns, j)
		}
	}
	return columns
}
