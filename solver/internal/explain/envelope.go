package explain

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Envelope is the dual weights on the scenarios of one risk.
type Envelope struct {
	// Limit names the risk limit, and is empty for the objective.
	Limit   string
	Weights []float64
}

// Envelopes returns the weights behind a proof, for the objective's risk and then for
// each limit's. It reports false where the bound does not rest on envelopes.
func Envelopes(m *model.Model, proof *bound.Proof) (envelopes []Envelope, ok bool) {
	if proof == nil || m.Rules != nil || m.Objective.Minimised().Deviation.Squared() || m.Budgets() != nil && m.Risk.Deviation.Squared() {
		return nil, false
	}
	terms := m.Terms()
	for limit, e := range m.Expressions {
		if e.Deviation == nil {
			continue
		}
		envelope := Envelope{Weights: make([]float64, m.Data.Rows())}
		if limit != model.InObjective {
			envelope.Limit = m.Limits[limit].Name
		}
		base := 1.0 // what the hinges leave to the probabilities themselves
		for _, t := range terms {
			if duals := proof.Envelopes[t.Part]; t.Limit == limit && duals != nil {
				total := floats.SumCompensated(duals)
				factor := t.Part.Weight * t.DualFactor(total)
				kernel.Axpy(envelope.Weights, factor, duals)
				base -= factor * total
			}
		}
		for _, part := range e.Deviation.Parts {
			if weights := proof.Curves[part]; weights != nil {
				duals := weights()
				kernel.Axpy(envelope.Weights, part.Weight, duals)
				base -= part.Weight * floats.SumCompensated(duals)
			}
		}
		if math.Abs(base) > tolerance.OnThreshold && e.Deviation.Centre == nil {
			for row := range envelope.Weights {
				envelope.Weights[row] += base * m.DataOf(e.Deviation).Probability(int32(row))
			}
		}
		envelopes = append(envelopes, envelope)
	}
	return envelopes, true
}
