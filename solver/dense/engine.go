package dense

import (
	"cmp"
	"context"
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

const (
	defaultTolerance = 1e-12
	// usable is the distance from optimal at which a stalled iterate is still
	// returned. What it proves is for the caller to find out.
	usable        = 1e-7
	maxIterations = 200
	// diverged is the size of an iterate that has left for infinity.
	diverged = 1e14
)

// Engine solves programs that are scaled to order one. The zero Engine works to
// near rounding level.
type Engine struct {
	// Tolerance is the relative gap and infeasibility at which to stop.
	Tolerance float64
}

// Solve returns an optimum of the program from the interior of the optimal face.
func (e Engine) Solve(ctx context.Context, program *lp.Program) (*lp.Solution, error) {
	p := newProblem(program)
	m := &method{
		problem: p, kkt: newKKT(p), tolerance: cmp.Or(e.Tolerance, defaultTolerance),
		residuals: p.newResiduals(), errors: p.newResiduals(), step: p.newVariables(), correction: p.newVariables(),
	}
	// A start near the origin is quick when the caller's frame is good; a start
	// deep in the interior is sure when it is not.
	best, distance, err := m.run(ctx, p.start(1, 0.1))
	if distance > 1e3*m.tolerance && ctx.Err() == nil {
		if other, nearer, _ := m.run(ctx, p.start(1e4*float64(len(m.step.dual.all)), 1e2)); nearer < distance {
			best, distance = other, nearer
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if distance > max(usable, m.tolerance) {
		return nil, err
	}
	return p.solution(best), nil
}

// method holds the working storage of one solve.
type method struct {
	*problem
	kkt               *kkt
	tolerance         float64
	residuals, errors *residuals
	step, correction  *variables
}

// run iterates from v. It returns the best iterate, its distance from optimal,
// and why it got no nearer.
func (m *method) run(ctx context.Context, v *variables) (best *variables, least float64, err error) {
	best, least = m.newVariables(), math.Inf(1)
	for iteration, idle := 0, 0; iteration < maxIterations && ctx.Err() == nil; iteration++ {
		m.measure(m.residuals, v)
		distance := m.distance(m.residuals, v)
		if idle++; distance < 0.9*least {
			idle = 0
		}
		if distance < least {
			least = distance
			best.copyFrom(v)
		}
		switch {
		case least <= m.tolerance:
			return best, least, nil
		case lp.Largest(v.z) > diverged:
			return best, least, lp.ErrUnbounded
		case max(lp.Largest(v.y), lp.Largest(v.dual.rows)) > diverged:
			return best, least, lp.ErrInfeasible
		case math.IsNaN(distance), idle > 25, idle > 3 && least < usable/100:
			return best, least, lp.ErrUnsolved
		}
		m.iterate(v, distance)
	}
	return best, least, lp.ErrUnsolved
}

// iterate takes one predictor-corrector step.
func (m *method) iterate(v *variables, distance float64) {
	r, step := m.residuals, m.step
	m.kkt.update(v)
	for i, x := range v.primal.all {
		r.products.all[i] = -x * v.dual.all[i]
	}
	m.kkt.solve(step, v, r)

	if gap := v.gap(); gap > 0 {
		primal, dual := m.lengths(v, 1)
		shrink := v.gapAfter(step, primal, dual) / gap
		target := min(shrink*shrink*shrink, 1) * gap / float64(len(v.dual.all))
		for i, dx := range step.primal.all {
			r.products.all[i] += target - dx*step.dual.all[i]
		}
		m.kkt.solve(step, v, r)
	}
	if distance < 1e6*m.tolerance && m.tolerance < usable || len(v.dual.all) == 0 {
		m.refine(v)
	}
	primal, dual := m.lengths(v, 1-min(max(distance, 1e-4), 0.01))
	v.advance(step, primal, dual)
}

// refine corrects the step for the rounding in the normal equations, which
// shows in the stationarity condition and the equalities alone.
func (m *method) refine(v *variables) {
	e := m.errors
	for range 3 {
		m.gradient(e.stationarity, m.step)
		for j, wanted := range m.residuals.stationarity {
			e.stationarity[j] = wanted - e.stationarity[j]
		}
		kernel.MulVec(e.equalities, m.equalities.matrix, m.n, m.step.z)
		for k, wanted := range m.residuals.equalities {
			e.equalities[k] = wanted - e.equalities[k]
		}
		if max(lp.Largest(e.stationarity), lp.Largest(e.equalities)) < m.tolerance/100 {
			return
		}
		m.kkt.solve(m.correction, v, e)
		m.step.advance(m.correction, 1, 1)
	}
}

// lengths returns the primal and dual lengths of the step: the given fraction
// of the way to the boundary, and at most one. Curvature ties them together.
func (m *method) lengths(v *variables, fraction float64) (primal, dual float64) {
	primal = fraction * toBoundary(v.primal.all, m.step.primal.all, 1/fraction)
	dual = fraction * toBoundary(v.dual.all, m.step.dual.all, 1/fraction)
	if m.Curvature != nil {
		return min(primal, dual), min(primal, dual)
	}
	return primal, dual
}
