package solver

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/check"
	"github.com/tailopt/tailopt/solver/internal/frontier"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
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
	f := &sweeper{data: pass.Over(scenarios), problem: problem, options: options, Path: frontier.Through(sweep.Returns, sweep.Levels, sweep.MaxPositions)}
	if sweep.Points > 0 {
		if err := f.spaceEvenly(ctx, sweep.Points); err != nil {
			return err
		}
	}
	for k := range f.Points {
		at := f.Points[k]
		result, err := f.solve(ctx, k)
		if err == nil {
			err = yield(Point{Index: k, Count: len(f.Points), MinReturn: at.MinReturn, Level: at.Level, MaxPositions: at.MaxPositions, Result: result})
		}
		if err != nil || result.StoppedBy != 0 && (at.MaxPositions == nil || ctx.Err() != nil) || f.LacksAnEnd() {
			return err
		}
	}
	return nil
}

// Check is [Check] for a sweep of a problem.
func (s Sweep) Check(names []string, problem Problem, options Options) error {
	c := &checker{Checker: check.New(nil, nil)}
	kinds := min(len(s.Returns), 1) + min(len(s.Levels), 1) + min(len(s.MaxPositions), 1)
	c.Require(kinds == 1 && s.Points == 0 || kinds == 0 && s.Points != 0, "sweep", "set exactly one of points, returns, levels and max_positions")
	c.Require(s.Points == 0 || s.Points >= 2, "sweep.points", "a frontier has at least 2 points, not %d", s.Points)
	c.Require(s.Points+len(s.Returns)+len(s.Levels)+len(s.MaxPositions) <= mostPoints, "sweep", "a sweep has at most %d points", mostPoints)
	for k, floor := range s.Returns {
		c.Number(fmt.Sprintf("sweep.returns[%d]", k), floor)
	}
	if len(s.MaxPositions) > 0 {
		c.Require(slices.Min(s.MaxPositions) >= 0, "sweep.max_positions", "must not be negative")
		problem.MaxPositions = &s.MaxPositions[0]
	} else if len(s.Levels) == 0 {
		c.Require(problem.Objective == MinRisk, "objective", "a return-risk frontier needs the objective min_risk")
	} else {
		c.Require(problem.Objective != MaxReturn && problem.Risk.Measure.Traits().HasLevel, "risk.measure",
			"a sweep of levels needs %s in the objective", measureKeys("or", func(t Traits) bool { return t.HasLevel }))
	}
	for k, level := range s.Levels {
		problem.Risk.Level = level
		c.riskLevel(fmt.Sprintf("sweep.levels[%d]", k), problem.Risk)
	}
	if c.Err != nil {
		return c.Err
	}
	return Check(names, problem, options)
}

// sweeper is a sweep in progress.
type sweeper struct {
	*frontier.Path
	data    *pass.Scenarios
	problem Problem
	options Options
	// riskBefore is the risk of today's holdings, once a sweep of returns has measured it.
	riskBefore *float64
}

// spaceEvenly prepares points from that of least risk to that of the highest return.
func (f *sweeper) spaceEvenly(ctx context.Context, count int) error {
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
	f.Path = frontier.Evenly(count, top.Objective)
	return nil
}

func (f *sweeper) problemAt(k int) Problem {
	problem, at := f.problem, f.Points[k]
	if at.Level != nil {
		problem.Risk.Level = *at.Level
	}
	problem.MinReturn, problem.MaxPositions = cmp.Or(at.MinReturn, problem.MinReturn), cmp.Or(at.MaxPositions, problem.MaxPositions)
	return problem
}

// solve solves point k.
func (f *sweeper) solve(ctx context.Context, k int) (*Result, error) {
	s := newSession(f.data, f.problemAt(k), f.options)
	s.start = f.Start(k, s.bounds.Model, s.start, func() *model.Model { return compile(f.data, f.problemAt(k+1)) })
	if deadline, ok := ctx.Deadline(); ok && f.Points[k].MaxPositions != nil && f.options.TimeLimit > 0 {
		share, cancel := context.WithTimeout(ctx, time.Until(deadline)/time.Duration(len(f.Points)-k))
		defer cancel()
		ctx = share
	}
	s.riskBefore = f.riskBefore
	result, err := s.answer(ctx)
	if err != nil {
		return nil, err
	}
	if f.Points[k].Level == nil {
		f.riskBefore = s.riskBefore
	}
	var optimum []float64
	if result.Objective != nil {
		optimum = s.bounds.Best.Positions
	}
	f.Arrive(k, s.bounds.Model, optimum, result.Iterations)
	return result, nil
}
