package highs

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// SolveDiscrete minimises a program, curvature included, under discrete
// restrictions. It returns the best point and a lower bound on the optimum, which
// is −Inf if none is known. Points have exact zeros and exact multiples of lots.
//
// Watch, if not nil, is called on the caller's goroutine with each better point,
// and with a nil point when only the bound has risen. It may keep a point but
// must not change it.
//
// When the context ends, SolveDiscrete returns at once with the best point so
// far, which may be nil, its bound, and the context's error.
func SolveDiscrete(ctx context.Context, program *lp.Program, discrete lp.Discrete,
	watch func(point []float64, bound float64),
) (point []float64, bound float64, err error) {
	s := &search{program: program, discrete: discrete, watch: watch, value: math.Inf(1), bound: math.Inf(-1)}
	if _, _, err := Library(); err != nil {
		return nil, s.bound, err
	}
	if s.squares, err = newSquares(program); err != nil {
		return nil, s.bound, err
	}
	if s.admits(discrete.Start) {
		s.best, s.value = slices.Clone(discrete.Start), s.objective(discrete.Start)
	}
	bound, err = s.explore(ctx, make([]holding, len(discrete.Choices)), math.Inf(1))
	switch {
	case err != nil:
		return s.best, s.bound, err
	case s.best == nil && math.IsInf(bound, 1):
		return nil, s.bound, lp.ErrInfeasible
	case s.best == nil:
		return nil, s.bound, lp.ErrUnsolved
	}
	s.raise(bound)
	return s.best, min(s.bound, s.value), nil
}

const (
	// integrality is HiGHS's tolerance for whole numbers and for rows in a search.
	integrality = 1e-9
	// searchScale multiplies the objective, because HiGHS prunes a branch that is
	// within that same absolute tolerance of its best point.
	searchScale = 1024
)

// search is the state of one SolveDiscrete.
type search struct {
	program  *lp.Program
	discrete lp.Discrete
	watch    func(point []float64, bound float64)
	squares  *squares

	best         []float64
	value, bound float64
}

// explore searches the points that agree with the decided holdings, and returns
// their bound: +Inf if there are none. Elsewhere bounds all the other points.
//
// One mixed-integer model usually settles the matter. With curvature it is solved
// again as tangents are added (Duran and Grossmann 1986).
func (s *search) explore(ctx context.Context, decided []holding, elsewhere float64) (float64, error) {
	if s.squares.any() {
		// The tangents around the continuous optimum are a good first model.
		if _, err := s.relax(ctx, s.restricted(decided)); err != nil && !errors.Is(err, lp.ErrInfeasible) {
			return math.Inf(-1), err
		}
	}
	bound := math.Inf(-1)
	for {
		model, found, err := s.branchAndCut(ctx, decided, elsewhere)
		if errors.Is(err, lp.ErrInfeasible) {
			return math.Inf(1), nil
		}
		if err != nil {
			return bound, err
		}
		bound = max(bound, found.Bound/searchScale)
		point := found.Columns[:len(s.program.Cost)]
		holdings := model.holdings(found.Columns)
		if err := s.consider(ctx, point, holdings); err != nil {
			return bound, err
		}
		s.raise(min(bound, elsewhere))
		if s.closed(bound) {
			return bound, nil
		}
		if k, leaks := s.leak(point, holdings, decided); leaks {
			return s.split(ctx, decided, k, bound, elsewhere)
		}
		if !model.written.undercut(point) {
			return bound, nil
		}
		s.squares.touch(point)
	}
}

// split decides one choice by its bounds alone. HiGHS takes 1e-9 for a binary's
// zero, which under a wide bound lets a real position pass for none.
func (s *search) split(ctx context.Context, decided []holding, choice int, parent, elsewhere float64) (float64, error) {
	bound := math.Inf(1)
	for _, h := range []holding{none, long, short} {
		child := slices.Clone(decided)
		child[choice] = h
		found, err := s.explore(ctx, child, min(parent, elsewhere))
		if err != nil {
			return parent, err
		}
		bound = min(bound, found)
	}
	return max(bound, parent), nil
}

