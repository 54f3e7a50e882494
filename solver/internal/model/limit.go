package model

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Kind says what a limit is on.
type Kind int

// The kinds. The first three set bounds, the next five are [Limit]s, and the rest are [Rules].
const (
	Fixed          Kind = iota // a position that is held, not traded
	CommonBounds               // each traded position
	PositionBounds             // one traded position
	Budget                     // the sum of the traded positions
	Linear                     // any weighted sum of positions
	Return                     // the expected gain
	Exposure                   // a distance: gross exposure or turnover
	Risk                       // a risk
	Cardinality                // how many positions are held, or traded
	MinSize                    // the least size of one
	LotSizes                   // whole lots
)

// Key is one of the user's limits, by the name that results give it.
type Key struct {
	Kind Kind
	Name string
}

// Limit keeps an expression between two sides.
type Limit struct {
	Key
	Expression
	Lower, Upper float64
	// Slack is how far each side moves for each unit of an [Elastic] objective.
	Slack float64
}

// Rigid reports that the limit has no elastic slack.
func (l Limit) Rigid() bool { return l.Slack == 0 }

// OnLoss reports that the limit is in the units of a loss, not of a position.
func (l Limit) OnLoss() bool { return l.Kind == Risk || l.Kind == Return }

// scale returns what the limit measures of a portfolio whose positions and loss
// are of the given sizes.
func (l Limit) scale(position, loss float64) float64 {
	switch {
	case l.OnLoss():
		return loss
	case l.Kind == Exposure:
		return position
	}
	return position * vector.Largest(l.Linear)
}

// Order returns the natural size of what a limit measures.
func (m *Model) Order(l Limit) float64 {
	return max(l.scale(m.Size.single, m.Size.AmpleLoss()), lp.FiniteSize(l.Lower, l.Upper))
}

// scaleAt is scale at a portfolio.
func (m *Model) scaleAt(l Limit, p *Portfolio) float64 {
	largest := 0.0
	for _, j := range m.Traded {
		if size := math.Abs(p.Positions[j]); size > largest {
			largest = size
		}
	}
	if l.OnLoss() { // a portfolio of cash has a size too
		return max(m.grossAgainst(p, l.Deviation), p.unit*largest*m.Size.typical)
	}
	return l.scale(largest, 0)
}

// Violation returns how far a portfolio is beyond a limit, negative if it is
// within, and how much of that is put down to rounding.
func (m *Model) Violation(l Limit, p *Portfolio) (beyond, allowed float64) {
	value, terms := l.At(p)
	own := m.scaleAt(l, p)
	if p.IsDirection() {
		return max(lp.Recede(l.Lower)-value, value-lp.Recede(l.Upper)), tolerance.Feasibility*terms + tolerance.FeasibilityFloor*own
	}
	natural := m.Order(l)
	allowed = tolerance.Feasibility*terms + tolerance.FeasibilityFloor*min(own, natural)
	return max(l.Lower-value, value-l.Upper), min(allowed, tolerance.FeasibilityCeiling*natural)
}

// Meets reports whether a portfolio meets a limit, to rounding.
func (m *Model) Meets(l Limit, p *Portfolio) bool {
	beyond, allowed := m.Violation(l, p)
	return beyond <= allowed
}

// MeetsPlainLimits reports whether positions meet the rigid limits that need no
// pass to check: all but those on risk.
func (m *Model) MeetsPlainLimits(positions []float64) bool { return m.KeepsPlainLimits(positions, 1) }

// KeepsPlainLimits is MeetsPlainLimits with only a share of what is put down to rounding.
func (m *Model) KeepsPlainLimits(positions []float64, share float64) bool {
	p := m.Unmeasured(positions)
	return !slices.ContainsFunc(m.Limits, func(l Limit) bool {
		if l.Kind == Risk || !l.Rigid() {
			return false
		}
		beyond, allowed := m.Violation(l, p)
		return !(beyond <= share*allowed)
	})
}

// AlwaysMeets reports a limit that no trade can move, and that holds to rounding.
func (m *Model) AlwaysMeets(l Limit) bool {
	if !l.Rigid() || l.Kind == Exposure || l.Cost != 0 && m.Costs != nil || len(l.Deviation.parts()) > 0 || l.Deviation != nil && l.Deviation.Costs != nil {
		return false
	}
	positions := slices.Clone(m.Lower)
	for j := range positions {
		if m.Lower[j] != m.Upper[j] {
			if positions[j] = m.Size.Ample; l.Linear[j] != 0 {
				return false
			}
		}
	}
	return m.Meets(l, m.Unmeasured(positions))
}

