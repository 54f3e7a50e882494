package solver

import (
	"context"
	"fmt"
	"math"

	"github.com/tailopt/tailopt/scenario"
)

// mostPoints is the size of the largest sweep.
const mostPoints = 10_000

// Frontier solves the problem at each point of a sweep, and hands the points to
// yield in order. Each starts from those before it.
//
// A sweep of returns takes a MinRisk problem and sets its MinReturn. A sweep of
// levels sets the level of an Expectile or CVaR in the objective. The time limit
// covers the whole sweep, which ends with the point at which it is stopped. A
// sweep by Points also ends at the first point if that has no optimum.
func Frontier(ctx context.Context, scenarios *scenario.Matrix, problem Problem, sweep Sweep, options Options, yield func(Point) error) error {
	if err := sweep.Check(scenarios.Names(), problem, options); err != nil {
		return err
	}
	ctx, cancel := options.limitTime(ctx)
	defer cancel()
	f := &frontier{data: &passes{Matrix: scenarios}, problem: problem, options: options, yield: yield}
	f.count = sweep.Points + len(sweep.Returns) + len(sweep.Levels)

	floors := sweep.Returns
	if sweep.Points > 0 {
		var err error
		if floors, err = f.spaceEvenly(ctx); err != nil {
			return err
		}
	}
	for _, floor := range floors {
		if result, err := f.solve(ctx, Point{MinReturn: &floor}, floor); err != nil || result.StoppedBy != 0 {
			return err
		}
	}
	for _, level := range sweep.Levels {
		if result, err := f.solve(ctx, Point{Level: &level}, -math.Log1p(-level)); err != nil || result.StoppedBy != 0 {
			return err
		}
	}
	return nil
}

// Check is [Check] for a sweep of a problem.
func (s Sweep) Check(names []string, problem Problem, options Options) error {
	c := &checker{}
	kinds := min(len(s.Returns), 1) + min(len(s.Levels), 1)
	c.require(kinds == 1 && s.Points == 0 || kinds == 0 && s.Points != 0, "sweep", "set exactly one of points, returns and levels")
	c.require(s.Points == 0 || s.Points >= 2, "sweep.points", "a frontier has at least 2 points, not %d", s.Points)
	c.require(s.Points+len(s.Returns)+len(s.Levels) <= mostPoints, "sweep", "a sweep has at most %d points", mostPoints)
	for k, floor := range s.Returns {
		c.number(fmt.Sprintf("sweep.returns[%d]", k), floor)
	}
	if len(s.Levels) == 0 {
		c.require(problem.Objective == MinRisk, "objective", "a return-risk frontier needs the objective min_risk")
	} else {
		c.require(problem.Objective != MaxReturn && (problem.Risk.Measure == Expectile || problem.Risk.Measure == CVaR),
			"risk.measure", "a sweep of levels needs an expectile or a cvar in the objective")
	}
	for k, level := range s.Levels {
		problem.Risk.Level = level
		c.riskLevel(fmt.Sprintf("sweep.levels[%d]", k), problem.Risk)
	}
	if c.err != nil {
		return c.err
	}
	return Check(names, problem, options)
}

// frontier is a sweep in progress.
type frontier struct {
	data    *passes
	problem Problem
	options Options
	yield   func(Point) error

	index, count int
	// path holds the last optima, each with the parameter that led to it.
	path []waypoint
}

type waypoint struct {
	parameter float64
	positions []float64
	losses    []float64 // nil unless the band method has a use for them
}

// spaceEvenly solves the point of least risk, and returns the floors of the
// others, up to the highest return that the limits allow.
func (f *frontier) spaceEvenly(ctx context.Context) ([]float64, error) {
	richest, quiet := f.problem, f.options
	richest.Objective, richest.Risk = MaxReturn, Risk{}
	quiet.Progress, quiet.Envelope, quiet.WarmStart = nil, false, nil
	top, err := newSession(f.data, richest, quiet).answer(ctx)
	if err != nil {
		return nil, err
	}
	if top.Status == Unbounded {
		return nil, &scenario.InputError{Field: "sweep.points",
			Reason: "the limits allow any return, so the frontier has no end; add bounds or max_gross, or list the returns"}
	}
	bottom, err := f.solve(ctx, Point{}, 0)
	if err != nil || bottom.Objective == nil || top.Objective == nil || bottom.StoppedBy != 0 {
		return nil, err
	}
	if len(f.path) > 0 {
		f.path[0].parameter = bottom.Return
	}
	floors := make([]float64, f.count-1)
	for k := range floors {
		floors[k] = min(top.Return, top.Return+(bottom.Return-top.Return)*float64(len(floors)-1-k)/float64(len(floors)))
	}
	return floors, nil
}

// solve solves and yields one point.
func (f *frontier) solve(ctx context.Context, point Point, parameter float64) (*Result, error) {
	problem := f.problem
	if point.Level != nil {
		problem.Risk.Level = *point.Level
	}
	if point.MinReturn != nil {
		problem.MinReturn = point.MinReturn
	}
	s := newSession(f.data, problem, f.options)
	if len(f.path) > 0 {
		s.warmStart = s.shown.model.clamp(f.predict(parameter))
	}
	result, err := s.answer(ctx)
	if err != nil {
		return nil, err
	}
	if result.Status == Optimal {
		f.record(parameter, s.shown.best.positions)
	}
	point.Index, point.Count, point.Result = f.index, f.count, result
	f.index++
	return result, f.yield(point)
}

// record adds an optimum to the path, which keeps the last two.
func (f *frontier) record(parameter float64, positions []float64) {
	next := waypoint{parameter: parameter, positions: positions}
	if len(f.path) == 2 {
		next.losses, f.path = f.path[0].losses, f.path[1:]
	}
	if f.data.leverage != nil {
		f.data.compute(positions)
		next.losses = f.data.exchange(next.losses)
	}
	f.path = append(f.path, next)
}

// predict continues the line through the last two optima, for a short way.
func (f *frontier) predict(parameter float64) []float64 {
	from, to := f.path[0], f.path[len(f.path)-1]
	share := (parameter - from.parameter) / (to.parameter - from.parameter)
	if !(share > 0 && share < 3) {
		share = 1
	}
	if from.losses != nil && to.losses != nil {
		f.data.extrapolate(from, to, share)
	}
	return between(from.positions, to.positions, share)
}
