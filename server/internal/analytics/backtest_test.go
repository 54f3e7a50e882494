package analytics_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/riskcore"
)

func periods(scale float64, weight func(period int) float64) client.Scenarios {
	var values, weights []float64
	for period := 1; period <= 400; period++ {
		loss, volatility := wobble(float64(period))
		values = append(values, -scale*loss, scale*1.2*volatility, scale*1.5*volatility, scale*0.9)
		weights = append(weights, weight(period))
	}
	return matrix("pnl moving shortfall flat", weights, values...)
}

func evenly(int) float64 { return 1 }

func backtestOf(kind pb.ForecastKind, forecasters ...string) *pb.BacktestRequest {
	request := &pb.BacktestRequest{Outcome: "pnl", Kind: kind, Level: 0.9}
	for _, columns := range forecasters {
		quantile, cvar, _ := strings.Cut(columns, "+")
		request.Forecasters = append(request.Forecasters, &pb.Forecaster{Column: quantile, CvarColumn: cvar})
	}
	return request
}

// The figures are from scikit-learn's pinball loss, SciPy's G-tests, and
// statsmodels' least squares with HAC errors. No test depends on the units.
func TestBacktestAgreesWithIndependentLibraries(t *testing.T) {
	c, _ := connect(t)
	for _, scale := range []float64{1, 1e-100, 1e100} {
		run := func(kind pb.ForecastKind, forecasters ...string) *pb.BacktestResponse {
			return must(c.Backtest(t.Context(), periods(scale, evenly), backtestOf(kind, forecasters...)))
		}
		quantiles := run(pb.ForecastKind_FORECAST_KIND_QUANTILE, "moving", "flat")
		moving, flat, comparison := quantiles.Forecasters[0], quantiles.Forecasters[1], quantiles.Comparisons[0]
		expectile := run(pb.ForecastKind_FORECAST_KIND_EXPECTILE, "moving").Forecasters[0]
		joint := run(pb.ForecastKind_FORECAST_KIND_CVAR, "moving+shortfall").Forecasters[0]
		for what, pair := range map[string][2]float64{
			"pinball":               {moving.Score / scale, 0.17526413789522063},
			"exceedances":           {float64(flat.Exceedances), 51},
			"realized level":        {flat.GetRealizedLevel(), 349.0 / 400},
			"Kupiec":                {flat.Coverage.Statistic, 3.1200979633452093},
			"Kupiec p":              {flat.Coverage.PValue, 0.07733213435568806},
			"Christoffersen":        {flat.Independence.Statistic, 3.7963378286850453},
			"both p":                {flat.ConditionalCoverage.PValue, math.Exp(-(3.1200979633452093 + 3.7963378286850453) / 2)},
			"binomial":              {flat.Calibration.Statistic, 11.0 / 6},
			"dynamic quantile":      {moving.ConditionalCalibration.Statistic, 0.9479255428860748},
			"difference":            {comparison.ScoreDifference / scale, 0.21205026188352513 - 0.17526413789522063},
			"Diebold-Mariano":       {comparison.DieboldMariano.Statistic, 3.279017526728},
			"Diebold-Mariano p":     {comparison.DieboldMariano.PValue, 0.00104169166},
			"asymmetric squares":    {expectile.Score / scale / scale, 0.34391995603682746},
			"expectile calibration": {expectile.Calibration.Statistic, -7.379034267816473},
			"expectile conditional": {expectile.ConditionalCalibration.Statistic, 80.77660528184174},
			"Fissler-Ziegel":        {joint.Score - math.Log(scale), 0.3915212006102496},
			"CVaR calibration":      {joint.Calibration.Statistic, 1.8200334322778142},
			"CVaR conditional":      {joint.ConditionalCalibration.Statistic, 3.4226583305788267},
		} {
			near(t, what, pair[0], pair[1], 1e-10)
		}
		if flat.ConditionalCalibration != nil || expectile.Coverage != nil {
			t.Errorf("tests that do not apply were made: %v, %v", flat, expectile)
		}
	}
}

