package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/bundle"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// A search may take seconds to its first master if its steps are in so many variables,
// or pick them from so many, or go without a band over so many gains, by choice or under a risk limit.
const manyActive, manyTraded, manyGains = 256, 1024, 1 << 20

// mayBeLong reports whether first bounds are worth a pass or two of their own.
func (s *search) mayBeLong() bool {
	m := s.model
	limited := slices.ContainsFunc(m.Limits, func(l model.Limit) bool { return l.Kind == model.Risk && l.Rigid() })
	switch {
	case s.Meter.Subordinate() || s.bounds.Best != nil:
		return false
	case m.Width() >= manyActive || len(m.Traded) >= manyTraded:
		return true
	}
	return m.Data.Rows()*len(m.Traded) >= manyGains && (s.Method != Band || limited && (m.Curved() || !newton.Suits(m)))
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

// boundCoarsely proves a first lower bound from a master that sees each risk as it is at
// the best portfolio, or else the last: a hinge by the two sides of its threshold, and a
// curve or a variance by its tangent. So few cells may let a risk vanish, which bounds no ratio.
func (s *search) boundCoarsely(ctx context.Context) {
	m, centre := s.model, cmp.Or(s.bounds.Best, s.latest)
	if d := m.Objective.Minimised().Deviation; d.IsVariance() {
		byTangents := d.With([]measure.Part{{Weight: d.Parts[0].Weight, Form: measure.CutSquare{}}})
		m = m.With(m.Objective.Map(func(e model.Expression) model.Expression {
			e.Deviation = byTangents
			return e
		}))
		centre = m.Evaluate(centre.Positions)
	}
	if len(m.Terms()) == 0 && !m.Curved() || m.Budgets() != nil {
		return // the first master is no dearer, or needs every position held
	}
	var at master.Place
	at.MoveTo(m, centre)
	coarse := halves(m, centre)
	defer coarse.Release()
	var tangents *bundle.Set
	if m.Curved() {
		tangents = bundle.Tangents(ctx, m, centre)
	}
	relaxed, err := master.New(m, coarse).WithCuts(tangents).Solve(ctx, s.Policy[0], at, nil)
	if err != nil || relaxed.IsRay || m.Reach(relaxed.Positions) > m.Objective.Horizon() {
		return
	}
	trace.Mark(ctx, trace.CoarseBound)
	solution := m.Unmeasured(relaxed.Positions)
	if tangents != nil {
		relaxed.Record()
		solution = relaxed.Evaluate() // the rounding in a cut depends on the curve's reading
	}
	s.raise(relaxed, solution)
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
