package solve

import (
	"fmt"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/solver"
)

var (
	objectives = map[pb.Objective]solver.Objective{
		pb.Objective_OBJECTIVE_UNSPECIFIED: solver.MinRisk,
		pb.Objective_OBJECTIVE_MIN_RISK:    solver.MinRisk,
		pb.Objective_OBJECTIVE_MAX_RETURN:  solver.MaxReturn,
		pb.Objective_OBJECTIVE_MAX_UTILITY: solver.MaxUtility,
		pb.Objective_OBJECTIVE_MAX_RATIO:   solver.MaxRatio,
		pb.Objective_OBJECTIVE_RISK_BUDGET: solver.RiskBudget,
	}
	methods = map[pb.Method]solver.Method{
		pb.Method_METHOD_UNSPECIFIED: solver.AutoMethod,
		pb.Method_METHOD_BAND:        solver.Band,
		pb.Method_METHOD_AGGREGATION: solver.Aggregation,
		pb.Method_METHOD_PRIMAL:      solver.Primal,
		pb.Method_METHOD_DUAL:        solver.Dual,
	}
	engines = map[pb.Engine]solver.Engine{
		pb.Engine_ENGINE_UNSPECIFIED: solver.AutoEngine,
		pb.Engine_ENGINE_DENSE:       solver.Dense,
		pb.Engine_ENGINE_SIMPLEX:     solver.Simplex,
		pb.Engine_ENGINE_BARRIER:     solver.Barrier,
	}
)

// Problem converts a problem. All but what is missing is left for solver.Check
// to judge.
func Problem(p *pb.Problem) (solver.Problem, error) {
	if p == nil {
		return solver.Problem{}, fault.Invalid("problem", "is required")
	}
	problem := solver.Problem{
		Objective:       objectives[p.Objective],
		Risk:            Risk(p.Risk),
		RiskAversion:    p.RiskAversion,
		RiskFree:        p.RiskFree,
		RiskBudgets:     p.RiskBudgets,
		Fixed:           p.Fixed,
		Budget:          interval(p.Budget),
		Bounds:          interval(p.Bounds),
		PositionBounds:  make(map[string]solver.Range, len(p.PositionBounds)),
		MinReturn:       p.MinReturn,
		ExpectedReturns: p.ExpectedReturns,
		MaxGross:        p.MaxGross,
		Current:         p.Current,
		MaxTurnover:     p.MaxTurnover,
		CostRate:        p.CostRate,
		CostRates:       p.CostRates,
		MinPosition:     p.MinPosition,
		MinPositions:    p.MinPositions,
		MinTrade:        p.MinTrade,
		LotSizes:        p.LotSizes,
	}
	if p.MaxPositions != nil {
		problem.MaxPositions = new(int(*p.MaxPositions))
	}
	if p.MaxTrades != nil {
		problem.MaxTrades = new(int(*p.MaxTrades))
	}
	for k, count := range p.PositionCounts {
		if count.Max == nil {
			return solver.Problem{}, fault.Invalid(fmt.Sprintf("position_counts[%d].max", k), "is required")
		}
		problem.PositionCounts = append(problem.PositionCounts, solver.PositionCount{Name: count.Name, Instruments: count.Instruments, Max: int(*count.Max)})
	}
	for name, bounds := range p.PositionBounds {
		problem.PositionBounds[name] = interval(bounds)
	}
	for _, l := range p.Linear {
		problem.Linear = append(problem.Linear, solver.LinearLimit{Name: l.Name, Terms: l.Terms, Range: solver.Range{Min: l.Min, Max: l.Max}})
	}
	for k, l := range p.RiskLimits {
		if l.Max == nil {
			return solver.Problem{}, fault.Invalid(fmt.Sprintf("risk_limits[%d].max", k), "is required")
		}
		problem.RiskLimits = append(problem.RiskLimits, solver.RiskLimit{Name: l.Name, Risk: Risk(l.Risk), Max: *l.Max})
	}
	return problem, nil
}

// Risk converts a risk, which may be nil. The API numbers its measures as the solver does.
func Risk(r *pb.Risk) solver.Risk {
	rows := solver.Rows{First: int(r.GetRows().GetFirst()), Count: int(r.GetRows().GetCount())}
	if r.GetRows() != nil && rows.Count == 0 {
		rows.Count = -1 // no rows are a fault, not all of them
	}
	return solver.Risk{
		Measure:     solver.Measure(r.GetMeasure()),
		Level:       r.GetLevel(),
		Levels:      r.GetLevels(),
		Weights:     r.GetWeights(),
		Deviation:   r.GetDeviation(),
		Benchmark:   r.GetBenchmark(),
		Target:      r.GetTarget(),
		PathLength:  int(r.GetPathLength()),
		Rows:        rows,
		Instruments: r.GetInstruments(),
	}
}

// Options converts options, which may be nil.
func Options(o *pb.SolveOptions) solver.Options {
	if o == nil {
		return solver.Options{}
	}
	return solver.Options{
		Method:         methods[o.Method],
		Engine:         engines[o.Engine],
		RelativeGap:    o.RelativeGap,
		AbsoluteGap:    o.AbsoluteGap,
		TimeLimit:      o.TimeLimit.AsDuration(),
		IterationLimit: int(o.IterationLimit),
		WarmStart:      o.WarmStart,
		Envelope:       o.IncludeEnvelopes,
	}
}

func interval(r *pb.Range) solver.Range {
	if r == nil {
		return solver.Range{}
	}
	return solver.Range{Min: r.Min, Max: r.Max}
}

// Rule converts a rule of quadrature.
func Rule(rule pb.QuadratureRule) riskcore.Rule {
	return map[pb.QuadratureRule]riskcore.Rule{
		pb.QuadratureRule_QUADRATURE_RULE_LEFT:    riskcore.LeftRule,
		pb.QuadratureRule_QUADRATURE_RULE_RIGHT:   riskcore.RightRule,
		pb.QuadratureRule_QUADRATURE_RULE_SIMPSON: riskcore.SimpsonRule,
	}[rule]
}
