package model

import (
	"slices"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/pass"
)

// Model is a problem on some scenarios. Its vectors have an entry for each column.
type Model struct {
	Data      *pass.Scenarios
	Objective Objective
	Limits    []Limit

	Lower, Upper []float64
	// LowerKeys and UpperKeys say which of the user's limits set each bound.
	LowerKeys, UpperKeys []Key
	// Traded lists the columns that the user has not fixed.
	Traded []int
	// Rules is nil if the model is continuous.
	Rules *Rules

	// Current holds today's traded positions, Turnover is the distance from them,
	// and Costs is what that distance costs, or nil if trading is free.
	Current         []float64
	Turnover, Costs *Distance

	// Gain is the return. Risk is the risk to report, or nil.
	Gain Expression
	Risk *Expression
	// Stated is one for the columns whose return the user has stated, if only some are.
	Stated []float64

	Size Size
}

// Clone returns a copy of the model whose objective, bounds and limits can be changed.
func (m *Model) Clone() *Model {
	out := *m
	out.Limits, out.Lower, out.Upper = slices.Clone(m.Limits), slices.Clone(m.Lower), slices.Clone(m.Upper)
	return &out
}

// With returns a clone with another objective.
func (m *Model) With(objective Objective) *Model {
	out := m.Clone()
	out.Objective = objective
	return out
}

// Minimising returns a clone that minimises an expression.
func (m *Model) Minimising(e Expression) *Model { return m.With(Direct{Expression: e}) }

// Zero returns the expression that is zero everywhere.
func (m *Model) Zero() Expression { return Expression{Linear: make([]float64, len(m.Lower))} }

// OnTraded returns values with the entries of fixed positions set to zero.
func (m *Model) OnTraded(values []float64) []float64 {
	out := make([]float64, len(values))
	for _, j := range m.Traded {
		out[j] = values[j]
	}
	return out
}

// InObjective stands for the objective where the index of a limit is expected.
const InObjective = -1

// Expression returns that of a limit, or the one that the objective minimises.
func (m *Model) Expression(limit int) Expression {
	if limit == InObjective {
		return m.Objective.Minimised()
	}
	return m.Limits[limit].Expression
}

// Expressions yields the objective's expression, then that of each limit.
func (m *Model) Expressions(yield func(limit int, e Expression) bool) {
	for limit := InObjective; limit < len(m.Limits) && yield(limit, m.Expression(limit)); limit++ {
	}
}

// PaysCosts reports whether trading costs enter the objective or any limit.
func (m *Model) PaysCosts() bool {
	pays := m.Objective.PaysCosts() || slices.ContainsFunc(m.Limits, func(l Limit) bool { return l.PaysCosts() })
	return pays && m.Costs != nil
}

// Term is a hinge of the model.
type Term struct {
	measure.Hinge
	// Part identifies the term, in every clone of the model.
	Part      *measure.Part
	Deviation *Deviation
	// Limit is the index of the limit that it is in, or InObjective. Weight is its factor there.
	Limit  int
	Weight float64
	// Data has the scenarios that it is measured on.
	Data *pass.Scenarios
}

// Terms returns every hinge of the model.
func (m *Model) Terms() (terms []Term) {
	for limit, e := range m.Expressions {
		for _, part := range e.Deviation.parts() {
			if hinge, ok := part.Form.(measure.Hinge); ok {
				terms = append(terms, Term{hinge, part, e.Deviation, limit, e.Weight * part.Weight, m.DataOf(e.Deviation)})
			}
		}
	}
	return terms
}
