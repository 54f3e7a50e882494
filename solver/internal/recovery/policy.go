package recovery

import (
	"context"
	"slices"

	"github.com/tailopt/tailopt/solver/dense"
	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// Engine names a way to solve masters.
type Engine int

// The engines.
const (
	Dense Engine = iota + 1
	Simplex
	Barrier
)

// Step is one way to solve a master.
type Step struct {
	Engine Engine
	Solver lp.Engine
	// Tentative reports that a failure says nothing of the master, and so is not diagnosed.
	Tentative bool
	// Dear reports that only a degenerate master needs the step, so a caller may desist.
	Dear bool
	// Exact leaves the solution as the engine gives it, in case snapping it to its
	// bounds is what keeps the gap open.
	Exact bool
	// Widened gives an interior to a master that has none, by moving its rows far
	// less than a limit may be broken.
	Widened bool
	// Radius, if positive, boxes the solution in, in the frame's units.
	Radius float64
	// Path is what the soak counts when the step is needed.
	Path trace.Path
}

// Policy lists the steps in the order in which they are taken.
type Policy []Step

// box is the radius of the last resort of each engine.
const box = 10

// ForDense returns the policy of the dense engine, at its default tolerance if that is zero.
func ForDense(tolerance float64) Policy {
	from := func(start dense.Start) lp.Engine { return dense.Engine{Start: start, Tolerance: tolerance} }
	return Policy{
		{Engine: Dense, Solver: from(dense.Warm), Tentative: true, Path: trace.WarmStart},
		{Engine: Dense, Solver: from(dense.Cold), Exact: true, Path: trace.ColdStart},
		{Engine: Dense, Solver: from(dense.Deep), Dear: true, Exact: true, Path: trace.DeepStart},
		{Engine: Dense, Solver: from(dense.Cold), Dear: true, Exact: true, Widened: true, Path: trace.Widened},
		{Engine: Dense, Solver: from(dense.Deep), Dear: true, Exact: true, Widened: true, Radius: box, Path: trace.Boxed},
	}
}

// ForHiGHS returns the policy of Simplex or Barrier, with masters in the given form.
func ForHiGHS(engine Engine, form highs.Form) Policy {
	tight, eased := highs.Engine{Barrier: engine == Barrier, Form: form}, highs.Engine{Form: form, Eased: true}
	return Policy{
		{Engine: engine, Solver: tight, Path: trace.HiGHS},
		{Engine: engine, Solver: tight, Exact: true, Path: trace.HiGHS},
		{Engine: engine, Solver: eased, Dear: true, Exact: true, Widened: true, Path: trace.EasedHiGHS},
		{Engine: engine, Solver: eased, Dear: true, Exact: true, Widened: true, Radius: box, Path: trace.Boxed},
	}
}

// ThenHiGHS returns the policy with HiGHS in reserve, for where it is installed.
func (p Policy) ThenHiGHS(form highs.Form) Policy {
	return append(p[:len(p):len(p)],
		Step{Engine: Simplex, Solver: installed{highs.Engine{Form: form, Brief: true}}, Dear: true, Exact: true, Path: trace.HiGHS},
		Step{Engine: Simplex, Solver: installed{highs.Engine{Form: form, Eased: true, Brief: true}}, Dear: true, Exact: true, Widened: true, Path: trace.EasedHiGHS})
}

// WithoutReserve returns the steps of the policy's first engine.
func (p Policy) WithoutReserve() Policy {
	return slices.DeleteFunc(slices.Clone(p), func(step Step) bool { return step.Engine != p[0].Engine })
}

// WithoutInterior returns the steps of the policy's first engine that are worth taking on a
// master that seldom has one: the first, and those that widen it.
func (p Policy) WithoutInterior() Policy {
	return append(p[:1:1], slices.DeleteFunc(p.WithoutReserve(), func(step Step) bool { return !step.Widened })...)
}

// installed is HiGHS as an engine that, where it is missing, merely finds no optimum.
type installed struct{ highs.Engine }

func (e installed) Solve(ctx context.Context, program *lp.Program) (*lp.Solution, error) {
	if _, _, err := highs.Library(); err != nil {
		return nil, lp.ErrUnsolved
	}
	return e.Engine.Solve(ctx, program)
}

// Solve makes the policy an engine for side programs, which have no gap to close:
// it tries each setting of its first engine once, until one finds an optimum.
func (p Policy) Solve(ctx context.Context, program *lp.Program) (solution *lp.Solution, err error) {
	err = lp.ErrUnsolved
	for k, step := range p {
		tried := slices.ContainsFunc(p[:k], func(earlier Step) bool { return earlier.Solver == step.Solver })
		if lp.Unsolved(err) && step.Engine == p[0].Engine && !tried {
			solution, err = step.Solver.Solve(ctx, program)
		}
	}
	return solution, err
}

// Within returns the step that solves a master in a box, as a side program.
func (p Policy) Within(radius float64) Step {
	step := p[0]
	step.Solver, step.Radius = p, radius
	return step
}
