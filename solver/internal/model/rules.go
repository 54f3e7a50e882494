package model

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Rules are the limits on the traded positions that make a model discrete.
type Rules struct {
	Most  int       // positions that are not zero; negative if any number
	Least float64   // magnitude of such a position
	Lots  []float64 // by column; zero if any size
}

// Keys returns the rules that are set.
func (r *Rules) Keys() (keys []Key) {
	if r == nil {
		return nil
	}
	if r.Most >= 0 {
		keys = append(keys, Key{MaxPositions, "max_positions"})
	}
	if r.Least > 0 {
		keys = append(keys, Key{MinPosition, "min_position"})
	}
	if vector.Largest(r.Lots) > 0 {
		keys = append(keys, Key{LotSizes, "lot_sizes"})
	}
	return keys
}

// Keeping returns the rules that are kept, or nil if none is.
func (r *Rules) Keeping(kept map[Key]bool) *Rules {
	var out *Rules
	for _, key := range r.Keys() {
		if !kept[key] {
			continue
		}
		if out == nil {
			out = &Rules{Most: -1, Lots: make([]float64, len(r.Lots))}
		}
		if key.Kind == MaxPositions {
			out.Most = r.Most
		}
		if key.Kind == MinPosition {
			out.Least = r.Least
		}
		if key.Kind == LotSizes {
			out.Lots = r.Lots
		}
	}
	return out
}

// Switches reports whether the rules tell a zero position from others, which a
// mixed-integer program can only do between finite bounds.
func (r *Rules) Switches() bool { return r.Most >= 0 || r.Least > 0 }

// allow reports whether positions keep to the rules.
func (r *Rules) allow(m *Model, positions []float64) bool {
	for _, j := range m.Traded {
		size := math.Abs(positions[j])
		if size > 0 && size < r.Least*(1-tolerance.Feasibility) {
			return false
		}
		if lots := size / r.Lots[j]; r.Lots[j] > 0 && math.Abs(lots-math.Round(lots)) > tolerance.Integrality*max(lots, 1) {
			return false
		}
	}
	return r.Most < 0 || m.Held(positions) <= r.Most
}

// Held counts the traded positions that are not zero.
func (m *Model) Held(positions []float64) (count int) {
	for _, j := range m.Traded {
		if positions[j] != 0 {
			count++
		}
	}
	return count
}

// Continuous returns a clone without the rules.
func (m *Model) Continuous() *Model {
	out := m.Clone()
	out.Rules = nil
	return out
}
