package analytics

import (
	"context"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics/backtest"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/solve"
)

var forecastKinds = map[pb.ForecastKind]backtest.Kind{
	pb.ForecastKind_FORECAST_KIND_QUANTILE:  backtest.Quantile,
	pb.ForecastKind_FORECAST_KIND_EXPECTILE: backtest.Expectile,
	pb.ForecastKind_FORECAST_KIND_CVAR:      backtest.CVaR,
}

func backtestTask(asked *pb.BacktestRequest) call.Task[pb.BacktestResponse] {
	r := backtest.Request{Outcome: asked.Outcome, OutcomeIsLoss: asked.OutcomeIsLoss, Kind: forecastKinds[asked.Kind], Level: asked.Level}
	for _, f := range asked.Forecasters {
		r.Forecasters = append(r.Forecasters, backtest.Forecaster{Column: f.Column, CVaRColumn: f.CvarColumn})
	}
	if asked.Lags != nil {
		r.Lags = new(int(*asked.Lags))
	}
	return call.Task[pb.BacktestResponse]{
		Scenarios: asked.Scenarios,
		Check:     r.Check,
		Workspace: backtest.Workspace,
		Run: func(ctx context.Context, scenarios *scenario.Matrix, _ call.Reporter[pb.BacktestResponse]) (*pb.BacktestResponse, error) {
			result, err := backtest.Backtest(ctx, scenarios, r)
			if err != nil {
				return nil, err
			}
			return verdict(result, scenarios.Rows()), nil
		},
	}
}

func verdict(result *backtest.Result, rows int) *pb.BacktestResponse {
	response := &pb.BacktestResponse{RowCount: int64(rows), EffectiveRowCount: result.EffectiveRows, Warnings: result.Warnings}
	for _, r := range result.Reports {
		response.Forecasters = append(response.Forecasters, &pb.ForecasterReport{
			Name: r.Name, Score: r.Score, Exceedances: int64(r.Exceedances), RealizedLevel: solve.Known(r.RealizedLevel),
			Coverage: test(r.Coverage), Independence: test(r.Independence), ConditionalCoverage: test(r.ConditionalCoverage),
			Calibration: test(r.Calibration), ConditionalCalibration: test(r.ConditionalCalibration),
		})
	}
	for _, c := range result.Comparisons {
		response.Comparisons = append(response.Comparisons, &pb.ForecastComparison{
			Name: c.Name, Baseline: c.Baseline, ScoreDifference: c.ScoreDifference, DieboldMariano: test(c.DieboldMariano), Lags: int32(c.Lags),
		})
	}
	return response
}
