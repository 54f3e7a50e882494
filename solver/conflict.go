package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/lp"
)

// mostRemedies is how many limits of a conflict get a remedy, each at the cost
// of a solve.
const mostRemedies = 12

// feasible returns nil if some portfolio meets the model's limits, errInfeasible
// if none does, and otherwise what kept it from finding out.
func (s *session) feasible(ctx context.Context, m *model) error {
	m = m.minimising(m.zero())
	m.elastic = true
	for k := range m.limits {
		if m.limits[k].spread != nil {
			m.limits[k].give = m.loss
		}
	}
	b := newBounds(m, m.defaultGap())
	err := s.patiently(ctx, func(ctx context.Context) error {
		return s.close(ctx, b, func() bool { return b.upper <= 0 || b.lower > feasibility/10 })
	})
	switch {
	case b.upper <= feasibility/10:
		return nil
	case err == nil:
		return errInfeasible
	}
	return err
}

// confirmFeasible is feasible for the user's own model, whose positions may or
// may not have been found to run without end.
func (s *session) confirmFeasible(ctx context.Context, open bool) error {
	if s.shown.best != nil {
		return nil
	}
	s.phase = Diagnosing
	m := s.shown.model
	if err := s.feasible(ctx, m.continuous()); err != nil || m.rules == nil {
		return err
	}
	err := s.feasible(ctx, m)
	if open && errors.Is(err, errInfeasible) {
		return errImprecise // a diagnosis looks for discrete portfolios in a box only
	}
	return err
}

// patiently runs one step of an explanation. Whole numbers can make a step far
// harder than the problem was, so it gives up on one that takes too long.
func (s *session) patiently(ctx context.Context, step func(context.Context) error) error {
	if s.shown.model.rules == nil {
		return step(ctx)
	}
	limited, cancel := context.WithTimeout(ctx, s.patience)
	defer cancel()
	err := step(limited)
	if err != nil && ctx.Err() == nil && limited.Err() != nil {
		return errImprecise
	}
	return err
}

// limitNames lists the limits of a model, the most general first.
func (m *model) limitNames() []string {
	var names []string
	seen := make(map[string]bool)
	add := func(name string, applies bool) {
		if applies && !seen[name] {
			names, seen[name] = append(names, name), true
		}
	}
	for _, j := range m.traded {
		add(boundsLimit, m.lowerNames[j] == boundsLimit && !math.IsInf(m.lower[j], 0))
		add(boundsLimit, m.upperNames[j] == boundsLimit && !math.IsInf(m.upper[j], 0))
	}
	for _, l := range m.limits {
		add(l.name, l.spread == nil)
	}
	for _, j := range m.traded {
		add(m.lowerNames[j], !math.IsInf(m.lower[j], 0))
		add(m.upperNames[j], !math.IsInf(m.upper[j], 0))
	}
	for _, l := range m.limits {
		add(l.name, true)
	}
	if r := m.rules; r != nil {
		add(maxPositionsLimit, r.most >= 0)
		add(minPositionLimit, r.least > 0)
		add(lotSizesLimit, lp.Largest(r.lots) > 0)
	}
	return names
}

// under returns the model with only the named limits.
func (m *model) under(names []string) *model {
	kept := map[string]bool{"": true} // fixed positions stay
	for _, name := range names {
		kept[name] = true
	}
	out := m.clone()
	out.limits = slices.DeleteFunc(out.limits, func(l limit) bool { return !kept[l.name] })
	for j := range out.lower {
		if !kept[m.lowerNames[j]] {
			out.lower[j] = math.Inf(-1)
		}
		if !kept[m.upperNames[j]] {
			out.upper[j] = math.Inf(1)
		}
	}
	out.rules = m.rules.under(kept)
	return out
}

// explainConflict names a minimal set of limits that cannot all hold, and how
// far each must move.
func (s *session) explainConflict(ctx context.Context, result *Result) error {
	s.phase = Diagnosing
	m := s.shown.model
	result.Message = "No portfolio meets the limits."
	conflict, err := s.leastConflict(ctx, nil, m.limitNames(), false)
	if err != nil {
		return unexplained(result, err)
	}
	if result.Conflict = conflict; s.unsure {
		result.Warnings = append(result.Warnings, "The conflict may name more limits than it needs to.")
	}
	quoted := make([]string, len(conflict))
	for k, name := range conflict {
		quoted[k] = fmt.Sprintf("%q", name)
	}
	if result.Message = "No portfolio meets " + sentenceList(quoted); len(conflict) > 1 {
		result.Message += " together"
	}
	result.Message += "."

	// The most specific limits, which come last, are the likeliest to be meant to move.
	for _, name := range slices.Backward(conflict[max(len(conflict)-mostRemedies, 0):]) {
		remedy, err := s.remedy(ctx, m, name)
		if remedy != nil {
			remedy.Sufficient = true
		} else if err == nil {
			remedy, err = s.remedy(ctx, m.under(conflict), name)
		}
		if err != nil {
			return unexplained(result, err)
		}
		if remedy != nil {
			result.Remedies = append(result.Remedies, *remedy)
		}
	}
	if len(result.Remedies) > 0 {
		result.Message += " " + result.Remedies[0].sentence(m)
	}
	return nil
}

// unexplained notes that an explanation was cut short. It returns the cause if
// that is a fault.
func unexplained(result *Result, err error) error {
	if !errors.Is(err, context.Canceled) && !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	result.Warnings = append(result.Warnings, "The solve was stopped before the explanation was complete.")
	return nil
}

// leastConflict returns a minimal set of the candidates that, with the given
// limits, cannot hold, by halving (Junker 2004). It prefers early candidates.
// The caller knows that all of them together cannot hold.
func (s *session) leastConflict(ctx context.Context, given, candidates []string, testGiven bool) ([]string, error) {
	if testGiven {
		err := s.feasible(ctx, s.shown.model.under(given))
		if errors.Is(err, errInfeasible) {
			return nil, nil
		}
		if errors.Is(err, errImprecise) {
			s.unsure = true
		} else if err != nil {
			return nil, err
		}
	}
	if len(candidates) <= 1 {
		return candidates, nil
	}
	early, late := candidates[:len(candidates)/2], candidates[len(candidates)/2:]
	late, err := s.leastConflict(ctx, slices.Concat(given, early), late, true)
	if err != nil {
		return nil, err
	}
	early, err = s.leastConflict(ctx, slices.Concat(given, late), early, len(late) > 0)
	return slices.Concat(early, late), err
}

// explainNoExcess says how far the best return falls short of the risk-free rate.
func (s *session) explainNoExcess(ctx context.Context, result *Result) error {
	s.phase = Diagnosing
	m := s.shown.model
	riskFree := 0 - m.excess.constant
	result.Conflict = []string{riskFreeLimit}
	result.Message = fmt.Sprintf("The ratio is not defined: no portfolio within the limits has a positive excess return over risk_free, %.6g.", riskFree)
	richest := m.minimising(m.zero().plus(-1, m.gain))
	b := newBounds(richest, richest.defaultGap())
	if err := s.close(ctx, b, nil); err != nil {
		if errors.Is(err, errImprecise) {
			return nil
		}
		return unexplained(result, err)
	}
	highest := 0 - b.upper
	result.Message += fmt.Sprintf(" The highest return is %.6g.", highest)
	result.Remedies = []Remedy{{Limit: riskFreeLimit, Move: highest - riskFree, Reachable: &highest, Sufficient: true}}
	return nil
}
