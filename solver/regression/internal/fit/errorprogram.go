package fit

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
)

// ExpectileError is the piecewise-linear error of an expectile at a level other
// than one half.
type ExpectileError struct{ Level float64 }

// Minimise solves the linear program (9.19) of Kuzmenko, Malandii and Uryasev
// (2023), in which the intercept is a variable like the slopes:
//
//	minimise A subject to A ≥ −E[Z] and A ≥ E[Z⁺]/K.
//
// Rows near the asymmetric least-squares fit are cells of their own, which on small
// data is all of them. The others are pooled, and by Jensen's inequality that gives
// a lower bound. A cell is split whenever the fit passes through it.
func (e ExpectileError) Minimise(ctx context.Context, d *design.Design, b *Bounds) error {
	start := NewBounds(d.Size(), Goal{Gap: 1e-4}, nil)
	if err := (Squares{e.Level, 1 - e.Level}).Minimise(ctx, d, start); err != nil {
		return err
	}
	quadrangle, p := riskcore.ExpectileQuadrangle(e.Level), d.Matrix.Probabilities()
	residuals := d.Residuals(nil, start.Coefficients)
	b.offer(start.Coefficients, quadrangle.Error(residuals, p))
	frame := e.frame(d, start.Coefficients, math.Sqrt(riskcore.Variance(residuals, p)), b.Upper)

	cells := newCells(residuals, max(2000, 40*d.Size()))
	for !b.closed() && (cells.split(residuals) || b.Iterations == 0) {
		master := e.master(d, cells)
		answer, err := lp.Solve(ctx, recovery.ForDense(0), master, frame, nil)
		if err != nil {
			return ctx.Err() // an engine that can get no further leaves the bounds open
		}
		coefficients := answer.Point[:d.Size()]
		b.offer(coefficients, quadrangle.Error(d.Residuals(residuals, coefficients), p))
		b.Cells = len(master.Hinges[0].Weights)
		b.step(answer.Bound)
	}
	return nil
}

// frame places the coefficients and A.
func (ExpectileError) frame(d *design.Design, coefficients []float64, spread, value float64) lp.Frame {
	frame := lp.Frame{Origin: slices.Clone(coefficients), Scale: []float64{spread}}
	for _, column := range d.Terms {
		frame.Scale = append(frame.Scale, spread/d.Matrix.Deviations()[column])
	}
	return frame.With(value, value)
}

// master states the program on the cells' means. The design is centred, so −E[Z]
// is the intercept. Below one half Z changes sign.
func (e ExpectileError) master(d *design.Design, c *cells) *lp.Program {
	side, k := math.Copysign(1, e.Level-0.5), riskcore.LevelToK(max(e.Level, 1-e.Level))
	size := d.Size()
	width := size + 1
	sums, responses, x := make([]float64, c.count*size), make([]float64, c.count), make([]float64, size)
	for i, cell := range c.of {
		responses[cell] += d.Probability(i) * d.Row(x, i)
		kernel.Axpy(sums[int(cell)*size:][:size], d.Probability(i), x)
	}
	hinge := lp.Hinge{Row: 1}
	for cell, response := range responses {
		sum := sums[cell*size:][:size]
		if mass := sum[0]; mass > 0 {
			for _, s := range sum {
				hinge.Slopes = append(hinge.Slopes, -side*s/mass)
			}
			hinge.Slopes = append(hinge.Slopes, 0)
			hinge.Intercepts = append(hinge.Intercepts, side*response/mass)
			hinge.Weights = append(hinge.Weights, mass/k)
		}
	}

	cost, mean, tail := make([]float64, width), make([]float64, width), make([]float64, width)
	cost[size], mean[size], tail[size], mean[0] = 1, -1, -1, side
	return &lp.Program{
		Cost:  cost,
		Lower: slices.Repeat([]float64{math.Inf(-1)}, width),
		Upper: slices.Repeat([]float64{math.Inf(1)}, width),
		Rows: []lp.Row{
			{Coefficients: mean, Lower: math.Inf(-1)},
			{Coefficients: tail, Lower: math.Inf(-1), Binding: true},
		},
		Hinges: []lp.Hinge{hinge},
	}
}

// cells is a partition of the rows.
type cells struct {
	of    []int32
	count int
}

// newCells singles out so many rows whose residuals are nearest to zero, and pools
// the rest.
func newCells(residuals []float64, singles int) *cells {
	distances := make([]float64, len(residuals))
	for i, r := range residuals {
		distances[i] = math.Abs(r)
	}
	reach := riskcore.LowerQuantile(min(1, float64(singles)/float64(len(residuals))), distances, nil)
	c := &cells{of: make([]int32, len(residuals)), count: 1}
	for i, distance := range distances {
		if distance <= reach && c.count <= singles {
			c.of[i] = int32(c.count)
			c.count++
		}
	}
	return c
}

// split parts each cell by the sign of the residuals, and reports whether any had
// both signs.
func (c *cells) split(residuals []float64) bool {
	before := c.count
	parts := make([]int32, 2*before) // each part's number, plus one
	c.count = 0
	parted := false
	for i, r := range residuals {
		part := 2 * c.of[i]
		if r > 0 {
			part++
		}
		if parts[part] == 0 {
			c.count++
			parts[part] = int32(c.count)
			parted = parted || parts[part^1] != 0
		}
		c.of[i] = parts[part] - 1
	}
	return parted
}
