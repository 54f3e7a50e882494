package backtest

import (
	"context"
	"fmt"
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics/check"
	"github.com/tailopt/tailopt/server/internal/analytics/describe"
)

const (
	maxForecasters = 100
	maxLags        = 1000
	// fewExceedances is the count below which the tests' limiting laws are poor.
	fewExceedances = 10
)

// Request says which columns hold the outcomes and the forecasts.
type Request struct {
	// Outcome is a gain, unless OutcomeIsLoss.
	Outcome       string
	OutcomeIsLoss bool
	Kind          Kind
	Level         float64
	Forecasters   []Forecaster
	// Lags is for the variance of comparisons; nil chooses by the count of periods.
	Lags *int
}

// Forecaster names the columns of one forecaster of the loss.
type Forecaster struct{ Column, CVaRColumn string }

// Result is the verdict on all forecasters.
type Result struct {
	Reports []Report
	// Comparisons sets each later forecaster against the first.
	Comparisons   []Comparison
	EffectiveRows float64
	Warnings      []string
}

// Report is the verdict on one forecaster. A test that is not defined is nil.
type Report struct {
	Name        string
	Score       float64
	Exceedances int
	// RealizedLevel is NaN for expectiles that were always exactly right.
	RealizedLevel                               float64
	Coverage, Independence, ConditionalCoverage *describe.Test
	Calibration, ConditionalCalibration         *describe.Test
}

// Comparison is a forecaster's mean score less a baseline's.
type Comparison struct {
	Name, Baseline  string
	ScoreDifference float64
	DieboldMariano  *describe.Test
	Lags            int
}

// Check reports the first fault of a request on the named columns.
func (r Request) Check(names []string) error {
	c := check.New(names)
	c.Column("outcome", r.Outcome)
	c.Require(r.Kind >= Quantile && r.Kind <= CVaR, "kind", "a kind of forecast is required: quantile, expectile or cvar")
	c.Level("level", r.Level)
	c.Require(len(r.Forecasters) > 0 && len(r.Forecasters) <= maxForecasters, "forecasters",
		"from 1 to %d are required, not %d", maxForecasters, len(r.Forecasters))
	seen := make(map[Forecaster]bool)
	for k, f := range r.Forecasters {
		field := fmt.Sprintf("forecasters[%d]", k)
		c.Column(field+".column", f.Column)
		c.Require(f.Column != r.Outcome, field+".column", "%q is the outcome itself", f.Column)
		c.Require(!seen[f], field, "%q is named twice", f.Column)
		seen[f] = true
		c.Require((r.Kind == CVaR) == (f.CVaRColumn != ""), field+".cvar_column",
			"a forecast of cvar has two columns, its quantile and its CVaR, and any other has one")
		if r.Kind == CVaR {
			c.Column(field+".cvar_column", f.CVaRColumn)
		}
	}
	if r.Lags != nil {
		c.Require(0 <= *r.Lags && *r.Lags <= maxLags, "lags", "must be from 0 to %d, not %d", maxLags, *r.Lags)
	}
	return c.Err()
}

// Workspace estimates the bytes that a backtest needs beyond the matrix.
func Workspace(rows, _ int) int64 { return 96 * int64(rows) }

// Backtest judges the forecasters of a request that has passed [Request.Check].
func Backtest(ctx context.Context, scenarios *scenario.Matrix, r Request) (*Result, error) {
	h := newHistory(scenarios, r)
	if len(h.rows) < 2 {
		return nil, &scenario.InputError{Field: "scenarios", Reason: "a backtest needs at least two periods of positive weight"}
	}
	result := &Result{EffectiveRows: h.effective, Warnings: check.LowLevels(r.Level)}
	lags := int(4 * math.Pow(float64(len(h.rows))/100, 2.0/9))
	if r.Lags != nil {
		lags = *r.Lags
	}
	lags = min(lags, len(h.rows)-1)

	var baseline []float64
	for k, forecaster := range r.Forecasters {
		if err := context.Cause(ctx); err != nil {
			return nil, err
		}
		f, err := h.read(k, forecaster)
		if err != nil {
			return nil, err
		}
		report := h.judge(f)
		result.Reports = append(result.Reports, report)
		result.Warnings = append(result.Warnings, h.cautions(f, report)...)
		if k == 0 {
			baseline = f.scores
			continue
		}
		kernel.Axpy(f.scores, -1, baseline)
		result.Comparisons = append(result.Comparisons, Comparison{
			Name: report.Name, Baseline: result.Reports[0].Name, Lags: lags,
			ScoreDifference: kernel.Dot(h.weights, f.scores), DieboldMariano: h.dieboldMariano(f.scores, lags),
		})
	}
	return result, nil
}

func (h *history) judge(f forecast) Report {
	report := Report{Name: f.name, Score: kernel.Dot(h.weights, f.scores)}
	var over, under, excess, shortfall float64
	for t, w := range h.weights {
		if miss := h.losses[t] - f.thresholds[t]; miss > 0 {
			report.Exceedances++
			over, excess = over+w, excess+w*miss
		} else {
			under, shortfall = under+w, shortfall-w*miss
		}
	}
	report.Calibration, report.ConditionalCalibration = h.calibration(f)
	if h.Kind == Expectile {
		report.RealizedLevel = shortfall / (shortfall + excess)
		return report
	}
	report.RealizedLevel = under / (under + over)
	report.Coverage, report.Independence = h.coverage(report.RealizedLevel), h.independence(f)
	if report.Independence != nil {
		report.ConditionalCoverage = chiSquared(report.Coverage.Statistic+report.Independence.Statistic, 2)
	}
	return report
}

func (h *history) cautions(f forecast, report Report) (warnings []string) {
	if beyond := min(report.Exceedances, len(h.rows)-report.Exceedances); beyond < fewExceedances {
		warnings = append(warnings, fmt.Sprintf(
			"%q was exceeded in %d of %d periods. With so few on one side the p-values are rough.", f.name, report.Exceedances, len(h.rows)))
	}
	if h.Level > 0.5 && report.RealizedLevel < 0.5 && kernel.Dot(h.weights, f.thresholds) < 0 {
		warnings = append(warnings, fmt.Sprintf(
			"%q is negative on average and mostly exceeded. A forecast is a loss, positive when money is lost; check its sign.", f.name))
	}
	var crossed int
	for t, threshold := range f.thresholds {
		if f.tested[t] < threshold {
			crossed++
		}
	}
	if crossed > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"%q has its CVaR below its quantile in %d periods, which no distribution allows; check the order of its columns.", f.name, crossed))
	}
	return warnings
}
