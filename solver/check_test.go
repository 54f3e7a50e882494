package solver_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

func TestCheckNamesTheFieldAndTheCause(t *testing.T) {
	type problem = solver.Problem
	terms := map[string]float64{"stocks": 1}
	floor := solver.Range{Min: new(0.0)}
	for _, test := range []struct {
		field, cause string
		change       func(*problem)
	}{
		{"risk.measure", "a measure is needed", func(p *problem) { p.Risk = solver.Risk{} }},
		{"risk.level", "between 0 and 1", func(p *problem) { p.Risk.Level = 95 }},
		{"risk.level", "between 0 and 1", func(p *problem) { p.Risk.Level = math.NaN() }},
		{"risk.level", "not convex", func(p *problem) { p.Risk = solver.Risk{Measure: solver.Expectile, Level: 0.05} }},
		{"risk.weights", "sum to 1", func(p *problem) {
			p.Risk = solver.Risk{Measure: solver.MixedCVaR, Levels: []float64{0.9, 0.99}, Weights: []float64{1, 1}}
		}},
		{"risk.measure", "variance serves only", func(p *problem) { p.Objective, p.Risk = solver.MaxRatio, solver.Risk{Measure: solver.Variance} }},
		{"risk_limits[0].risk.measure", "variance serves only", func(p *problem) {
			p.RiskLimits = []solver.RiskLimit{{Risk: solver.Risk{Measure: solver.Variance}, Max: 1}}
		}},
		{"risk_aversion", "positive", func(p *problem) { p.Objective = solver.MaxUtility }},
		{"risk_free", "max_ratio only", func(p *problem) { p.RiskFree = 0.01 }},
		{"fixed", `did you mean "stocks"`, func(p *problem) { p.Fixed = map[string]float64{"stock": 1} }},
		{"bounds", "above max", func(p *problem) { p.Bounds.Max = new(-1.0) }},
		{"min_return", "not a usable number", func(p *problem) { p.MinReturn = new(math.NaN()) }},
		{"position_bounds.stocks", "is fixed", func(p *problem) {
			p.Fixed, p.PositionBounds = terms, map[string]solver.Range{"stocks": floor}
		}},
		{"linear[0]", "a min or a max", func(p *problem) { p.Linear = []solver.LinearLimit{{Terms: terms}} }},
		{"linear[1].name", "another limit", func(p *problem) {
			p.Linear = []solver.LinearLimit{{Name: "a", Terms: terms, Range: floor}, {Name: "a", Terms: terms, Range: floor}}
		}},
		{"linear[0].name", "built-in", func(p *problem) { p.Linear = []solver.LinearLimit{{Name: "budget", Terms: terms, Range: floor}} }},
		{"cost_rate", "negative", func(p *problem) { p.CostRate = -1 }},
		{"max_trades", "negative", func(p *problem) { p.MaxTrades = new(-1) }},
		{"min_positions.bonds", "negative", func(p *problem) { p.MinPositions = map[string]float64{"bonds": -1} }},
		{"position_counts[0].instruments", "at least one", func(p *problem) { p.PositionCounts = []solver.PositionCount{{Max: 1}} }},
		{"position_counts[0].instruments", "twice", func(p *problem) { p.PositionCounts = []solver.PositionCount{{Instruments: []string{"bonds", "bonds"}}} }},
		{"lot_sizes.bonds", "positive", func(p *problem) { p.LotSizes = map[string]float64{"bonds": 0} }},
	} {
		p := longOnly
		test.change(&p)
		_, err := solver.Solve(t.Context(), fourYears(), p, solver.Options{})
		var input *scenario.InputError
		if !errors.As(err, &input) || input.Field != test.field || !strings.Contains(input.Reason, test.cause) {
			t.Errorf("error = %v, want %s: …%s…", err, test.field, test.cause)
		}
	}
}