func TestTheTrueForecastScoresBestAndIsNotRejected(t *testing.T) {
	c, _ := connect(t)
	random, normal := rand.New(rand.NewPCG(1, 2)), riskcore.Normal(0, 1)
	var values, weights []float64
	for period := range 10_000 {
		spread := 1 + 0.5*math.Sin(float64(period)/50)
		values, weights = append(values, spread*random.NormFloat64()), append(weights, float64(period%4))
		for _, factor := range []float64{1, 0.8, 1.25} {
			values = append(values, factor*spread*normal.Quantile(0.9), factor*spread*normal.Expectile(0.9), factor*spread*normal.Superquantile(0.9))
		}
	}
	scenarios := matrix("pnl q e c q- e- c- q+ e+ c+", weights, values...)
	wrongCVaR := backtestOf(pb.ForecastKind_FORECAST_KIND_CVAR, "q+c", "q+c-", "q+c+")
	quantiles := backtestOf(pb.ForecastKind_FORECAST_KIND_QUANTILE, "q", "q-", "q")
	expectiles := backtestOf(pb.ForecastKind_FORECAST_KIND_EXPECTILE, "e", "e-", "e")
	quantiles.Forecasters[2].Column, expectiles.Forecasters[2].Column = "q+", "e+"
	for _, request := range []*pb.BacktestRequest{quantiles, expectiles, wrongCVaR} {
		r := must(c.Backtest(t.Context(), scenarios, request))
		near(t, "effective periods", r.EffectiveRowCount, 2500*36.0/14, 1e-6)
		near(t, "level of the truth", r.Forecasters[0].GetRealizedLevel(), 0.9, 0.012)
		truth, low, high := r.Forecasters[0].Calibration, r.Forecasters[1].Calibration, r.Forecasters[2].Calibration
		if truth.PValue < 0.01 || low.Statistic < 4 || high.Statistic > -4 {
			t.Errorf("%v: calibration %v, %v, %v", request.Kind, truth, low, high)
		}
		for _, comparison := range r.Comparisons {
			if comparison.DieboldMariano.Statistic < 2 {
				t.Errorf("%v: %v", request.Kind, comparison)
			}
		}
	}
}

func TestBacktestWithoutExceedancesOrDifferences(t *testing.T) {
	c, _ := connect(t)
	calm := matrix("pnl a b", nil, 1, 5, 6, -1, 5, 6, 0.3, 5, 6)
	r := must(c.Backtest(t.Context(), calm, backtestOf(pb.ForecastKind_FORECAST_KIND_QUANTILE, "a", "b")))
	near(t, "Kupiec", r.Forecasters[0].Coverage.Statistic, -6*math.Log(0.9), 1e-14)
	if r.Forecasters[0].Independence != nil || r.Comparisons[0].DieboldMariano != nil || len(r.Warnings) != 2 {
		t.Errorf("got %v", r)
	}
}

func TestBacktestRefusesBadRequests(t *testing.T) {
	c, _ := connect(t)
	const quantile, cvar = pb.ForecastKind_FORECAST_KIND_QUANTILE, pb.ForecastKind_FORECAST_KIND_CVAR
	for _, bad := range []struct {
		field, words string
		request      *pb.BacktestRequest
	}{
		{"outcome", "required", nil},
		{"kind", "required", backtestOf(0, "flat")},
		{"forecasters", "from 1", backtestOf(quantile)},
		{"forecasters[0].column", `"flat"`, backtestOf(quantile, "flot")},
		{"forecasters[0].column", "outcome itself", backtestOf(quantile, "pnl")},
		{"forecasters[1]", "twice", backtestOf(quantile, "flat", "flat")},
		{"forecasters[0].cvar_column", "two columns", backtestOf(cvar, "flat")},
		{"forecasters[0].cvar_column", "positive CVaR", backtestOf(cvar, "flat+pnl")},
	} {
		_, err := c.Backtest(t.Context(), periods(1, evenly), bad.request)
		refused(t, err, bad.field, bad.words)
	}
	_, err := c.Backtest(t.Context(), periods(1, func(period int) float64 { return float64(period / 400) }), backtestOf(quantile, "flat"))
	refused(t, err, "scenarios", "two periods")
}
