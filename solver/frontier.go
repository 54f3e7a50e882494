package solver

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// mostPoints is the size of the largest sweep.
const mostPoints = 10_000

// Frontier solves the problem at each point of a sweep, and hands the points to
// yield in order. Each starts from those before it.
//
// A sweep of returns takes a MinRisk problem and sets its MinReturn. A sweep of
// levels sets the level of the risk in the objective. The time limit
// covers the whole sweep, which ends with the point at which it is stopped. A
// sweep by Points also ends at the first point if that has no optimum.
//
// In a sweep of MaxPositions a proof may be out of reach. So each point gets an equal
// share of the time that is left, and one that a limit stops does not end the sweep.
func Frontier(ctx context.Context, scenarios *scenario.Matrix, problem Problem, sweep Sweep, options Options, yield func(Point) error) error {
	if err := problem.checkOn(scenarios, sweep.Check(scenarios.Names(), problem, options)); err != nil {
		return err
	}
	ctx, cancel := options.limitTime(ctx)
	defer cancel()
	f := &frontier{data: pass.Over(scenarios), problem: problem, options: options, yield: yield}
	for _, floor := range sweep.Returns {
		f.points = append(f.points, Point{MinReturn: &floor})
	}
	for _, level := range sweep.Levels {
		f.points = append(f.points, Point{Level: &level})
	}
	for _, most := range sweep.MaxPositions {
		f.points = append(f.points, Point{MaxPositions: &most})
	}
	if sweep.Points > 0 {
		if err := f.spaceEvenly(ctx, sweep.Points); err != nil {
			return err
		}
	}
	for k := range f.points {
		result, err := f.solve(ctx, k)
		if err != nil || result.StoppedBy != 0 && (f.points[k].MaxPositions == nil || ctx.Err() != nil) {
			return err
		}
		if f.setsFloors(k) && len(f.path) == 0 || sweep.Points > 0 && f.top == nil {
			return nil // one end of the frontier is missing
		}
	}
	return nil
}

