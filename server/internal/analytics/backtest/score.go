package backtest

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics/describe"
)

// Kind is what a forecaster predicts of the loss.
type Kind int

// The kinds of forecast.
const (
	Quantile Kind = iota + 1
	Expectile
	CVaR // with its quantile, since CVaR has no scoring function of its own
)

// score returns the penalty of a forecast (threshold, cvar) for a loss, which is
// least on average at the true values, and its identification function, which is
// zero on average there and positive when risk is understated.
func (k Kind) score(level, loss, threshold, cvar float64) (penalty, identification float64) {
	miss, tilt := loss-threshold, level-1
	if miss > 0 {
		tilt = level
	}
	switch k {
	case Quantile:
		return tilt * miss, tilt
	case Expectile:
		return math.Abs(tilt) * miss * miss, math.Abs(tilt) * miss
	case CVaR:
		// The Fissler–Ziegel score whose differences do not depend on the units.
		realized := threshold + max(miss, 0)/(1-level)
		return realized/cvar + math.Log(cvar) - 1, realized - cvar
	}
	panic("backtest: unknown kind of forecast")
}

// A history is the periods of positive weight.
type history struct {
	Request
	scenarios       *scenario.Matrix
	rows            []int
	losses, weights []float64
	effective       float64
}

func newHistory(scenarios *scenario.Matrix, r Request) *history {
	n, probabilities := scenarios.Rows(), scenarios.Probabilities()
	h := &history{Request: r, scenarios: scenarios, effective: describe.EffectiveRows(n, probabilities)}
	for row := range n {
		weight := 1 / float64(n)
		if probabilities != nil {
			weight = probabilities[row]
		}
		if weight > 0 {
			h.rows, h.weights = append(h.rows, row), append(h.weights, weight)
		}
	}
	h.losses = h.column(r.Outcome)
	if !r.OutcomeIsLoss {
		for t, gain := range h.losses {
			h.losses[t] = -gain
		}
	}
	return h
}

func (h *history) column(name string) []float64 {
	all, values := h.scenarios.Column(slices.Index(h.scenarios.Names(), name)), make([]float64, len(h.rows))
	for t, row := range h.rows {
		values[t] = all[row]
	}
	return values
}

// A forecast is one forecaster's record, period by period.
type forecast struct {
	name string
	// thresholds are the quantiles or expectiles. The calibration tests are of
	// tested: the CVaR if there is one, and else the thresholds.
	thresholds, tested      []float64
	scores, identifications []float64
}

func (h *history) read(k int, forecaster Forecaster) (forecast, error) {
	f := forecast{name: forecaster.Column, thresholds: h.column(forecaster.Column)}
	f.scores, f.identifications = make([]float64, len(h.rows)), make([]float64, len(h.rows))
	f.tested = f.thresholds
	if h.Kind == CVaR {
		f.tested = h.column(forecaster.CVaRColumn)
	}
	for t, loss := range h.losses {
		f.scores[t], f.identifications[t] = h.Kind.score(h.Level, loss, f.thresholds[t], f.tested[t])
		if h.Kind == CVaR && !(math.Abs(f.scores[t]) <= math.MaxFloat64) {
			return f, &scenario.InputError{
				Field: fmt.Sprintf("forecasters[%d].cvar_column", k), Row: new(h.rows[t]), Column: forecaster.CVaRColumn,
				Reason: fmt.Sprintf("the joint score needs a positive CVaR, not %v; a forecast is a loss, positive when money is lost", f.tested[t]),
			}
		}
	}
	return f, nil
}
