package model_test

import (
	"testing"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
)

func TestTheNextAllowedPosition(t *testing.T) {
	for name, c := range map[string]struct{ lot, least, current, trade, from, below, above float64 }{
		"a least size":                  {least: 0.2, from: 0.1, below: 0, above: 0.2},
		"a least trade":                 {current: 0.5, trade: 0.25, from: 0.4, below: 0.25, above: 0.5},
		"lots beyond a least size":      {lot: 0.25, least: 0.3, from: -0.1, below: -0.5, above: 0},
		"a holding that is no lot":      {lot: 1, current: 2.5, trade: 1, from: 2.5, below: 1, above: 4},
		"a holding that is a lot":       {lot: 0.1, current: 0.3, trade: 0.2, from: 0.25, below: 0.1, above: 0.3},
		"gaps that overlap":             {least: 1, current: 1.5, trade: 1, from: 1.25, below: 0, above: 1.5},
		"a trade that is a lot's crumb": {lot: 100, current: 999999.99, trade: 0.01, from: 999999.995, below: 999900, above: 1e6},
	} {
		m := modeltest.LeastRisk(modeltest.Data([]float64{1}, []float64{-1}), measure.CVaR{}, 0.5)
		m.Rules, m.Current[0] = model.NoRules(1), c.current
		m.Rules.Lots[0] = c.lot
		m.Rules.SetLeast("min_position", model.Positions, 0, c.least)
		m.Rules.SetLeast("min_trade", model.Trades, 0, c.trade)
		if below, above := m.NextAllowed(0, c.from, -1), m.NextAllowed(0, c.from, 1); below != c.below || above != c.above {
			t.Errorf("%s: %v and %v, want %v and %v", name, below, above, c.below, c.above)
		}
	}
}
