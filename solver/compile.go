package solver

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/diagnose"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// builtInLimits are the names of the limits that a problem does not name itself.
var builtInLimits = []string{
	"budget", "bounds", "position_bounds", "min_return", "max_gross", "max_turnover",
	"max_positions", "min_position", "min_positions", "max_trades", "min_trade", "lot_sizes", diagnose.RiskFree,
}

func limitName(given, list string, index int) string {
	if given != "" {
		return given
	}
	return fmt.Sprintf("%s[%d]", list, index)
}

// byColumn lays named values out by column, over a copy of the defaults.
func byColumn(scenarios *scenario.Matrix, values map[string]float64, defaults []float64) []float64 {
	out := make([]float64, scenarios.Columns())
	copy(out, defaults)
	for j, name := range scenarios.Names() {
		if value, ok := values[name]; ok {
			out[j] = value
		}
	}
	return out
}

// compile builds the model of a problem that has passed Check.
func compile(data *pass.Scenarios, p Problem) *model.Model {
	m := &model.Model{Data: data, Current: byColumn(data.Matrix, p.Current, nil)}
	if p.Objective == RiskBudget {
		p.Budget, p.Bounds.Min = cmp.Or(p.Budget, Range{new(1.0), new(1.0)}), cmp.Or(p.Bounds.Min, new(0.0))
	}
	setBounds(m, p)
	ones := slices.Repeat([]float64{1}, data.Columns())
	m.Turnover = &model.Distance{Rates: m.OnTraded(ones), Centre: m.Current}
	if rates := m.OnTraded(byColumn(data.Matrix, p.CostRates, vector.Scaled(ones, p.CostRate))); slices.Max(rates) > 0 {
		m.Costs = &model.Distance{Rates: rates, Centre: m.Current}
	}
	m.SetGain(byColumn(data.Matrix, p.ExpectedReturns, data.Means()), slices.Collect(maps.Keys(p.ExpectedReturns)))
	setLimits(m, p)
	if p.Risk.Measure != 0 {
		m.Risk = new(riskOf(m, p.Risk))
	} else if len(p.RiskLimits) > 0 {
		m.Risk = new(m.Limits[len(m.Limits)-len(p.RiskLimits)].Expression)
	}
	switch p.Objective {
	case MinRisk, RiskBudget:
		m.Objective = model.Direct{Expression: *m.Risk}
	case MaxReturn:
		m.Objective = model.Direct{Expression: m.Gain.Times(-1), Negated: true}
	case MaxUtility:
		m.Objective = model.Direct{Expression: m.Risk.Times(p.RiskAversion).Plus(-1, m.Gain), Negated: true}
	case MaxRatio:
		excess := m.Gain
		excess.Constant = -p.RiskFree
		m.Objective = model.Ratio{Risk: *m.Risk, Excess: excess}
	}
	m.Rules = rulesOf(m, p)
	if m.Size = m.NaturalSize(); p.Objective == RiskBudget {
		m.SetBudgets(p.shares(data.Names()))
	}
	return m
}

func setBounds(m *model.Model, p Problem) {
	for j, name := range m.Data.Names() {
		lower, upper := p.Bounds.sides()
		lowerKey, upperKey := model.Key{Kind: model.CommonBounds, Name: "bounds"}, model.Key{Kind: model.CommonBounds, Name: "bounds"}
		if own := p.PositionBounds[name].Min; own != nil {
			lower, lowerKey = *own, model.Key{Kind: model.PositionBounds, Name: "position_bounds." + name}
		}
		if own := p.PositionBounds[name].Max; own != nil {
			upper, upperKey = *own, model.Key{Kind: model.PositionBounds, Name: "position_bounds." + name}
		}
		if held, isFixed := p.Fixed[name]; isFixed {
			lower, upper, lowerKey, upperKey = held, held, model.Key{Kind: model.Fixed}, model.Key{Kind: model.Fixed}
		} else {
			m.Traded = append(m.Traded, j)
		}
		m.Lower, m.Upper = append(m.Lower, lower), append(m.Upper, upper)
		m.LowerKeys, m.UpperKeys = append(m.LowerKeys, lowerKey), append(m.UpperKeys, upperKey)
	}
}

// setLimits lists the limits, with the risk limits last.
func setLimits(m *model.Model, p Problem) {
	add := func(kind model.Kind, name string, e model.Expression, r Range) {
		if lower, upper := r.sides(); r != (Range{}) {
			m.Limits = append(m.Limits, model.Limit{Key: model.Key{Kind: kind, Name: name}, Expression: e, Lower: lower, Upper: upper})
		}
	}
	ones, zeros := m.Turnover.Rates, m.Zero().Linear
	add(model.Budget, "budget", model.Expression{Linear: ones}, p.Budget)
	for k, l := range p.Linear {
		add(model.Linear, limitName(l.Name, "linear", k), model.Expression{Linear: byColumn(m.Data.Matrix, l.Terms, nil)}, l.Range)
	}
	add(model.Return, "min_return", m.Gain, Range{Min: p.MinReturn})
	add(model.Exposure, "max_gross", model.Expression{Linear: zeros, Distance: &model.Distance{Rates: ones, Centre: zeros}}, Range{Max: p.MaxGross})
	add(model.Exposure, "max_turnover", model.Expression{Linear: zeros, Distance: m.Turnover}, Range{Max: p.MaxTurnover})
	for k, l := range p.RiskLimits {
		add(model.Risk, limitName(l.Name, "risk_limits", k), riskOf(m, l.Risk), Range{Max: &l.Max})
	}
}

func riskOf(m *model.Model, risk Risk) model.Expression {
	s := model.Statement{Traits: definitions[risk.Measure].Traits(), Parts: risk.parts(), Centred: risk.Deviation, Target: risk.Target}
	s.Scope.First, s.Scope.Count = risk.Rows.First, risk.Rows.Count
	if len(risk.Benchmark) > 0 {
		s.Benchmark = byColumn(m.Data.Matrix, risk.Benchmark, nil)
	}
	if len(risk.Instruments) > 0 {
		s.Scope.Mask = pass.Mask(m.Data.Names(), risk.Instruments)
	}
	return m.RiskOf(s)
}

// shares returns each instrument's share of the risk under RiskBudget.
func (p Problem) shares(names []string) []float64 {
	shares := make([]float64, len(names))
	for j, name := range names {
		if share, given := p.RiskBudgets[name]; given {
			shares[j] = share
		} else if _, fixed := p.Fixed[name]; !fixed {
			shares[j] = 1
		}
	}
	return shares
}
