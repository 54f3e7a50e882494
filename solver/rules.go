package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/lp"
)

// rules are the limits on the traded positions that make a model discrete.
type rules struct {
	most  int       // positions that are not zero; negative if any number
	least float64   // magnitude of such a position
	lots  []float64 // by column; zero if any size
}

// under returns the rules that are kept, or nil if none is.
func (r *rules) under(kept map[string]bool) *rules {
	if r == nil {
		return nil
	}
	out := &rules{most: -1, lots: make([]float64, len(r.lots))}
	if kept[maxPositionsLimit] {
		out.most = r.most
	}
	if kept[minPositionLimit] {
		out.least = r.least
	}
	if kept[lotSizesLimit] {
		out.lots = r.lots
	}
	if !out.switches() && lp.Largest(out.lots) == 0 {
		return nil
	}
	return out
}

// switches reports whether the rules tell a zero position from others, which a
// mixed-integer program can only do between finite bounds.
func (r *rules) switches() bool { return r.most >= 0 || r.least > 0 }

// held counts the traded positions that are not zero.
func (m *model) held(positions []float64) (count int) {
	for _, j := range m.traded {
		if positions[j] != 0 {
			count++
		}
	}
	return count
}

// allow reports whether positions keep to the rules.
func (r *rules) allow(m *model, positions []float64) bool {
	for _, j := range m.traded {
		size := math.Abs(positions[j])
		if size > 0 && size < r.least*(1-feasibility) {
			return false
		}
		if lots := size / r.lots[j]; r.lots[j] > 0 && math.Abs(lots-math.Round(lots)) > feasibility*max(lots, 1) {
			return false
		}
	}
	return r.most < 0 || m.held(positions) <= r.most
}

// continuous returns the model without its rules.
func (m *model) continuous() *model {
	out := m.clone()
	out.rules = nil
	return out
}

// near returns the continuous model over the portfolios that make the same
// discrete choices as the given positions, once those are rounded to the rules.
func (m *model) near(positions []float64) *model {
	r, out := m.rules, m.continuous()
	heaviest := slices.SortedStableFunc(slices.Values(m.traded), func(a, b int) int {
		return cmp.Compare(m.importance(b, positions[b]), m.importance(a, positions[a]))
	})
	for rank, j := range heaviest {
		x := positions[j]
		lower, upper := math.Inf(-1), math.Inf(1)
		switch {
		case r.most >= 0 && rank >= r.most, math.Abs(x) < r.least/2, x == 0 && r.switches():
			lower, upper = 0, 0
		case r.lots[j] > 0:
			lots := max(math.Round(math.Abs(x)/r.lots[j]), math.Ceil(r.least/r.lots[j]-feasibility))
			lower = math.Copysign(lots*r.lots[j], x) + 0
			if clamped := min(max(lower, m.lower[j]), m.upper[j]); math.Abs(clamped-lower) <= feasibility*r.lots[j] {
				lower = clamped
			}
			upper = lower
		case r.least > 0 && x > 0:
			lower = r.least
		case r.least > 0:
			upper = -r.least
		}
		out.lower[j], out.upper[j] = max(m.lower[j], lower), min(m.upper[j], upper)
	}
	return out
}

// importance ranks a position by what it would take to do without it.
func (m *model) importance(j int, position float64) float64 {
	switch {
	case forced(m.lower[j], m.upper[j]) > 0:
		return math.Inf(1)
	case m.budgeted || m.scenarios.Deviations()[j] == 0:
		return math.Abs(position)
	}
	return math.Abs(position) * m.scenarios.Deviations()[j]
}