// Check is [Check] for a sweep of a problem.
func (s Sweep) Check(names []string, problem Problem, options Options) error {
	c := &checker{}
	kinds := min(len(s.Returns), 1) + min(len(s.Levels), 1) + min(len(s.MaxPositions), 1)
	c.require(kinds == 1 && s.Points == 0 || kinds == 0 && s.Points != 0, "sweep", "set exactly one of points, returns, levels and max_positions")
	c.require(s.Points == 0 || s.Points >= 2, "sweep.points", "a frontier has at least 2 points, not %d", s.Points)
	c.require(s.Points+len(s.Returns)+len(s.Levels)+len(s.MaxPositions) <= mostPoints, "sweep", "a sweep has at most %d points", mostPoints)
	for k, floor := range s.Returns {
		c.number(fmt.Sprintf("sweep.returns[%d]", k), floor)
	}
	if len(s.MaxPositions) > 0 {
		c.require(slices.Min(s.MaxPositions) >= 0, "sweep.max_positions", "must not be negative")
		problem.MaxPositions = &s.MaxPositions[0]
	} else if len(s.Levels) == 0 {
		c.require(problem.Objective == MinRisk, "objective", "a return-risk frontier needs the objective min_risk")
	} else {
		c.require(problem.Objective != MaxReturn && problem.Risk.Measure.Traits().HasLevel, "risk.measure",
			"a sweep of levels needs %s in the objective", measureKeys("or", func(t Traits) bool { return t.HasLevel }))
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
	data    *pass.Scenarios
	problem Problem
	options Options
	yield   func(Point) error

	points []Point
	// top is the highest return that the limits allow, where points are evenly spaced.
	top *float64
	// path holds the last two optima, and forecast the positions to start the next point from.
	path     []waypoint
	forecast []float64
	// riskBefore is the risk of today's holdings, once a sweep of returns has measured it.
	riskBefore *float64
}

// waypoint is an optimum, with the parameter that led to it.
type waypoint struct {
	parameter float64
	positions []float64
}

// spaceEvenly prepares points from that of least risk to that of the highest return.
func (f *frontier) spaceEvenly(ctx context.Context, count int) error {
	richest, quiet := f.problem, f.options
	richest.Objective, richest.Risk = MaxReturn, Risk{}
	quiet.Progress, quiet.Envelope, quiet.WarmStart, quiet.Brief = nil, false, nil, true
	top, err := newSession(f.data, richest, quiet).answer(ctx)
	if err != nil {
		return err
	}
	if top.Status == Unbounded {
		return &scenario.InputError{Field: "sweep.points",
			Reason: "the limits allow any return, so the frontier has no end; add bounds or max_gross, or list the returns"}
	}
	if f.points = make([]Point, count); top.Objective != nil {
		f.top = &top.Return
	}
	return nil
}

// setsFloors reports whether point k is the first of evenly spaced ones.
func (f *frontier) setsFloors(k int) bool { return k == 0 && f.top != nil }

// arrive takes positions at or near the optimum of point k. The first of evenly
// spaced points sets the floors of the others by its return.
func (f *frontier) arrive(k int, m *model.Model, positions []float64) waypoint {
	if !f.setsFloors(k) {
		return waypoint{f.points[k].parameter(), positions}
	}
	bottom, _ := m.Gain.At(m.Unmeasured(positions))
	last := len(f.points) - 1
	for later := 1; later <= last; later++ {
		f.points[later].MinReturn = new(min(*f.top, *f.top+(bottom-*f.top)*float64(last-later)/float64(last)))
	}
	return waypoint{bottom, positions}
}

// parameter returns a quantity with which the optimum moves about evenly.
func (p Point) parameter() float64 {
	switch {
	case p.Level != nil:
		return -math.Log1p(-*p.Level)
	case p.MinReturn != nil:
		return *p.MinReturn
	}
	return 0
}

func (f *frontier) problemAt(k int) Problem {
	problem := f.problem
	if level := f.points[k].Level; level != nil {
		problem.Risk.Level = *level
	}
	problem.MinReturn = cmp.Or(f.points[k].MinReturn, problem.MinReturn)
	problem.MaxPositions = cmp.Or(f.points[k].MaxPositions, problem.MaxPositions)
	return problem
}

// solve solves and yields point k.
func (f *frontier) solve(ctx context.Context, k int) (*Result, error) {
	s := newSession(f.data, f.problemAt(k), f.options)
	m, point := s.bounds.Model, f.points[k]
	if f.forecast == nil && len(f.path) > 0 {
		f.forecast = m.Clamp(extrapolate(f.path[0], f.path[len(f.path)-1], point.parameter()))
	}
	if f.forecast != nil {
		s.start, f.forecast = newton.Start{Positions: f.forecast, Warmth: newton.Forecast}, nil
	}
	if k+1 < len(f.points) {
		s.start.LookAhead = func(positions []float64, step func(*model.Model) []float64) []float64 {
			f.forecast = f.predict(k+1, f.arrive(k, m, positions), step)
			return f.forecast
		}
	}
	if deadline, ok := ctx.Deadline(); ok && point.MaxPositions != nil && f.options.TimeLimit > 0 {
		share, cancel := context.WithTimeout(ctx, time.Until(deadline)/time.Duration(len(f.points)-k))
		defer cancel()
		ctx = share
	}
	s.riskBefore = f.riskBefore
	result, err := s.answer(ctx)
	if err != nil {
		return nil, err
	}
	if point.Level == nil {
		f.riskBefore = s.riskBefore
	}
	if result.Objective != nil {
		f.path = append(f.path[max(len(f.path)-1, 0):], f.arrive(k, m, s.bounds.Best.Positions))
	}
	if result.Iterations > 2 {
		f.forecast = nil // it was made far from this optimum
	}
	point.Index, point.Count, point.Result = k, len(f.points), result
	return result, f.yield(point)
}

// predict forecasts the optimum of point k from near the one before it. A new
// floor leaves the hinges as they are, so a Newton step foresees which
// instruments enter and leave. A new level does not, and the path is continued.
func (f *frontier) predict(k int, near waypoint, step func(*model.Model) []float64) []float64 {
	m := compile(f.data, f.problemAt(k))
	if f.points[k].Level == nil {
		return step(m)
	}
	from := near
	if len(f.path) > 0 {
		from = f.path[len(f.path)-1]
	}
	return m.Clamp(extrapolate(from, near, f.points[k].parameter()))
}

// extrapolate continues the line through two waypoints, for a short way.
func extrapolate(from, to waypoint, parameter float64) []float64 {
	share := (parameter - from.parameter) / (to.parameter - from.parameter)
	if !(share > 0 && share < 3) {
		share = 1
	}
	return vector.Between(from.positions, to.positions, share)
}