func (s *search) branchAndCut(ctx context.Context, decided []holding, elsewhere float64) (*mixed, *libhighs.Solution, error) {
	model, err := s.newMixed(ctx, decided)
	if err != nil {
		return nil, nil, err
	}
	session, err := libhighs.Open(model.Model)
	if err != nil {
		return nil, nil, unsolved(err)
	}
	defer session.Close()
	session.Set("mip_feasibility_tolerance", integrality)
	setTolerance(session, integrality)
	// Half of the gap is left for cleaning the point, and for the tangents.
	session.Set("mip_rel_gap", s.discrete.RelativeGap/2)
	session.Set("mip_abs_gap", s.discrete.AbsoluteGap/2*searchScale)
	// On dense rows these cost more than they save.
	session.Tune("mip_allow_restart", false)
	session.Tune("mip_allow_cut_separation_at_nodes", false)
	if s.best != nil {
		session.Start(model.columnsAt(s.best))
		// Given a point, branching finds better ones sooner than these heuristics do,
		// unless there are lots to round.
		lots := slices.ContainsFunc(s.discrete.Choices, func(choice lp.Choice) bool { return choice.Lot > 0 })
		for _, heuristic := range []string{"rins", "rens", "root_reduced_cost"} {
			session.Tune("mip_heuristic_run_"+heuristic, lots)
		}
		session.Tune("mip_heuristic_run_feasibility_jump", false)
	}
	session.Watch = func(event libhighs.Event) {
		if event.Columns != nil {
			// A point that cannot be repaired is only a point lost; Solve reports a cancellation.
			_ = s.consider(ctx, event.Columns[:len(s.program.Cost)], model.holdings(event.Columns))
		}
		s.raise(min(event.Bound/searchScale, elsewhere))
	}
	found, err := session.Solve(ctx)
	if err == nil && found.Status != libhighs.Optimal {
		// At these tolerances presolve can lose a thin feasible set, and it cannot
		// tell infeasible from unbounded.
		session.Forget()
		session.Set("presolve", "off")
		found, err = session.Solve(ctx)
	}
	if err != nil {
		return nil, nil, unsolved(err)
	}
	return model, found, verdict(found.Status)
}

// consider makes a point of HiGHS meet its holdings exactly, and keeps it if it
// is the best so far. Where that is not enough, it optimises the continuous
// variables afresh.
func (s *search) consider(ctx context.Context, point []float64, holdings []holding) error {
	program := s.restricted(holdings)
	for _, choice := range s.discrete.Choices {
		if j := choice.Variable; choice.Lot > 0 {
			whole := choice.Lot*math.Round(point[j]/choice.Lot) + 0 // adding zero turns −0 into 0
			program.Lower[j], program.Upper[j] = whole, whole
		}
	}
	cleaned := clamp(point, program)
	s.offer(cleaned)
	if !s.squares.any() && floats.Distance(point, cleaned, math.Inf(1)) <= 1e-12 && s.admits(cleaned) {
		return nil
	}
	polished, err := s.relax(ctx, program)
	if err == nil {
		s.offer(polished)
	}
	return ctx.Err()
}

func (s *search) offer(point []float64) {
	if value := s.objective(point); value < s.value && s.admits(point) {
		s.best, s.value = point, value
		if s.watch != nil {
			s.watch(point, s.bound)
		}
	}
}

func (s *search) raise(bound float64) {
	if bound = min(bound, s.value); bound > s.bound && !math.IsInf(bound, 1) {
		s.bound = bound
		if s.watch != nil {
			s.watch(nil, bound)
		}
	}
}

func (s *search) closed(bound float64) bool {
	size := max(math.Abs(bound), math.Abs(s.value))
	return s.best != nil && s.value-bound <= max(s.discrete.AbsoluteGap, s.discrete.RelativeGap*size)
}

func (s *search) objective(point []float64) float64 {
	return s.program.Offset + floats.Dot(s.program.Cost, point) + s.squares.at(point) + hinges(s.program, lp.InObjective, point)
}

// admits reports whether a point meets the program and the discrete restrictions.
func (s *search) admits(point []float64) bool {
	if point == nil {
		return false
	}
	within := func(value, lower, upper, size float64) bool {
		slack := 2 * integrality * max(1, size)
		return value >= lower-slack && value <= upper+slack
	}
	for j, value := range point {
		if !within(value, s.program.Lower[j], s.program.Upper[j], math.Abs(value)) {
			return false
		}
	}
	for r, row := range s.program.Rows {
		linear := floats.Dot(row.Coefficients, point)
		if !within(linear+hinges(s.program, r, point), row.Lower, row.Upper, math.Abs(linear)) {
			return false
		}
	}
	held := 0
	for _, choice := range s.discrete.Choices {
		size := math.Abs(point[choice.Variable])
		if size == 0 {
			continue
		}
		held++
		if size < choice.Least*(1-1e-12) || choice.Lot > 0 && math.Abs(math.Remainder(size, choice.Lot)) > 1e-12*size {
			return false
		}
	}
	return s.discrete.MostNonzero < 0 || held <= s.discrete.MostNonzero
}

// hinges sums, at a point, the hinges of a row or of the objective.
func hinges(program *lp.Program, row int, point []float64) (sum float64) {
	for _, hinge := range program.Hinges {
		if hinge.Row != row {
			continue
		}
		for i, weight := range hinge.Weights {
			sum += weight * max(excess(hinge, i, point), 0)
		}
	}
	return sum
}

// clamp returns the nearest point within the program's bounds.
func clamp(point []float64, program *lp.Program) []float64 {
	clamped := make([]float64, len(point))
	for j, value := range point {
		clamped[j] = min(max(value, program.Lower[j]), program.Upper[j])
	}
	return clamped
}
