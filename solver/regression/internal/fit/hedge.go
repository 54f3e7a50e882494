package fit

import (
	"context"
	"fmt"
	"math"

	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
)

// Hedge is a deviation that the portfolio solver can minimise. A regression is the
// free hedge of a short position in the response, whose loss is the residual.
type Hedge struct {
	Risk   solver.Risk
	Method solver.Method
	// Side is 1, or −1 to measure the risk of minus the residual.
	Side float64
	// Scale turns the risk's deviation into the regression's.
	Scale float64
}

// QuantileHedge returns the deviation of the quantile quadrangle. Below one half
// it is measured on the mirror image, whose tail is the smaller.
func QuantileHedge(level float64) Hedge {
	if level < 0.5 {
		return Hedge{Risk: solver.Risk{Measure: solver.CVaR, Level: 1 - level}, Side: -1, Scale: level / (1 - level)}
	}
	return Hedge{Risk: solver.Risk{Measure: solver.CVaR, Level: level}, Side: 1, Scale: 1}
}

// ExpectileHedge returns the deviation of the piecewise-linear expectile quadrangle.
func ExpectileHedge(level float64) Hedge {
	return Hedge{Risk: solver.Risk{Measure: solver.Expectile, Level: max(level, 1-level)}, Side: math.Copysign(1, level-0.5), Scale: 1}
}

// Minimise has the solver find the hedge. Only a quantile's serves without an intercept.
func (h Hedge) Minimise(ctx context.Context, d *design.Design, b *Bounds) error {
	matrix, names := d.Matrix, d.Matrix.Names()
	if d.NoIntercept {
		// A CVaR deviation is the least pinball error about any threshold. A row of zeros
		// that outweighs the tail and the rest alike holds that threshold at zero.
		rest := 0.9 * (1 - h.Risk.Level)
		var err error
		if matrix, err = d.Anchored(rest); err != nil {
			return err
		}
		h.Scale /= rest
	}
	problem := solver.Problem{Risk: h.Risk, Fixed: make(map[string]float64, len(names))}
	problem.Risk.Deviation = true
	for _, name := range names {
		problem.Fixed[name] = 0
	}
	for _, column := range d.Terms {
		delete(problem.Fixed, names[column])
	}
	problem.Fixed[names[d.Response]] = -h.Side

	coefficients := make([]float64, d.Size())
	result, err := solver.Solve(ctx, matrix, problem, solver.Options{
		Method: h.Method, RelativeGap: &b.goal.Gap, AbsoluteGap: new(0.0), Brief: true,
		Progress: func(p solver.Progress) {
			if p.Positions != nil {
				for j, column := range d.Terms {
					coefficients[1+j] = h.Side * p.Positions[column]
				}
				b.offer(coefficients, h.Scale*p.UpperBound)
			}
			b.Cells = p.PartitionSize
			b.step(h.Scale * p.LowerBound)
		},
	})
	if err != nil {
		return fmt.Errorf("minimising the deviation: %w", err)
	}
	if result.Objective != nil {
		for j, column := range d.Terms {
			coefficients[1+j] = h.Side * result.Positions[column].Value
		}
		b.offer(coefficients, h.Scale**result.Objective)
		b.Lower = max(b.Lower, min(h.Scale*result.LowerBound, b.Upper))
	}
	if result.StoppedBy != 0 {
		return ctx.Err()
	}
	if d.NoIntercept {
		lowerToVertex(d, 0.5+h.Side*(h.Risk.Level-0.5), b)
	}
	return nil
}

// AnalyticHedge returns the superquantile deviation on so many equally likely rows
// as the linear program of Rockafellar, Royset and Miranda (2013, section 5.1).
// Over each step [u, v] of the distribution function the quantile is constant, so
// the superquantiles there average to the one at 1 − (v − u)/ln((1 − u)/(1 − v)).
func AnalyticHedge(level float64, rows int) Hedge {
	n := float64(rows)
	var levels, weights []float64
	for u, i := level, math.Floor(level*n)+1; i <= n; i++ {
		v := i / n
		if v-u < 1e-12 {
			continue
		}
		levels = append(levels, 1-(v-u)/math.Log1p((v-u)/(1-v)))
		weights = append(weights, (v-u)/(1-level))
		u = v
	}
	return MixedHedge(levels, weights, 1/n)
}

// MixedHedge returns the deviation of a weighted sum of superquantiles: the linear
// program of their section 5.2. The largest loss, at level one, is also the
// superquantile of any tail that holds less than the least probability of a row.
func MixedHedge(levels, weights []float64, leastProbability float64) Hedge {
	if last := len(levels) - 1; levels[last] == 1 {
		levels[last] = 1 - leastProbability/2
	}
	return Hedge{Risk: solver.Risk{Measure: solver.MixedCVaR, Levels: levels, Weights: weights}, Side: 1, Scale: 1}
}
