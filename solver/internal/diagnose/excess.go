package diagnose

import (
	"context"
	"errors"
	"fmt"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
)

// RiskFree is the name under which a report lists the risk-free return.
const RiskFree = "risk_free"

// NoExcess says how far the highest return falls short of the risk-free one.
func NoExcess(ctx context.Context, solve bound.Solver, m *model.Model, riskFree float64) (Report, error) {
	r := Report{
		Conflict: []string{RiskFree},
		Message:  fmt.Sprintf("The ratio is not defined: no portfolio within the limits has a positive excess return over risk_free, %.6g.", riskFree),
	}
	richest := m.Minimising(m.Gain.Times(-1))
	b := bound.New(richest, bound.DefaultGap(richest))
	if err := solve(ctx, b); errors.Is(err, bound.ErrImprecise) {
		return r, nil
	} else if err != nil {
		err = r.unfinished(err)
		return r, err
	}
	highest := 0 - b.Upper
	r.Message += fmt.Sprintf(" The highest return is %.6g.", highest)
	r.Remedies = []Remedy{{Limit: RiskFree, Move: highest - riskFree, Reachable: &highest, Sufficient: true}}
	return r, nil
}
