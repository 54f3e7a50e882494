package mip

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/simplex"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// relaxation is the model without its rules, solved under some bounds.
type relaxation struct {
	// bound is proved, and +Inf if no portfolio has a value. value is that of the positions.
	bound, value float64
	// start has the positions, which are nil if none are known or worth knowing.
	start
	duals, reduced []float64
	// final reports that it comes from the continuous solver, and outcome how that ended.
	final   bool
	outcome error
}

// start is what a solve leaves for the next.
type start struct {
	positions []float64
	// others has the master's further variables. basis is one of the program.
	others  []float64
	basis   *simplex.Basis
	program *linear
}

// worker solves relaxations on one goroutine at a time.
type worker struct {
	*search
	// own is the search's relaxed model on passes of the worker's own.
	own     *model.Model
	simplex *simplex.Solver
	solves  *linear
}

// crew lends workers to the tasks of a round.
type crew struct {
	sync.Mutex
	idle []*worker
}

// each runs so many tasks, on all cores unless one task uses them all.
func (s *search) each(tasks int, run func(w *worker, task int)) {
	share := 1
	if s.linear == nil && s.model.Data.Rows()*s.model.Data.Columns() > mostShared {
		share = max(tasks, 1)
	}
	kernel.Blocks(tasks, share, func(_, from, to int) {
		w := s.hire()
		defer s.dismiss(w)
		for task := from; task < to; task++ {
			run(w, task)
		}
	})
}

func (s *search) hire() (w *worker) {
	s.crew.Lock()
	defer s.crew.Unlock()
	if last := len(s.crew.idle) - 1; last >= 0 {
		w, s.crew.idle = s.crew.idle[last], s.crew.idle[:last]
		return w
	}
	return &worker{search: s, own: s.relaxed.Fork()}
}

func (s *search) dismiss(w *worker) {
	s.crew.Lock()
	defer s.crew.Unlock()
	s.crew.idle = append(s.crew.idle, w)
}

// relax solves the model between bounds, or as far as it takes to pass a cutoff.
func (w *worker) relax(ctx context.Context, lower, upper []float64, from start, cutoff float64) relaxation {
	if w.linear != nil {
		if w.solves != w.linear {
			w.simplex, w.solves = w.linear.Solver(), w.linear
		}
		if r, ok := w.linear.relax(ctx, w.simplex, lower, upper, from, cutoff); ok {
			trace.Mark(ctx, trace.SimplexNode)
			return r
		}
	}
	return w.relaxFinally(ctx, lower, upper, from, cutoff)
}

// relaxFinally is relax by the continuous solver.
func (w *worker) relaxFinally(ctx context.Context, lower, upper []float64, from start, cutoff float64) relaxation {
	if w.linear != nil && ctx.Err() == nil {
		trace.Mark(ctx, trace.NodeAgain)
	}
	m := w.own.Clone()
	m.Lower, m.Upper = slices.Clone(lower), slices.Clone(upper)
	b, near := bound.New(m, w.bounds.Gap.Times(0.5)), newton.Start{}
	b.Enough = func() bool { return b.Lower >= cutoff }
	if from.positions != nil {
		near = newton.Start{Positions: m.Clamp(from.positions), Warmth: newton.Warm}
	}
	return finalRelaxation(b, w.Continuous(ctx, b, near, new(progress.Meter)))
}

// finalRelaxation reads the end of a continuous solve.
func finalRelaxation(b *bound.Bounds, outcome error) relaxation {
	b.Withdraw()
	r := relaxation{bound: b.Lower, value: b.Upper, final: true, outcome: outcome}
	switch ray := bound.AsRay(outcome); {
	case ray != nil:
	case b.Best != nil:
		r.positions = b.Best.Positions
	case errors.Is(outcome, bound.ErrInfeasible), errors.Is(outcome, bound.ErrNoExcess):
		r.bound = math.Inf(1)
	}
	if b.Proof != nil {
		r.duals, r.reduced = b.Proof.Duals, b.Proof.Reduced
	}
	return r
}

// failure returns an outcome that is a stop or a fault.
func failure(outcome error) error {
	if bound.IsVerdict(outcome) || bound.AsRay(outcome) != nil {
		return nil
	}
	return outcome
}

// strengthened returns a continuous model with a limit for each count whose convex hull
// some positions, which may be nil, are outside: Σ |x − centre| / reach ≤ most, where a
// position's reach is the farthest that it can be from its centre.
func strengthened(m, relaxed *model.Model, positions []float64) (out *model.Model, changed bool) {
	out, implied := relaxed.Clone(), relaxed.Implied()
	for _, c := range m.Rules.Counts {
		hull, most := m.Zero(), float64(c.Most)
		hull.Distance = &model.Distance{Rates: m.Zero().Linear, Centre: m.Zero().Linear}
		for _, j := range c.Columns {
			centre := m.Centre(c.Of, j)
			if reach := max(centre-implied.Lower[j], implied.Upper[j]-centre); reach > 0 {
				hull.Distance.Rates[j], hull.Distance.Centre[j] = 1/reach, centre
			}
		}
		if positions != nil && hull.Distance.At(positions) > most*(1+tolerance.FeasibilityCeiling) {
			nearest := 1 / slices.Max(hull.Distance.Rates) // so that it is in the units of a position
			out.Limits = append(out.Limits, model.Limit{Key: model.Key{Kind: model.Exposure}, Expression: hull.Times(nearest), Lower: math.Inf(-1), Upper: most * nearest})
		}
	}
	return out, len(out.Limits) > len(relaxed.Limits)
}
