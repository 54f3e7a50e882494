package describe

import (
	"context"
	"fmt"
	"runtime"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics/check"
)

const maxPlotPoints = 1000

// Request says what to report of each instrument.
type Request struct {
	// Columns names the instruments; none means all.
	Columns []string
	// Levels are the confidences of the tail table.
	Levels []float64
	// PlotPoints caps the points of each plot.
	PlotPoints int
	// ValuesAreLosses takes the values as they are, not as gains.
	ValuesAreLosses bool
}

// Column describes one unit of an instrument. Mean, Min and Max are of the values
// as given; the rest is of the loss.
type Column struct {
	Name           string
	Mean, Min, Max float64
	Dispersion     Dispersion
	// Lilliefors is nil for a constant or a handful of scenarios.
	Lilliefors *Test
	Tail       []TailRow
	// PlotQuantiles and PlotExpectiles are at the levels of the Axes.
	PlotQuantiles, PlotExpectiles []float64
}

// TailRow holds the measures at one level.
type TailRow struct {
	Level, Quantile, Expectile, CVaR          float64
	TailMeanOfExpectiles, TailMeanOfQuantiles float64
}

// Dispersion holds the population measures of a loss's spread.
type Dispersion struct{ Variance, Semivariance, MeanSemideviation float64 }

// Disperse measures the spread of a loss.
func Disperse(losses, weights []float64) Dispersion {
	return Dispersion{riskcore.Variance(losses, weights), riskcore.Semivariance(losses, weights), riskcore.MeanSemideviation(losses, weights)}
}

// Axes holds what the QQ and EE plots of all instruments share.
type Axes struct{ Levels, NormalQuantiles, NormalExpectiles []float64 }

// Resolve returns the places of the request's columns, or its first fault.
func (r Request) Resolve(names []string) (columns []int, err error) {
	c := check.New(names)
	c.Levels("levels", r.Levels)
	c.Require(0 <= r.PlotPoints && r.PlotPoints <= maxPlotPoints, "plot_points", "must be from 0 to %d, not %d", maxPlotPoints, r.PlotPoints)
	if len(r.Columns) == 0 {
		r.Columns = names
	}
	seen := make(map[string]bool)
	for k, name := range r.Columns {
		field := fmt.Sprintf("columns[%d]", k)
		c.Require(!seen[name], field, "%q is named twice", name)
		seen[name] = true
		columns = append(columns, c.Column(field, name))
	}
	return columns, c.Err()
}

// Workspace estimates the bytes that a description needs beyond the matrix.
func Workspace(rows, columns int) int64 {
	return 64 * int64(rows) * int64(min(columns, runtime.GOMAXPROCS(0)))
}

// Describe describes the columns at the given places, several at once.
func Describe(ctx context.Context, scenarios *scenario.Matrix, columns []int, r Request) ([]Column, Axes, error) {
	axes := newAxes(min(r.PlotPoints, scenarios.Rows()))
	described := make([]Column, len(columns))
	kernel.Blocks(len(columns), 1, func(k, _, _ int) {
		if ctx.Err() == nil {
			described[k] = r.describe(scenarios, columns[k], axes.Levels)
		}
	})
	return described, axes, context.Cause(ctx)
}

// newAxes takes Hazen's plotting positions, the midpoints of equal bands of level.
func newAxes(points int) (axes Axes) {
	normal := riskcore.Normal(0, 1)
	for k := range points {
		level := (float64(k) + 0.5) / float64(points)
		axes.Levels = append(axes.Levels, level)
		axes.NormalQuantiles = append(axes.NormalQuantiles, normal.Quantile(level))
		axes.NormalExpectiles = append(axes.NormalExpectiles, normal.Expectile(level))
	}
	return axes
}

func (r Request) describe(scenarios *scenario.Matrix, j int, plotLevels []float64) Column {
	toLoss := func(value float64) float64 { return 0 - value } // never a negative zero
	if r.ValuesAreLosses {
		toLoss = func(value float64) float64 { return value }
	}
	losses, weights := scenarios.Column(j), scenarios.Probabilities()
	for i, value := range losses {
		losses[i] = toLoss(value)
	}
	sorted, mean := riskcore.Sort(losses, weights), riskcore.Mean(losses, weights)
	best, worst := toLoss(sorted.LowerQuantile(0)), toLoss(sorted.LowerQuantile(1))
	c := Column{
		Name: scenarios.Names()[j], Mean: toLoss(mean), Min: min(best, worst), Max: max(best, worst),
		Dispersion: Disperse(losses, weights),
	}
	c.Lilliefors = lilliefors(sorted, mean, c.Dispersion.Variance, EffectiveRows(len(losses), weights))
	for _, level := range r.Levels {
		c.Tail = append(c.Tail, TailRow{
			Level: level, Quantile: sorted.LowerQuantile(level), Expectile: sorted.Expectile(level), CVaR: sorted.Superquantile(level),
			TailMeanOfExpectiles: sorted.TailMeanOfExpectiles(level), TailMeanOfQuantiles: sorted.TailMeanOfQuantiles(level),
		})
	}
	for _, level := range plotLevels {
		c.PlotQuantiles = append(c.PlotQuantiles, sorted.LowerQuantile(level))
		c.PlotExpectiles = append(c.PlotExpectiles, sorted.Expectile(level))
	}
	return c
}
