package dense

import (
	"context"
	"math"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

const (
	maxIterations = 200
	// diverged is the size of an iterate that has left for infinity.
	diverged = 1e14
	// divergedGap is the growth in the gap that shows a start near the origin to have been a bad one.
	divergedGap = 1e5
	// far is the distance from optimal beyond which a run has not found the scale of the answer.
	far = 0.01
	// Sparse cells are so often tied that they may stand still without having settled. None is dropped
	// beyond the distance sparseSettling, and a run that fails without them goes on with them.
	sparseSettling = 0.002
	// blocked is the length of a first step that shows a start to be too near the boundary.
	blocked = 0.1
	// A step gets one more corrector for so many columns, up to a limit.
	correctorColumns, mostCorrectors = 80, 3
)

// outcome is the best iterate of a run, its distance from optimal, and why the
// run got no nearer.
type outcome struct {
	*variables
	distance float64
	err      error
}

// method holds the working storage of one run.
type method struct {
	*problem
	kkt               *kkt
	accuracy          float64
	residuals, errors *residuals
	step, correction  *variables
	start             Start
	// predicted reports that step holds the predictor of the first iterate.
	predicted bool
}

func newMethod(ctx context.Context, p *problem, room *room, accuracy float64, start Start) *method {
	return &method{
		problem: p, kkt: newKKT(p, room, ctx.Done()), accuracy: accuracy, start: start,
		residuals: p.newResiduals(), errors: p.newResiduals(), step: p.newVariables(), correction: p.newVariables(),
	}
}

// run iterates from v.
func (m *method) run(ctx context.Context, v *variables) outcome {
	best := outcome{m.newVariables(), math.Inf(1), lp.ErrUnsolved}
	dropping, firstGap, lastGap := m.start == Warm, v.gap(), math.Inf(1)
	if m.fewerRows() {
		trace.Mark(ctx, trace.ByRows)
	}
	for iteration, idle := 0, 0; iteration < maxIterations && ctx.Err() == nil; iteration++ {
		m.measure(m.residuals, v)
		distance := m.distance(m.residuals, v)
		// Far off, the distance is a ratio of two large numbers, and only the gap shows progress.
		if idle++; distance < 0.9*best.distance || distance > far && v.gap() < 0.9*lastGap {
			idle = 0
		}
		lastGap = v.gap()
		if distance < best.distance {
			best.distance = distance
			best.copyFrom(v)
		}
		switch {
		case vector.Largest(v.z) > diverged:
			best.err = lp.ErrUnbounded
			return best
		case max(vector.Largest(v.y), vector.Largest(v.dual.rows)) > diverged:
			best.err = lp.ErrInfeasible
			return best
		case best.distance <= m.accuracy, math.IsNaN(distance), idle > 25, idle > 3 && best.distance < tolerance.Stalled/100:
			return best
		case m.start == Warm && (idle > 4 && best.distance < far || idle > 12), m.start != Deep && v.gap() > divergedGap*max(firstGap, 1):
			return best
		}
		if m.iterate(ctx, v, distance); !dropping || distance <= tolerance.Stalled || m.isSparse() && distance > sparseSettling {
			continue
		}
		if sides := m.sides(v, m.step); sides != nil {
			if result, final := m.runWithout(ctx, v, sides); final {
				return result
			}
			dropping, m.kkt = false, newKKT(m.problem, m.kkt.room, ctx.Done()) // the smaller run has had its room
		}
	}
	return best
}

// runWithout goes on from a copy of v without the cells that have settled on a
// side. The result is final unless it is an optimum at which one has changed side,
// or the failure of a sparse problem.
func (m *method) runWithout(ctx context.Context, v *variables, sides []side) (result outcome, final bool) {
	r := reduction{m.problem, sides}
	smaller, part := r.reduce(v)
	result = newMethod(ctx, smaller, m.kkt.room, m.accuracy, Warm).run(ctx, part)
	whole, crossed := r.restore(result.variables)
	if crossed <= m.accuracy {
		return outcome{whole, result.distance, result.err}, true
	}
	return outcome{whole, math.Inf(1), lp.ErrUnsolved}, result.distance > tolerance.Stalled && !m.isSparse()
}

// warmStart returns a start near the origin, unless the origin says little of the
// optimum or the first step from there is blocked.
func (m *method) warmStart(ctx context.Context) *variables {
	prices := m.prices()
	v, steepest := m.nearStart(prices)
	if v != nil {
		m.measure(m.residuals, v)
		m.predict(ctx, v, true)
		if primal, dual := m.lengths(v, m.step, 1); min(primal, dual) > blocked {
			m.predicted = true
			return v
		}
	}
	v = m.problem.start(steepest*m.farGap(), nearMargin, prices)
	m.measure(m.residuals, v)
	m.predict(ctx, v, true)
	v.backOff(m.step)
	return v
}

// iterate takes one predictor-corrector step.
func (m *method) iterate(ctx context.Context, v *variables, distance float64) {
	r, step := m.residuals, m.step
	if !m.predicted {
		m.predict(ctx, v, m.start == Warm && distance > tolerance.Stalled)
	}
	if m.predicted = false; ctx.Err() != nil {
		return
	}
	if gap := v.gap(); gap > 0 {
		primal, dual := m.lengths(v, step, 1)
		shrink := v.gapAfter(step, primal, dual) / gap
		target := min(shrink*shrink*shrink, 1) * gap / float64(len(v.dual.all))
		for i, dx := range step.primal.all {
			r.products.all[i] += target - dx*step.dual.all[i]
		}
		if distance < 1e6*m.accuracy {
			m.kkt.exactness = max(distance/1e4, m.accuracy/100)
		}
		m.kkt.solve(step, v, r)
		if m.start == Warm && len(m.weights) > 0 {
			m.recentre(v, target)
		}
	}
	if distance < 1e6*m.accuracy && m.accuracy < tolerance.Stalled || len(v.dual.all) == 0 {
		m.refine(v)
	}
	primal, dual := m.lengths(v, step, 1-min(max(distance, 1e-4), 0.01))
	v.advance(step, primal, dual)
}

// predict factorises the system, and sets the step that would close the gap if the
// products were linear.
func (m *method) predict(ctx context.Context, v *variables, maybeSingle bool) {
	if m.kkt.update(v, maybeSingle) {
		trace.Mark(ctx, trace.SingleMaster)
	}
	if ctx.Err() != nil {
		return
	}
	for i, x := range v.primal.all {
		m.residuals.products.all[i] = -x * v.dual.all[i]
	}
	m.kkt.exactness = 0
	m.kkt.solve(m.step, v, m.residuals)
}

// recentre lengthens the step by correcting the products that would block a
// longer one (Gondzio 1996), where a solve costs much less than a factorisation.
func (m *method) recentre(v *variables, target float64) {
	r, step, trial := m.residuals, m.step, m.correction
	order, _ := m.kkt.normal.shape()
	for range min(order/correctorColumns, mostCorrectors) {
		primal, dual := m.lengths(v, step, 1)
		if min(primal, dual) > 0.9 {
			return
		}
		longer := func(length float64) float64 { return min(length+0.25, 1) }
		for i, x := range v.primal.all {
			product := (x + longer(primal)*step.primal.all[i]) * (v.dual.all[i] + longer(dual)*step.dual.all[i])
			r.products.all[i] += max(min(max(product, target/10), 10*target)-product, -10*target)
		}
		m.kkt.solve(trial, v, r)
		if p, d := m.lengths(v, trial, 1); p+d < primal+dual+0.01 {
			return
		}
		step.copyFrom(trial)
	}
}

// lengths returns the primal and dual lengths of the step: the given fraction
// of the way to the boundary, and at most one. Curvature ties them together.
func (m *method) lengths(v, step *variables, fraction float64) (primal, dual float64) {
	primal = fraction * toBoundary(v.primal.all, step.primal.all, 1/fraction)
	dual = fraction * toBoundary(v.dual.all, step.dual.all, 1/fraction)
	if m.Quadratic() {
		return min(primal, dual), min(primal, dual)
	}
	return primal, dual
}
