package solver

import (
	"context"
	"time"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/optimise"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/search"
)

// Solve finds the best positions for a problem on the given scenarios.
//
// An infeasible or unbounded problem is an answer, not an error. So is a solve
// that is stopped by the context or by a limit in the options: the result then
// holds the best positions and bounds so far. The errors are those of [Check],
// and faults of an engine.
func Solve(ctx context.Context, scenarios *scenario.Matrix, problem Problem, options Options) (*Result, error) {
	if err := problem.checkOn(scenarios, Check(scenarios.Names(), problem, options)); err != nil {
		return nil, err
	}
	ctx, cancel := options.limitTime(ctx)
	defer cancel()
	return newSession(pass.Over(scenarios), problem, options).answer(ctx)
}

func (o Options) limitTime(ctx context.Context) (context.Context, context.CancelFunc) {
	if o.TimeLimit > 0 {
		return context.WithTimeout(ctx, o.TimeLimit)
	}
	return context.WithCancel(ctx)
}

// session translates one solve between the exported types and the packages below.
type session struct {
	problem Problem
	options Options
	started time.Time

	solver optimise.Solver
	bounds *bound.Bounds
	start  newton.Start
	// riskBefore is the risk of today's holdings, or nil until it is measured.
	riskBefore *float64
}

func newSession(data *pass.Scenarios, problem Problem, options Options) *session {
	s := &session{problem: problem, options: options, started: time.Now()}
	m := compile(data, problem)
	gap := bound.DefaultGap(m)
	if options.RelativeGap != nil {
		gap.Relative = *options.RelativeGap
	}
	if options.AbsoluteGap != nil {
		gap.Absolute = *options.AbsoluteGap
	}
	s.bounds = bound.New(m, gap)
	if len(options.WarmStart) > 0 {
		s.start = newton.Start{Positions: m.Clamp(byColumn(data.Matrix, options.WarmStart, nil)), Warmth: newton.Warm}
	}
	method, policy := options.plan(problem)
	meter := &progress.Meter{Limit: options.IterationLimit, Engine: policy[0].Engine, Notify: func() { s.report(s.bounds.Interim()) }}
	s.solver = optimise.Solver{Solver: search.Solver{Method: method, Policy: policy, Meter: meter, Envelopes: options.Envelope}, KeepTies: options.Brief}
	return s
}

// plan returns how the options choose partitions and solve masters.
func (o Options) plan(problem Problem) (method search.Method, policy recovery.Policy) {
	form := highs.Boxed
	switch o.method() {
	case AutoMethod, Band:
		method = search.Band
	case Aggregation:
		method = search.Aggregation
	case Primal:
		method, form = search.Full, highs.Primal
	case Dual:
		method, form = search.Full, highs.Dual
	}
	if engine := o.engineFor(problem); engine != Dense {
		return method, recovery.ForHiGHS(recovery.Engine(engine), form)
	}
	if policy = recovery.ForDense(0); o.Engine == AutoEngine && !problem.Risk.Measure.Traits().Squared {
		policy = policy.ThenHiGHS(form)
	}
	return method, policy
}

// report tells the caller of the state of the solve, with its bounds.
func (s *session) report(lower, upper float64) {
	if s.options.Progress == nil {
		return
	}
	meter := s.solver.Meter
	p := Progress{Iteration: meter.Iterations, Phase: Phase(meter.Phase), PartitionSize: meter.Cells, Nodes: meter.Nodes, Elapsed: time.Since(s.started)}
	if p.LowerBound, p.UpperBound = lower, upper; s.bounds.Best != nil {
		p.Positions = s.bounds.Best.Positions
	}
	s.options.Progress(p)
}
