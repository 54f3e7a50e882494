package solver

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/tailopt/tailopt/solver/dense"
	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// relaxation is the solution of a master.
type relaxation struct {
	*lp.Answer
	master    *master
	positions []float64
	// unit is one, or zero if the positions are a direction in which the master
	// has no end.
	unit float64
}

// attempt is one way to solve a master.
type attempt struct {
	engine Engine
	// slack widens the rows by much less than a limit may be broken, to give an
	// interior to a master that has none.
	slack float64
	// radius, in the frame's units, keeps an interior point from drifting along
	// an endless set of optima.
	radius float64
	// home solves around the model's first guess, for a search that has drifted so
	// far along such a set that rounding there keeps the gap open.
	home bool
}

// attempt returns the way to solve a master after so many setbacks, if there is
// one left. The first way comes twice, since it leaves a better frame behind.
func (s *session) attempt(setbacks int, quadratic bool) (attempt, bool) {
	const slack = 1e-11
	ways := []attempt{
		{engine: s.engine}, {engine: s.engine},
		{engine: s.engine, slack: slack}, {engine: s.engine, slack: slack, radius: 10},
		{engine: s.engine, home: true},
	}
	if setbacks >= len(ways) && s.options.Engine == AutoEngine && s.engine == Dense && !quadratic {
		if _, _, err := highs.Library(); err == nil {
			ways = append(ways, attempt{engine: Simplex}, attempt{engine: Barrier, slack: slack})
		}
	}
	if setbacks >= len(ways) {
		return attempt{}, false
	}
	return ways[setbacks], true
}

// engineOf returns an engine, in the form that the method calls for.
func (s *session) engineOf(engine Engine) lp.Engine {
	if engine == Dense {
		return dense.Engine{}
	}
	form := highs.Boxed
	if method := s.options.method(); method == Primal {
		form = highs.Primal
	} else if method == Dual {
		form = highs.Dual
	}
	return highs.Engine{Barrier: engine == Barrier, Form: form}
}

// relax solves the master of the present partitions.
func (s *search) relax(ctx context.Context) (*relaxation, error) {
	if err := s.proceed(ctx, Refining); err != nil {
		return nil, err
	}
	p := newMaster(s.model, s.data)
	p.addHinges(s.partitions)
	frame := p.frame(s.at)
	if s.radius > 0 && s.setbacks == 0 {
		if relaxed, err := s.solveMaster(ctx, p, frame, attempt{engine: s.engine, radius: s.radius}); !isUnsolved(err) {
			return relaxed, err
		}
	}
	if s.setbacks == 1 && s.best == nil {
		// The last solution may have broken a limit, or gained nothing, because all do.
		if err := s.checkFeasible(ctx, p, s.engineOf(s.engine)); err != nil {
			return nil, err
		}
		if err := s.checkExcess(ctx, s.engineOf(s.engine)); err != nil {
			return nil, err
		}
	}
	for ; ; s.setbacks = max(s.setbacks+1, 2) {
		way, ok := s.attempt(s.setbacks, p.Curvature != nil)
		if !ok {
			return nil, errImprecise
		}
		if way.engine != s.engine {
			s.handovers++
		}
		relaxed, err := s.solveMaster(ctx, p, frame, way)
		if isUnsolved(err) {
			relaxed, err = s.diagnose(ctx, p, frame, s.engineOf(way.engine), err)
		}
		if !isUnsolved(err) {
			return relaxed, err
		}
	}
}

// isUnsolved reports whether an engine ran to its end without an optimum.
func isUnsolved(err error) bool {
	return errors.Is(err, lp.ErrInfeasible) || errors.Is(err, lp.ErrUnbounded) || errors.Is(err, lp.ErrUnsolved)
}

func (s *search) solveMaster(ctx context.Context, p *master, frame lp.Frame, way attempt) (*relaxation, error) {
	program, engine := &p.Program, s.engineOf(way.engine)
	if way.home {
		frame = p.frame(place{positions: s.model.guess()})
	}
	frame.Radius, s.lastEngine = way.radius, way.engine
	if way.slack > 0 {
		program = program.Loosened(frame, way.slack)
	}
	var (
		answer *lp.Answer
		ray    bool
		err    error
	)
	if s.model.excess != nil {
		denominator := p.denominator(frame)
		answer, ray, err = lp.SolveRatio(ctx, engine, program, denominator, frame, s.hint, s.model.lossUnit(s.at.positions, s.at.deviation))
	} else if answer, err = lp.Solve(ctx, engine, program, frame, s.hint); err == nil && s.hint != nil {
		s.hint = answer.Reduced
	}
	if err != nil {
		return nil, err
	}
	if ray {
		return &relaxation{answer, p, s.model.direction(answer.Point, frame.Scale), 0}, nil
	}
	s.at.give = answer.Point[p.giveVariable()]
	tolerance := dust
	if s.setbacks > 0 {
		tolerance /= 1e4
	}
	return &relaxation{answer, p, s.model.tidy(answer.Point, frame.Scale, tolerance), 1}, nil
}

// diagnose finds out why a master has no optimum, by solving programs that
// always have one. An infeasible relaxation proves the model infeasible. An
// unbounded one proves nothing, but its direction shows where to refine.
func (s *search) diagnose(ctx context.Context, p *master, frame lp.Frame, engine lp.Engine, unsolved error) (*relaxation, error) {
	if err := s.checkFeasible(ctx, p, engine); err != nil {
		return nil, err
	}
	if s.model.excess != nil {
		return nil, cmp.Or(s.checkExcess(ctx, engine), unsolved)
	}
	cone := lp.Frame{Origin: make([]float64, len(frame.Origin)), Scale: frame.Scale}
	answer, err := lp.Solve(ctx, engine, p.Recession(frame.Scale), cone, nil)
	if err != nil {
		return nil, err
	}
	if answer.Bound > -feasibility*answer.Unit/10 {
		return nil, unsolved
	}
	answer.Bound = math.Inf(-1)
	return &relaxation{answer, p, s.model.direction(answer.Point, frame.Scale), 0}, nil
}

// checkFeasible returns errInfeasible if it can prove that of a master.
func (s *search) checkFeasible(ctx context.Context, p *master, engine lp.Engine) error {
	at := s.at
	if s.model.isRemote(at.positions) {
		at = place{positions: s.model.guess()} // a violation would be lost in so wide a frame
	}
	violation, err := lp.Violation(ctx, engine, &p.Program, p.frame(at))
	switch {
	case violation > feasibility/10:
		return errInfeasible
	case isUnsolved(err):
		return nil
	}
	return err
}

// checkExcess returns errNoExcess if it can prove that a ratio's master allows
// no excess return beyond rounding.
func (s *search) checkExcess(ctx context.Context, engine lp.Engine) error {
	m := s.model
	if m.excess == nil {
		return nil
	}
	shortfall := newMaster(m.minimising(m.zero().plus(-1, *m.excess)), s.data)
	shortfall.addHinges(s.partitions)
	answer, err := lp.Solve(ctx, engine, &shortfall.Program, shortfall.frame(s.at), nil)
	switch {
	case isUnsolved(err):
		return nil
	case err == nil && answer.Bound >= -feasibility*(answer.Unit+math.Abs(m.excess.constant)+1e-3*m.loss):
		return errNoExcess
	}
	return err
}
