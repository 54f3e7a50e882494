package solver

import (
	"fmt"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/explain"
	"github.com/tailopt/tailopt/solver/internal/model"
)

// explain fills in what a result says of the best portfolio, if there is one.
func (s *session) explain(result *Result) {
	m, best := s.bounds.Model, s.bounds.Best
	if best != nil {
		result.Objective = new(m.Objective.Reported(m.Value(best)))
		result.Return, _ = m.Gain.At(best)
		result.Cost = best.Cost
		for j, name := range m.Data.Names() {
			result.Positions = append(result.Positions, Position{Name: name, Value: best.Positions[j] + 0, Fixed: m.LowerKeys[j].Kind == model.Fixed})
		}
		s.explainLimits(result)
		s.explainEnvelopes(result)
		s.explainRisk(result)
	}
	if s.options.Brief {
		return
	}
	if result.Warnings = append(result.Warnings, s.problem.lowLevels()...); result.StoppedBy == 0 {
		result.Warnings = append(result.Warnings, explain.Repeats(m, best)...)
	}
	if best != nil {
		result.Warnings = append(result.Warnings, explain.Leverage(m, best)...)
	}
}

func (s *session) explainLimits(result *Result) {
	m, proof := s.bounds.Model, s.bounds.Proof
	if result.Status != Optimal || m.Rules != nil {
		proof = nil
	}
	for _, l := range explain.Limits(m, s.bounds.Best, proof) {
		result.Limits = append(result.Limits, LimitReport{Name: l.Name, Value: l.Value, Range: rangeOf(l.Lower, l.Upper), Slack: l.Slack, ShadowPrice: l.Price})
	}
}

func (s *session) explainEnvelopes(result *Result) {
	if !s.options.Envelope {
		return
	}
	envelopes, ok := explain.Envelopes(s.bounds.Model, s.bounds.Proof)
	if !ok {
		result.Warnings = append(result.Warnings,
			"There is no envelope: only a bound that was proved for a continuous problem without a variance or a semivariance rests on one.")
	}
	for _, envelope := range envelopes {
		result.Envelopes = append(result.Envelopes, Envelope(envelope))
	}
}

// explainRisk gives the risk after and before, and where it comes from.
func (s *session) explainRisk(result *Result) {
	m, best := s.bounds.Model, s.bounds.Best
	if m.Risk == nil {
		return
	}
	m.Measure(best, m.Risk.Deviation)
	value, _ := m.Risk.At(best)
	if result.Risk = &value; s.options.Brief {
		return
	}
	attribution := explain.Attribute(m, *m.Risk, best)
	for j, share := range attribution.Contributions {
		result.Positions[j].RiskContribution = share
	}
	result.Tail, result.Warnings = tailOf(attribution), append(result.Warnings, explain.ThinTail(m, attribution)...)
	if s.riskBefore == nil {
		s.riskBefore = explain.Before(m)
	}
	if s.riskBefore != nil {
		result.RiskBefore = new(*s.riskBefore)
	}
}

func tailOf(attribution explain.Attribution) (tail []TailScenario) {
	for _, scenario := range attribution.Tail {
		tail = append(tail, TailScenario(scenario))
	}
	return tail
}

// lowLevels warns of a level that may have been meant as the size of the tail.
func (p Problem) lowLevels() []string {
	for _, risk := range p.risks {
		// A mix may well reach down into the body, as long as some of it is in the tail.
		if level := slices.Max(append([]float64{risk.Level}, risk.Levels...)); 0 < level && level < 0.5 {
			return []string{fmt.Sprintf("A level is a confidence, so %s at %v covers the worst %.6g%% of the scenarios. For the worst %.6g%%, use the level %.12g.",
				risk.Measure.Traits().Title, level, 100*(1-level), 100*level, 1-level)}
		}
	}
	return nil
}
