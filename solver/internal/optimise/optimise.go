package optimise

import (
	"context"
	"errors"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/collinear"
	"github.com/tailopt/tailopt/solver/internal/mip"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/search"
	"github.com/tailopt/tailopt/solver/internal/ties"
)

// tieMasters is how many masters the choice among optima may take, where cuts can go on for ever.
const tieMasters = 60

// HiGHS stands in reserve for an ill-conditioned model of up to so many scenario values, and so
// many scenarios. Beyond either it takes seconds for each master, and seldom proves more.
const mostReserved, mostReservedRows = 100_000, 1500

// Solver solves any model.
type Solver struct {
	search.Solver
	// KeepTies returns the first optimum that is found.
	KeepTies bool
}

// Optimise solves the user's own model. A nil outcome means that the bounds are closed,
// and every other has been confirmed: a ray or a lack of excess return by a portfolio
// that meets the limits, and infeasibility by the lack of one.
func (s Solver) Optimise(ctx context.Context, b *bound.Bounds, start newton.Start) error {
	if b.Model.Budgets() != nil {
		if err := s.checkBudgets(ctx, b.Model); err != nil {
			return err
		}
		if start.Positions == nil {
			start.Positions = b.Model.Spend()
		}
	}
	outcome := s.close(ctx, b, start)
	if b.Riskless() && bound.IsVerdict(outcome) {
		return bound.ErrRiskless // the portfolio shows it, whatever became of the bound
	}
	open := bound.AsRay(outcome) != nil
	if (open || errors.Is(outcome, bound.ErrNoExcess)) && b.Best == nil {
		if err := s.confirmFeasible(ctx, b, open); err != nil {
			return err
		}
	}
	if errors.Is(outcome, bound.ErrImprecise) && b.Best == nil {
		// Limits that miss by a hair leave masters that an engine takes for nearly solved.
		if err := s.Diagnosing().Feasible(ctx, b.Model.Continuous()); errors.Is(err, bound.ErrInfeasible) {
			return err
		}
	}
	refuted := b.Best != nil && (errors.Is(outcome, bound.ErrInfeasible) || errors.Is(outcome, bound.ErrNoExcess))
	if contradicted := b.Withdraw(); refuted || contradicted && outcome == nil {
		return bound.ErrImprecise
	}
	if outcome == nil {
		if ties.Enlarge(b); !s.KeepTies {
			ties.Polish(b)
		}
	}
	return outcome
}

// close closes the bounds of any model, and chooses among its optima.
func (s Solver) close(ctx context.Context, b *bound.Bounds, start newton.Start) error {
	if b.Model.Rules == nil {
		return s.continuous(ctx, b, start)
	}
	relax := func(ctx context.Context, b *bound.Bounds, start newton.Start, meter *progress.Meter) error {
		part := s
		part.KeepTies, part.Envelopes, part.Meter = true, false, meter
		return part.continuous(ctx, b, start)
	}
	err := mip.Solver{Continuous: relax, Meter: s.Meter}.CloseFrom(ctx, b, start)
	if err == nil && !s.KeepTies {
		// The ties are those among the portfolios that make the same discrete choices.
		chosen := bound.New(mip.Choice(b.Model, b.Best.Positions), bound.DefaultGap(b.Model))
		if s.quiet().continuous(ctx, chosen, newton.Start{Positions: b.Best.Positions, Warmth: newton.Warm}) == nil {
			b.Prefer(chosen.Best)
		}
	}
	return err
}

func (s Solver) continuous(ctx context.Context, b *bound.Bounds, start newton.Start) error {
	by := func(policy recovery.Policy, start newton.Start) bound.Solver {
		return func(ctx context.Context, b *bound.Bounds) error {
			prover := s
			prover.Policy = policy
			err := prover.CloseFrom(ctx, b, start)
			if b.Notify(); err == nil && !s.KeepTies {
				chooser := s.quiet()
				if chooser.Policy = s.Policy.WithoutInterior(); b.Model.Curved() {
					chooser.Meter.Limit = tieMasters
				}
				ties.Break(ctx, chooser.Close, b)
			}
			return err
		}
	}
	rebased := s.Policy
	if data := b.Model.Data; data.Rows()*data.Columns() > mostReserved || data.Rows() > mostReservedRows {
		rebased = rebased.WithoutReserve()
	}
	return collinear.Solve(ctx, b, by(s.Policy, start), by(rebased, newton.Start{}))
}

// quiet returns a solver for work that comes after the optimum is proved, and so is
// neither reported nor counted.
func (s Solver) quiet() Solver {
	s.Meter, s.Envelopes = new(progress.Meter), false
	return s
}

// Diagnosing enters that phase, and returns the solver for its models.
func (s Solver) Diagnosing() bound.Solver {
	s.Meter.Enter(progress.Diagnosing)
	s.KeepTies, s.Envelopes = true, false
	return func(ctx context.Context, b *bound.Bounds) error { return s.close(ctx, b, newton.Start{}) }
}

// confirmFeasible returns nil if some portfolio meets the limits of a model whose
// positions may or may not have been found to run without end.
func (s Solver) confirmFeasible(ctx context.Context, b *bound.Bounds, open bool) error {
	solve := s.Diagnosing()
	if err := solve.Feasible(ctx, b.Model.Continuous()); err != nil || b.Model.Rules == nil {
		return err
	}
	err := solve.Feasible(ctx, b.Model)
	if open && errors.Is(err, bound.ErrInfeasible) {
		return bound.ErrImprecise // a diagnosis looks for discrete portfolios in a box only
	}
	return err
}
