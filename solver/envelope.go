package solver

import (
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
)

// proofOf keeps the duals of a master, while its partitions still stand.
func (s *search) proofOf(relaxed *relaxation) *proof {
	out := &proof{duals: relaxed.Duals, reduced: relaxed.Reduced, envelopes: make(map[*hinge][]float64)}
	if !s.options.Envelope || s.phase == Diagnosing {
		return out
	}
	for k, t := range relaxed.master.terms {
		shares := relaxed.Shares[relaxed.master.hingeOf[k]]
		out.envelopes[t.hinge] = s.partitions[t.hinge].spreadOver(func(cell int, probability float64) float64 {
			return t.cellWeight(probability) * shares[cell]
		})
	}
	return out
}

// explainEnvelopes gives the dual weights behind the bound.
func (s *session) explainEnvelopes(result *Result) {
	m, proof := s.shown.model, s.shown.proof
	if proof == nil || m.rules != nil || m.objective.spread != nil && m.objective.spread.variance {
		result.Warnings = append(result.Warnings,
			"There is no envelope: only a bound that was proved for a continuous problem without variance rests on one.")
		return
	}
	for k, e := range m.expressions() {
		if e.spread == nil {
			continue
		}
		envelope := Envelope{Weights: make([]float64, s.data.Rows())}
		if k > 0 {
			envelope.Limit = m.limits[k-1].name
		}
		base := 1.0 // what the hinges leave to the probabilities themselves
		for _, h := range e.spread.hinges {
			base -= h.weight * h.addEnvelope(envelope.Weights, proof.envelopes[h])
		}
		for row := range envelope.Weights {
			envelope.Weights[row] += max(base, 0) * s.data.probability(int32(row))
		}
		result.Envelopes = append(result.Envelopes, envelope)
	}
}

// addEnvelope adds a hinge's dual weights to dst, scaled into its envelope, and
// returns their total. The probabilities make up the rest.
//
// For an expectile this is Kuzmenko, Malandii and Uryasev (2023), (9.32). For a
// CVaR the duals sum to one where they matter; those of a slack limit are
// arbitrary, and are dropped.
func (h *hinge) addEnvelope(dst, duals []float64) float64 {
	total := 0.0
	for _, dual := range duals {
		total += dual
	}
	divisor := total
	if h.measure == Expectile {
		divisor++
	}
	if total == 0 || h.measure != Expectile && math.Abs(total-1) > 1e-9 {
		return 0
	}
	kernel.Axpy(dst, h.weight/divisor, duals)
	return total / divisor
}
