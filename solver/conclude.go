package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/diagnose"
	"github.com/tailopt/tailopt/solver/internal/explain"
)

// answer solves the user's problem and says how that ended.
func (s *session) answer(ctx context.Context) (*Result, error) {
	b, meter := s.bounds, s.solver.Meter
	outcome := s.solver.Optimise(ctx, b, s.start)
	if outcome == nil {
		s.report(b.Final())
	}
	result := &Result{
		Method: s.options.method(), Engine: Engine(meter.Engine), PartitionSize: meter.Cells, Nodes: meter.Nodes,
		LowerBound: math.Inf(-1), UpperBound: math.Inf(1),
	}
	if err := s.conclude(ctx, result, outcome); err != nil {
		return nil, err
	}
	if result.Status != Infeasible && result.Status != Unbounded {
		result.LowerBound, result.UpperBound = b.Final()
		s.explain(result)
	}
	result.Iterations, result.Handovers, result.Elapsed = meter.Iterations, meter.Handovers, time.Since(s.started)
	return result, nil
}

// conclude sets the status of a result from the way in which its search ended.
func (s *session) conclude(ctx context.Context, result *Result, outcome error) (err error) {
	m, best := s.bounds.Model, s.bounds.Best
	var report diagnose.Report
	unspent, _ := errors.AsType[*bound.Unspent](outcome)
	switch ray := bound.AsRay(outcome); {
	case outcome == nil:
		result.Status = Optimal
	case errors.Is(outcome, bound.ErrInfeasible):
		patience := 5*time.Second + 2*time.Since(s.started)
		report, err = diagnose.Conflict(ctx, s.solver.Diagnosing(), m, patience)
		result.setInfeasible(report)
	case errors.Is(outcome, bound.ErrNoExcess):
		report, err = diagnose.NoExcess(ctx, s.solver.Diagnosing(), m, s.problem.RiskFree)
		result.setInfeasible(report)
	case unspent != nil && unspent.Riskless == nil:
		result.setInfeasible(diagnose.Report{Conflict: []string{"risk_budgets"}, Message: explain.Unspent(m, unspent)})
	case unspent != nil:
		result.Status, result.Message = Unbounded, explain.Unspent(m, unspent)
	case ray != nil:
		direction, message := explain.Ray(m, ray)
		result.Status, result.Message = Unbounded, message
		for j, amount := range direction {
			if amount != 0 {
				result.Direction = append(result.Direction, Position{Name: m.Data.Names()[j], Value: amount})
			}
		}
	case errors.Is(outcome, bound.ErrRiskless):
		result.Status, result.Message = Unbounded, explain.Riskless(m, best)
	case errors.Is(outcome, bound.ErrImprecise):
		result.Status = Imprecise
		result.Message = "Rounding kept the bounds from meeting within the gap. " +
			"Instruments that nearly repeat one another, and limits that leave almost no room, are the usual causes."
	default:
		return result.setStopped(outcome, best != nil)
	}
	return err
}

func (r *Result) setInfeasible(report diagnose.Report) {
	r.Status, r.Message, r.Conflict, r.Warnings = Infeasible, report.Message, report.Conflict, report.Warnings
	for _, remedy := range report.Remedies {
		r.Remedies = append(r.Remedies, Remedy(remedy))
	}
}

// setStopped returns an outcome that is no stop, and so a fault.
func (r *Result) setStopped(outcome error, hasPositions bool) error {
	var cause string
	switch {
	case errors.Is(outcome, context.Canceled):
		r.StoppedBy, cause = StopRequested, "on request"
	case errors.Is(outcome, context.DeadlineExceeded):
		r.StoppedBy, cause = TimeLimit, "at the time limit"
	case errors.Is(outcome, bound.ErrIterationLimit):
		r.StoppedBy, cause = IterationLimit, "at the iteration limit"
	default:
		return outcome
	}
	r.Status, r.Message = NoSolution, fmt.Sprintf("Stopped %s, before any portfolio that meets the limits was found.", cause)
	if hasPositions {
		r.Status, r.Message = Feasible, fmt.Sprintf("Stopped %s. The positions meet every limit, and the optimum lies between the bounds.", cause)
	}
	return nil
}