// Blend returns the positions nearest to outside, on the way from inside, that
// convexity shows to meet every limit. It returns nil if that is no gain on either.
func (m *Model) Blend(inside, outside *Portfolio) []float64 {
	const leastShare = 1e-3
	share := 1.0
	for _, l := range m.Limits {
		if l.Rigid() && !m.Meets(l, outside) {
			over, _ := m.Violation(l, outside)
			under, _ := m.Violation(l, inside)
			share = min(share, max(-under, 0)/(over+max(-under, 0)))
		}
	}
	if share < leastShare || share == 1 {
		return nil
	}
	return m.Clamp(vector.Between(inside.Positions, outside.Positions, share))
}

// Implied returns a clone in which the infinite bounds that a rigid limit makes
// finite are filled in.
func (m *Model) Implied() *Model {
	out := m.Clone()
	for range 2 {
		for _, l := range m.Limits {
			switch {
			case !l.Rigid() || l.Kind == Risk || l.Cost != 0 && m.Costs != nil:
			case l.Kind == Exposure:
				for _, j := range m.Traded {
					if d := l.Distance; d.Rates[j] > 0 && d.Basis.Row(j, len(m.Lower)) == nil {
						out.fill(j, d.Centre[j]-l.Upper/d.Rates[j], d.Centre[j]+l.Upper/d.Rates[j])
					}
				}
			default:
				out.implyFrom(l)
			}
		}
	}
	return out
}

// Spans returns how far a bound must allow for each position to be from a solution.
// Package collinear leaves no flat direction that reaches beyond Distant. So a long
// move is one of a position that the limits stop within that, or one that offsets it.
func (m *Model) Spans() []float64 {
	implied, guess, spans := m.Implied(), m.Guess(), make([]float64, len(m.Lower))
	widest := 0.0 // in units of Distant
	for j := range spans {
		spans[j] = implied.Upper[j] - implied.Lower[j]
		near := 0.0 // one side is enough, since two legs of a trade may each stop it one way
		for _, room := range []float64{guess[j] - implied.Lower[j], implied.Upper[j] - guess[j]} {
			if room <= m.Distant(j) {
				near += room
			}
		}
		widest = max(widest, near/m.Distant(j))
	}
	for j := range spans {
		spans[j] = min(spans[j], min(tolerance.Offsetting*widest, 1)*m.Distant(j))
	}
	return spans
}

// implyFrom bounds each term of a linear limit, after the others have done their worst.
func (m *Model) implyFrom(l Limit) {
	var least, most extreme
	for j, a := range l.Linear {
		least.add(min(times(a, m.Lower[j]), times(a, m.Upper[j])))
		most.add(max(times(a, m.Lower[j]), times(a, m.Upper[j])))
	}
	for _, j := range m.Traded {
		if a := l.Linear[j]; a != 0 {
			lower := (l.Lower - most.without(max(a*m.Lower[j], a*m.Upper[j]), 1)) / a
			upper := (l.Upper - least.without(min(a*m.Lower[j], a*m.Upper[j]), -1)) / a
			m.fill(j, min(lower, upper), max(lower, upper))
		}
	}
}

func (m *Model) fill(j int, lower, upper float64) {
	if math.IsInf(m.Lower[j], 0) {
		m.Lower[j] = lower
	}
	if math.IsInf(m.Upper[j], 0) {
		m.Upper[j] = upper
	}
}

// times returns a × bound, which is zero for a zero even if the bound is infinite.
func times(a, bound float64) float64 {
	if a == 0 {
		return 0
	}
	return a * bound
}

// extreme is a sum whose infinite terms all have one sign.
type extreme struct {
	finite   vector.Sum
	infinite int
}

func (e *extreme) add(term float64) {
	if math.IsInf(term, 0) {
		e.infinite++
	} else {
		e.finite.Add(1, term)
	}
}

// without returns the sum of the other terms.
func (e extreme) without(term float64, sign int) float64 {
	if math.IsInf(term, 0) {
		e.infinite--
	} else {
		e.finite.Add(-1, term)
	}
	if e.infinite > 0 {
		return math.Inf(sign)
	}
	return e.finite.Value()
}
