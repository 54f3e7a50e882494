package solve

import (
	"context"
	"math"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/solver"
)

var (
	statuses = map[solver.Status]pb.SolveStatus{
		solver.Optimal:    pb.SolveStatus_SOLVE_STATUS_OPTIMAL,
		solver.Feasible:   pb.SolveStatus_SOLVE_STATUS_FEASIBLE,
		solver.NoSolution: pb.SolveStatus_SOLVE_STATUS_NO_SOLUTION,
		solver.Infeasible: pb.SolveStatus_SOLVE_STATUS_INFEASIBLE,
		solver.Unbounded:  pb.SolveStatus_SOLVE_STATUS_UNBOUNDED,
		solver.Imprecise:  pb.SolveStatus_SOLVE_STATUS_IMPRECISE,
	}
	stops = map[solver.Stop]pb.StopReason{
		solver.StopRequested:  pb.StopReason_STOP_REASON_REQUESTED,
		solver.TimeLimit:      pb.StopReason_STOP_REASON_TIME_LIMIT,
		solver.IterationLimit: pb.StopReason_STOP_REASON_ITERATION_LIMIT,
	}
	phases = map[solver.Phase]pb.Phase{
		solver.Approaching: pb.Phase_PHASE_APPROACHING,
		solver.Refining:    pb.Phase_PHASE_REFINING,
		solver.Branching:   pb.Phase_PHASE_BRANCHING,
		solver.Diagnosing:  pb.Phase_PHASE_DIAGNOSING,
	}
)

// Status converts a status.
func Status(status solver.Status) pb.SolveStatus { return statuses[status] }

// StopReason converts what stopped a solve that ran under ctx.
func StopReason(ctx context.Context, stop solver.Stop) pb.StopReason {
	if stop == solver.StopRequested && ctx.Err() != nil {
		return call.StopReason(ctx)
	}
	return stops[stop]
}

// Progress converts an event. It has positions if they are given names.
func Progress(p solver.Progress, names []string) *pb.Progress {
	event := &pb.Progress{
		Iteration:     int32(p.Iteration),
		Phase:         phases[p.Phase],
		LowerBound:    Known(p.LowerBound),
		UpperBound:    Known(p.UpperBound),
		PartitionSize: int32(p.PartitionSize),
		Nodes:         int64(p.Nodes),
	}
	if names != nil {
		for j, value := range p.Positions {
			event.Positions = append(event.Positions, &pb.NamedValue{Name: names[j], Value: value})
		}
	}
	return event
}

// Known returns a figure for an optional field: nil unless it is finite.
func Known(figure float64) *float64 {
	if math.IsInf(figure, 0) || math.IsNaN(figure) {
		return nil
	}
	return &figure
}

// result converts a result, but for its envelopes' weights.
func result(ctx context.Context, r *solver.Result) *pb.SolveResult {
	out := &pb.SolveResult{
		Status:        Status(r.Status),
		StoppedBy:     StopReason(ctx, r.StoppedBy),
		Message:       r.Message,
		Warnings:      r.Warnings,
		Objective:     r.Objective,
		LowerBound:    Known(r.LowerBound),
		UpperBound:    Known(r.UpperBound),
		Risk:          r.Risk,
		RiskBefore:    r.RiskBefore,
		Conflict:      r.Conflict,
		Method:        keyOf(methods, r.Method),
		Engine:        keyOf(engines, r.Engine),
		Iterations:    int32(r.Iterations),
		Handovers:     int32(r.Handovers),
		PartitionSize: int32(r.PartitionSize),
		Nodes:         int64(r.Nodes),
	}
	if len(r.Positions) > 0 {
		out.ExpectedReturn, out.Cost = new(r.Return), new(r.Cost)
	}
	for _, p := range r.Positions {
		out.Positions = append(out.Positions, &pb.Position{Name: p.Name, Value: p.Value, RiskContribution: p.RiskContribution, Fixed: p.Fixed})
	}
	for _, l := range r.Limits {
		out.Limits = append(out.Limits, &pb.LimitReport{Name: l.Name, Value: l.Value, Min: l.Min, Max: l.Max, Slack: l.Slack, ShadowPrice: l.ShadowPrice})
	}
	for _, t := range r.Tail {
		out.Tail = append(out.Tail, &pb.TailScenario{Row: int64(t.Row), Loss: t.Loss, Weight: t.Weight})
	}
	for _, e := range r.Envelopes {
		out.Envelopes = append(out.Envelopes, &pb.Envelope{Limit: e.Limit})
	}
	for _, m := range r.Remedies {
		out.Remedies = append(out.Remedies, &pb.Remedy{Limit: m.Limit, Move: m.Move, Reachable: m.Reachable, Sufficient: m.Sufficient})
	}
	for _, d := range r.Direction {
		out.Direction = append(out.Direction, &pb.NamedValue{Name: d.Name, Value: d.Value})
	}
	return out
}

func keyOf[K, V comparable](table map[K]V, value V) (key K) {
	for k, v := range table {
		if v == value {
			return k
		}
	}
	return key
}
