package collinear

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// class is some columns that vary. One depends on others if they leave no more than
// the share pivot of its variance unexplained.
type class struct {
	columns []int
	pivot   float64
}

// sampleFor returns a sample that is enough to show that some columns are independent.
func sampleFor(data *pass.Scenarios, columns int) pass.Sample { return data.Sample(2*columns + 64) }

// find returns a combination for each column that depends, over a sample, on those of
// its own or an earlier class. The column's own weight in it is one.
// If the context ends, it finds none.
func find(ctx context.Context, data *pass.Scenarios, sample pass.Sample, classes ...class) (found model.Basis) {
	var columns []int
	widest := tolerance.IllConditioned
	for _, c := range classes {
		if len(c.columns) > 0 {
			columns, widest = append(columns, c.columns...), max(widest, c.pivot)
		}
	}
	if len(columns) < 2 {
		return nil
	}
	slices.Sort(columns)
	f := newFactor(ctx, data, sample, columns)
	if ctx.Err() != nil || f.clearOf(ctx, widest) {
		return nil
	}
	for _, c := range classes {
		var left []int
		for _, j := range c.columns {
			at, _ := slices.BinarySearch(columns, j)
			left = append(left, at)
		}
		for _, at := range f.keep(ctx, left, c.pivot) {
			if ctx.Err() != nil {
				return nil
			}
			found = append(found, f.combination(at))
		}
	}
	return found
}

// factor is a Cholesky factorisation, with diagonal pivoting, of a correlation matrix.
type factor struct {
	data        *pass.Scenarios
	columns     []int
	correlation []float64
	// kept lists the pivots so far. rows has each column's row of the factor, and
	// unexplained what is left of its diagonal.
	kept        []int
	rows        [][]float64
	unexplained []float64
	decided     []bool
}

func newFactor(ctx context.Context, data *pass.Scenarios, sample pass.Sample, columns []int) *factor {
	k, deviations := len(columns), data.Deviations()
	f := &factor{
		data: data, columns: columns, correlation: data.Scatter(ctx, sample, data.Means(), columns, false),
		rows: make([][]float64, k), unexplained: make([]float64, k), decided: make([]bool, k),
	}
	for a, i := range columns {
		if ctx.Err() != nil {
			break
		}
		for b, j := range columns {
			f.correlation[a*k+b] = f.correlation[a*k+b] / deviations[i] / deviations[j]
		}
		f.unexplained[a] = f.correlation[a*k+a]
	}
	return f
}

// clearOf is a quick test, without pivoting, that no column comes near to a pivot.
func (f *factor) clearOf(ctx context.Context, pivot float64) bool {
	return slices.Min(f.unexplained)*kernel.Until(ctx.Done()).Cholesky(slices.Clone(f.correlation), len(f.columns), 0) > pivot
}

// keep takes as pivots those of some columns that are independent, and returns the others.
func (f *factor) keep(ctx context.Context, left []int, pivot float64) (dependent []int) {
	for len(left) > 0 && ctx.Err() == nil {
		next := 0
		for i, at := range left {
			if f.unexplained[at] > f.unexplained[left[next]] {
				next = i
			}
		}
		at := left[next]
		if f.unexplained[at] <= pivot {
			break
		}
		left, f.kept, f.decided[at] = slices.Delete(left, next, next+1), append(f.kept, at), true
		root := math.Sqrt(f.unexplained[at])
		for other, decided := range f.decided {
			if !decided {
				entry := (f.correlation[at*len(f.columns)+other] - kernel.Dot(f.rows[at], f.rows[other])) / root
				f.rows[other], f.unexplained[other] = append(f.rows[other], entry), f.unexplained[other]-entry*entry
			}
		}
		f.rows[at] = append(f.rows[at], root)
	}
	for _, at := range left {
		f.decided[at] = true
	}
	return left
}

// combination returns a dependent column less its regression on the pivots before it.
func (f *factor) combination(at int) model.Combination {
	c := model.Combination{Column: f.columns[at], Weights: make([]float64, f.data.Columns())}
	c.Weights[c.Column] = 1
	deviations, slopes := f.data.Deviations(), slices.Clone(f.rows[at])
	for i := len(slopes) - 1; i >= 0; i-- {
		row, j := f.rows[f.kept[i]], f.columns[f.kept[i]]
		slopes[i] /= row[i]
		kernel.Axpy(slopes[:i], -slopes[i], row)
		c.Weights[j] = -slopes[i] * deviations[c.Column] / deviations[j]
	}
	return c
}

// minorLeg is the share of a combination's largest leg below which one is taken for
// the noise of the regression.
const minorLeg = 0.001

// Legs returns the columns that matter in a combination.
func Legs(data *pass.Scenarios, weights []float64) (legs []int) {
	largest := 0.0
	for j, deviation := range data.Deviations() {
		largest = max(largest, math.Abs(weights[j])*deviation)
	}
	for j, deviation := range data.Deviations() {
		if math.Abs(weights[j])*deviation > minorLeg*largest {
			legs = append(legs, j)
		}
	}
	return legs
}
