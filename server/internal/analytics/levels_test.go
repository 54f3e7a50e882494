package analytics_test

import (
	"slices"
	"testing"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func TestALevelBelowOneHalfGetsTheHintThatLevelsAreConfidences(t *testing.T) {
	const hint = "A level is a confidence: for the worst 5% of losses, give 0.95, not 0.05."
	c, _ := connect(t)
	m := market(400, 3)
	scenarios, names := client.Matrix(m), m.Names()
	for _, level := range []float64{0.05, 0.95} {
		for call, warnings := range map[string][]string{
			"evaluate": must(c.Evaluate(t.Context(), scenarios, &pb.EvaluateRequest{
				Positions: map[string]float64{names[0]: 1}, Risk: &pb.Risk{Measure: pb.Measure_MEASURE_CVAR, Level: level},
			})).Warnings,
			"evaluate's table": must(c.Evaluate(t.Context(), scenarios, &pb.EvaluateRequest{
				Positions: map[string]float64{names[0]: 1}, Levels: []float64{level},
			})).Warnings,
			"describe": must(c.Describe(t.Context(), scenarios, &pb.DescribeRequest{Levels: []float64{level}})).Warnings,
			"backtest": must(c.Backtest(t.Context(), scenarios, &pb.BacktestRequest{
				Outcome: names[0], Kind: pb.ForecastKind_FORECAST_KIND_QUANTILE, Level: level, Forecasters: []*pb.Forecaster{{Column: names[1]}},
			})).Warnings,
		} {
			if slices.Contains(warnings, hint) != (level < 0.5) {
				t.Errorf("%s at %v warns %q", call, level, warnings)
			}
		}
	}
}
