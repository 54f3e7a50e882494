package search

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// A search may take seconds to its first master if its steps are in so many variables,
// or pick them from so many, or keep to a risk limit over so many gains.
const manyActive, manyTraded, manyGains = 256, 1024, 1 << 20

// mayBeLong reports whether first bounds are worth a pass or two of their own.
func (s *search) mayBeLong() bool {
	m := s.model
	limited := slices.ContainsFunc(m.Limits, func(l model.Limit) bool { return l.Kind == model.Risk && l.Rigid() })
	return !s.Meter.Subordinate() && s.bounds.Best == nil &&
		(m.Width() >= manyActive || len(m.Traded) >= manyTraded || limited && m.Data.Rows()*len(m.Traded) >= manyGains)
}

// fallBack looks for a portfolio that meets the limits among those that need no solve:
// today's holdings, nothing, and the blends of the two.
func (s *search) fallBack() {
	m := s.model
	today := s.Try(m.Guess())
	nothing := m.Clamp(m.Zero().Linear)
	if s.bounds.Best != nil || slices.Equal(nothing, today.Positions) {
		return
	}
	// By convexity, a limit holds wherever the line between its two violations is below zero.
	other, least, most := s.Try(nothing), 0.0, 1.0
	for _, l := range m.Limits {
		from, _ := m.Violation(l, today)
		to, _ := m.Violation(l, other)
		switch meetsToday, meetsOther := m.Meets(l, today), m.Meets(l, other); {
		case !l.Rigid(), meetsToday && meetsOther:
		case meetsOther:
			least = max(least, from/(from-min(to, 0)))
		case meetsToday:
			most = min(most, min(from, 0)/(min(from, 0)-to))
		default:
			return
		}
	}
	if s.bounds.Best == nil && least <= most {
		s.Try(m.Clamp(vector.Between(today.Positions, nothing, (least+most)/2)))
	}
}

// boundCoarsely proves a first lower bound, from a master whose cells are the two sides
// of each threshold at the best portfolio, or all scenarios if there is none.
func (s *search) boundCoarsely(ctx context.Context) {
	m, best := s.model, s.bounds.Best
	if len(m.Terms()) == 0 || m.Curved() || m.Objective.Minimised().Deviation.Squared() {
		return // the first master is no dearer
	}
	if _, ratio := m.Objective.(model.Ratio); ratio {
		return // so few cells let the risk vanish, which bounds no ratio
	}
	at, coarse := master.Place{Positions: m.Guess()}, make(partition.Set)
	defer coarse.Release()
	for _, t := range m.Terms() {
		if coarse[t.Part] = partition.Coarsest(t.Data); best != nil {
			partition.Splitting{}.Refine(coarse[t.Part], master.TrueCut(best, t), 0)
		}
	}
	if best != nil {
		at.MoveTo(m, best)
	}
	relaxed, err := master.New(m, coarse).Solve(ctx, s.Policy[0], at, nil)
	if err == nil && !relaxed.IsRay && m.Reach(relaxed.Positions) <= m.Objective.Horizon() {
		trace.Mark(ctx, trace.CoarseBound)
		s.raise(relaxed, m.Unmeasured(relaxed.Positions))
	}
}

// salvage makes the best of a search that has been stopped.
func (s *search) salvage() {
	if s.tryUntried(); s.Meter.Subordinate() {
		return
	}
	latest := s.latest
	if s.bounds.Best == nil {
		s.fallBack()
	}
	if latest != nil && s.model.Value(latest) == math.Inf(1) {
		s.blend(latest)
	}
}
