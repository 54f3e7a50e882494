package oracle

import (
	"context"
	"fmt"

	"github.com/tailopt/tailopt/solver"
)

// ratioProgram is a textbook program with the two halves of the ratio.
type ratioProgram struct {
	*textbook
	excess, risk sum
}

func (c Case) ratioProgram(cone bool) ratioProgram {
	t := newTextbook(c, cone)
	return ratioProgram{t, t.excessReturn(), t.risk(c.Problem.Risk)}
}

func (t *textbook) excessReturn() sum { return t.netReturn.plus(-t.Problem.RiskFree, sum{t.one: 1}) }

func (t *textbook) maximise(ctx context.Context, objective sum) (Answer, error) {
	answer, err := t.minimise(ctx, sum{}.plus(-1, objective))
	answer.Objective = -answer.Objective
	return answer, err
}

// bestRatio maximises the ratio. With no positive excess return the problem is
// infeasible. With a positive excess return at no positive risk, or a supremum
// that no positions attain, it is unbounded.
func (c Case) bestRatio(ctx context.Context) (Answer, error) {
	plain := newTextbook(c, false)
	richest, err := plain.maximise(ctx, plain.excessReturn())
	switch {
	case err != nil || richest.Status == solver.Infeasible:
		return richest, err
	case richest.Status == solver.Optimal && richest.Objective <= 1e-13:
		return Answer{Status: solver.Infeasible}, nil
	case richest.Status == solver.Optimal && richest.Objective < 1e-7:
		return Answer{}, fmt.Errorf("%w: the best excess return is %g", ErrUndecided, richest.Objective)
	case c.Discrete():
		return c.bestDiscreteRatio(ctx, richest.Positions)
	}

	cone := func() ratioProgram {
		program := c.ratioProgram(true)
		program.row(-inf, program.risk, 1)
		return program
	}
	program := cone()
	best, err := program.maximise(ctx, program.excess)
	if err == nil && best.Status == solver.Infeasible {
		return c.findRiskless(ctx) // the cone holds zero, so HiGHS has mistaken an unbounded program
	}
	if err != nil || best.Status != solver.Optimal {
		return best, err
	}
	if best.Objective > 1e6 {
		return Answer{}, fmt.Errorf("%w: the ratio is %g", ErrUndecided, best.Objective)
	}
	// At the cone's optimum the risk is one, so the column one is the reciprocal of
	// the portfolio's risk, and zero along a ray.
	if best.one > 1e-5 && best.one < 1e7 {
		return best, nil
	}
	// A small reward for that column finds a portfolio that ties with the ray, if any does.
	program = cone()
	program.row(-inf, sum{program.one: 1}, 1)
	tied, err := program.maximise(ctx, program.excess.plus(1e-7*(1+best.Objective), sum{program.one: 1}))
	switch {
	case err != nil:
		return Answer{}, err
	case tied.Status == solver.Optimal && max(best.one, tied.one) < 1e-11:
		return Answer{Status: solver.Unbounded}, nil
	case tied.one > 1e-5 && c.Objective(tied.Positions) > best.Objective*(1-1e-9):
		best.Positions = tied.Positions
		return best, nil
	}
	return Answer{}, fmt.Errorf("%w: the best ratio is barely attained", ErrUndecided)
}

// findRiskless shows a ratio to be unbounded by an excess return without risk.
func (c Case) findRiskless(ctx context.Context) (Answer, error) {
	program := c.ratioProgram(true)
	program.row(-inf, program.risk, 0)
	program.row(-inf, program.excess, 1)
	best, err := program.maximise(ctx, program.excess)
	if err == nil && (best.Status != solver.Optimal || best.Objective < 0.5) {
		err = fmt.Errorf("%w: HiGHS calls a cone empty", ErrUndecided)
	}
	return Answer{Status: solver.Unbounded}, err
}

// bestDiscreteRatio is Dinkelbach's method (1967), from positions x with a positive
// excess return.
func (c Case) bestDiscreteRatio(ctx context.Context, x []float64) (Answer, error) {
	for x != nil {
		if c.Return(x)-c.Problem.RiskFree < 1e-7 {
			break
		}
		if c.Risk(c.Problem.Risk, x) < 1e-12 {
			return Answer{Status: solver.Unbounded}, nil
		}
		ratio := c.Objective(x)
		program := c.ratioProgram(false)
		program.row(0, program.excess, inf)
		better, err := program.maximise(ctx, program.excess.plus(-ratio, program.risk))
		if err != nil {
			return Answer{}, err
		}
		if better.Status == solver.Optimal && better.Objective < 1e-9*(1+ratio) {
			return Answer{Status: solver.Optimal, Objective: ratio, Positions: x}, nil
		}
		if x = better.Positions; x != nil && c.Risk(c.Problem.Risk, x) >= 1e-12 && c.Objective(x) <= ratio {
			break
		}
	}
	return Answer{}, fmt.Errorf("%w: Dinkelbach's method stalled", ErrUndecided)
}
