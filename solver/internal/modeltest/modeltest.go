package modeltest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Data returns equally likely scenarios of instruments named x0, x1 and so on.
func Data(rows ...[]float64) *pass.Scenarios {
	var names []string
	for j := range rows[0] {
		names = append(names, fmt.Sprintf("x%d", j))
	}
	matrix, err := scenario.New(names, slices.Concat(rows...), nil)
	if err != nil {
		panic(err)
	}
	return pass.Over(matrix)
}

// Normal returns n rows of d normal gains that share one factor.
func Normal(seed uint64, n, d int) (rows [][]float64) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range n {
		row, factor := make([]float64, d), random.NormFloat64()
		for j := range row {
			row[j] = 0.05*float64(j) + factor + (1+0.2*float64(j))*random.NormFloat64()
		}
		rows = append(rows, row)
	}
	return rows
}

// Risk returns a measure at a level, on a model's scenarios.
func Risk(m *model.Model, of measure.Measure, level float64) model.Expression {
	e := m.Zero()
	e.Deviation, e.Weight = model.NewDeviation(of.Parts(measure.Parameters{Level: level}), nil), 1
	if of.Traits().Monetary {
		e.Linear, e.Mean, e.Cost = vector.Scaled(m.Data.Means(), -1), 1, 1
	}
	return e
}

// Option changes a model that is being built.
type Option func(*model.Model)

// LeastRisk returns the model of least risk, without limits but for the options.
func LeastRisk(data *pass.Scenarios, of measure.Measure, level float64, options ...Option) *model.Model {
	d := data.Columns()
	keys := slices.Repeat([]model.Key{{Kind: model.CommonBounds, Name: "bounds"}}, d)
	m := &model.Model{
		Data: data, Lower: slices.Repeat([]float64{math.Inf(-1)}, d), Upper: slices.Repeat([]float64{math.Inf(1)}, d),
		LowerKeys: keys, UpperKeys: slices.Clone(keys), Current: make([]float64, d),
		Gain: model.Expression{Linear: data.Means(), Mean: -1, Cost: -1},
	}
	for j := range d {
		m.Traded = append(m.Traded, j)
	}
	m.Risk = new(Risk(m, of, level))
	m.Objective = model.Direct{Expression: *m.Risk}
	for _, option := range options {
		option(m)
	}
	m.Turnover = &model.Distance{Rates: m.OnTraded(slices.Repeat([]float64{1}, d)), Centre: m.Current}
	m.Size = m.NaturalSize()
	return m
}

// Hedge holds one unit of the first instrument.
func Hedge(m *model.Model) {
	m.Lower[0], m.Upper[0], m.Traded = 1, 1, m.Traded[1:]
	m.LowerKeys[0], m.UpperKeys[0] = model.Key{Kind: model.Fixed}, model.Key{Kind: model.Fixed}
}

// LongOnly allows no short position, and a budget of one.
func LongOnly(m *model.Model) {
	clear(m.Lower)
	Limit(model.Budget, "budget", 1, 1, slices.Repeat([]float64{1}, len(m.Lower))...)(m)
}

// Limit keeps a linear function of the positions between two sides.
func Limit(kind model.Kind, name string, lower, upper float64, linear ...float64) Option {
	return func(m *model.Model) {
		m.Limits = append(m.Limits, model.Limit{Key: model.Key{Kind: kind, Name: name}, Expression: model.Expression{Linear: linear}, Lower: lower, Upper: upper})
	}
}

// BestRatio makes the objective the ratio of return to risk.
func BestRatio(m *model.Model) { m.Objective = model.Ratio{Risk: *m.Risk, Excess: m.Gain} }
