package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/tailopt/tailopt/scenario"
)

// Solve finds the best positions for a problem on the given scenarios.
//
// An infeasible or unbounded problem is an answer, not an error. So is a solve
// that is stopped by the context or by a limit in the options: the result then
// holds the best positions and bounds so far. The errors are those of [Check],
// and faults of an engine.
func Solve(ctx context.Context, scenarios *scenario.Matrix, problem Problem, options Options) (*Result, error) {
	if err := Check(scenarios.Names(), problem, options); err != nil {
		return nil, err
	}
	ctx, cancel := options.limitTime(ctx)
	defer cancel()
	return newSession(&passes{Matrix: scenarios}, problem, options).answer(ctx)
}

func (o Options) limitTime(ctx context.Context) (context.Context, context.CancelFunc) {
	if o.TimeLimit > 0 {
		return context.WithTimeout(ctx, o.TimeLimit)
	}
	return context.WithCancel(ctx)
}

// session is what the searches made for one problem share: the first for the
// problem itself, and others to round, bound or explain it.
type session struct {
	data    *passes
	options Options
	engine  Engine
	// shown holds the bounds of the user's own problem.
	shown *bounds
	// warmStart holds positions near the optimum of that problem, or is nil.
	warmStart []float64
	// forecast reports that they come from a frontier, whose lookAhead forecasts
	// its next optimum from positions near this one and a way to take a Newton step.
	forecast  bool
	lookAhead func(positions []float64, step func(*model) []float64) []float64
	// riskBefore is the risk of today's holdings, or nil until it is measured.
	riskBefore *float64
	// patience is the time allowed to each step in explaining a discrete problem;
	// unsure reports that some step came to no conclusion.
	patience time.Duration
	unsure   bool

	started                              time.Time
	phase                                Phase
	lastEngine                           Engine
	iterations, handovers, partitionSize int
}

func newSession(data *passes, problem Problem, options Options) *session {
	s := &session{data: data, options: options, engine: options.engineFor(problem), started: time.Now(), patience: math.MaxInt64}
	s.lastEngine = s.engine
	clear(data.benchmarks) // they belong to the spreads of another model
	m := compile(data.Matrix, problem)
	s.shown = newBounds(m, m.defaultGap())
	if options.RelativeGap != nil {
		s.shown.gap.relative = *options.RelativeGap
	}
	if options.AbsoluteGap != nil {
		s.shown.gap.absolute = *options.AbsoluteGap
	}
	if len(options.WarmStart) > 0 {
		s.warmStart = m.clamp(m.vector(options.WarmStart, nil))
	}
	return s
}

// close tightens the bounds of any model until they meet, or until decided, if
// not nil, says that they are near enough.
func (s *session) close(ctx context.Context, b *bounds, decided func() bool) error {
	if b.model.rules != nil {
		return s.branch(ctx, b, decided)
	}
	search := s.newSearch(b)
	defer search.release()
	search.decided = decided
	if b == s.shown {
		search.startFrom(s.warmStart)
	}
	if err := search.run(ctx); err != nil {
		return err
	}
	search.enlarge()
	return search.checkAttained(ctx)
}

// proceed enters a phase, unless it is time to stop. Searches made on behalf of
// branching or diagnosis are shown as part of it.
func (s *session) proceed(ctx context.Context, phase Phase) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if phase != Approaching && s.phase != Diagnosing {
		if limit := s.options.IterationLimit; limit > 0 && s.iterations >= limit {
			return errIterationLimit
		}
		s.iterations++
	}
	if s.phase < Branching {
		s.phase = phase
	}
	return nil
}

func (s *session) report() {
	if s.options.Progress == nil {
		return
	}
	progress := Progress{Iteration: s.iterations, Phase: s.phase, PartitionSize: s.partitionSize, Elapsed: time.Since(s.started)}
	progress.LowerBound, progress.UpperBound = s.shown.reported()
	if best := s.shown.best; best != nil {
		progress.Positions = best.positions
	}
	s.options.Progress(progress)
}

// answer solves the user's problem and says how that ended.
func (s *session) answer(ctx context.Context) (*Result, error) {
	outcome := s.close(ctx, s.shown, nil)
	s.patience = 5*time.Second + 2*time.Since(s.started)
	result := &Result{
		Method: s.options.method(), Engine: s.lastEngine, PartitionSize: s.partitionSize,
		LowerBound: math.Inf(-1), UpperBound: math.Inf(1),
	}
	if err := s.conclude(ctx, result, outcome); err != nil {
		return nil, err
	}
	if result.Status != Infeasible && result.Status != Unbounded {
		if s.shown.contradicted {
			s.shown.withdraw()
		}
		result.LowerBound, result.UpperBound = s.shown.reported()
		if s.shown.best != nil {
			s.explain(result)
		}
	}
	result.Iterations, result.Handovers, result.Elapsed = s.iterations, s.handovers, time.Since(s.started)
	return result, nil
}

// conclude sets the status of a result from the way in which its search ended.
func (s *session) conclude(ctx context.Context, result *Result, outcome error) error {
	var ray *endless
	if errors.As(outcome, &ray) || errors.Is(outcome, errNoExcess) {
		// Neither says anything unless some portfolio meets the limits.
		if err := s.confirmFeasible(ctx, ray != nil); err != nil {
			outcome = err
		}
	}
	switch {
	case outcome == nil && !s.shown.contradicted && !s.shown.model.drowns(s.shown.best):
		result.Status = Optimal
	case errors.Is(outcome, errInfeasible) && s.shown.best == nil:
		result.Status = Infeasible
		return s.explainConflict(ctx, result)
	case errors.Is(outcome, errNoExcess) && s.shown.best == nil:
		result.Status = Infeasible
		return s.explainNoExcess(ctx, result)
	case errors.As(outcome, &ray):
		result.Status = Unbounded
		s.explainDirection(result, ray)
	case errors.Is(outcome, errRiskless):
		result.Status = Unbounded
		result.Message = "The ratio has no maximum: a portfolio within the limits has a positive excess return and no positive risk. " +
			"Measure risk as a deviation, at a higher level, or on more scenarios."
	case outcome == nil, errors.Is(outcome, errImprecise), errors.Is(outcome, errInfeasible), errors.Is(outcome, errNoExcess):
		result.Status = Imprecise
		result.Message = "Rounding kept the bounds from meeting within the gap. " +
			"Instruments that nearly repeat one another, and limits that leave almost no room, are the usual causes."
	default:
		return s.concludeStopped(result, outcome)
	}
	return nil
}

func (s *session) concludeStopped(result *Result, outcome error) error {
	var cause string
	switch {
	case errors.Is(outcome, context.Canceled):
		result.StoppedBy, cause = StopRequested, "on request"
	case errors.Is(outcome, context.DeadlineExceeded):
		result.StoppedBy, cause = TimeLimit, "at the time limit"
	case errors.Is(outcome, errIterationLimit):
		result.StoppedBy, cause = IterationLimit, "at the iteration limit"
	default:
		return outcome
	}
	result.Status = Feasible
	result.Message = fmt.Sprintf("Stopped %s. The positions meet every limit, and the optimum lies between the bounds.", cause)
	if s.shown.best == nil {
		result.Status = NoSolution
		result.Message = fmt.Sprintf("Stopped %s, before any portfolio that meets the limits was found.", cause)
	}
	return nil
}
