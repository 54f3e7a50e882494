package solver

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/lp"
)

const (
	defaultRelativeGap = 1e-7
	// rounding is the default absolute gap, relative to the size of the objective.
	rounding = 1e-11
	epsilon  = 0x1p-53
)

// gap is the distance between bounds at which a solve is done.
type gap struct {
	relative, absolute float64
}

func (m *model) defaultGap() gap {
	objective, size := m.objective, m.loss
	switch {
	case m.elastic || m.excess != nil:
		size = 1
	case objective.spread != nil && objective.spread.variance:
		size = objective.weight * m.loss * m.loss / 100
		if m.maximise {
			size += m.loss
		}
	default:
		size *= max(objective.weight, 1)
	}
	return gap{defaultRelativeGap, rounding * size}
}

// bounds encloses the optimum of a model, and only ever tightens.
type bounds struct {
	model        *model
	gap          gap
	lower, upper float64
	// best is the portfolio behind upper, or nil; proof is what is behind lower.
	best  *portfolio
	proof *proof
	// contradicted reports that the bounds crossed by more than the gap, so that
	// rounding has the better of this problem.
	contradicted bool
}

// proof is what a master's duals say of the model.
type proof struct {
	duals, reduced []float64
	// envelopes has each hinge's dual weights on the scenarios, if asked for.
	envelopes map[*hinge][]float64
}

func newBounds(m *model, g gap) *bounds {
	b := &bounds{model: m, gap: g, lower: math.Inf(-1), upper: math.Inf(1)}
	if e := m.objective; e.spread != nil && m.excess == nil && e.constant == 0 && e.cost == 0 && lp.Largest(e.linear) == 0 {
		// No deviation is negative, which zero multipliers prove.
		b.lower, b.proof = 0, &proof{duals: make([]float64, len(m.limits)), reduced: make([]float64, len(m.lower))}
	}
	return b
}

// raise takes a proven lower bound, and reports whether it is the best so far.
func (b *bounds) raise(lower float64) bool {
	if lower <= b.lower {
		return false
	}
	b.cross(lower, b.upper, b.best)
	b.lower = min(lower, b.upper)
	return true
}

// offer takes a portfolio, and reports whether it meets every limit.
func (b *bounds) offer(p *portfolio) bool {
	value := b.model.value(p)
	if value < b.upper {
		b.cross(b.lower, value, p)
		b.upper, b.best = max(value, b.lower), p
	}
	return value < math.Inf(1)
}

// cross notes a lower bound that is above a portfolio's value by more than
// rounding explains.
func (b *bounds) cross(lower, upper float64, p *portfolio) {
	if lower <= upper || b.within(upper, lower, b.model.defaultGap()) || b.within(upper, lower, b.gap) {
		return
	}
	b.contradicted = b.contradicted || !b.model.isLoss() || lower-upper > 4*epsilon*b.model.grossLoss(p.positions)
}

// isLoss reports that the objective is in the units of a loss.
func (m *model) isLoss() bool {
	return !m.elastic && m.excess == nil && (m.objective.spread == nil || !m.objective.spread.variance)
}

// withdraw gives up a lower bound that a portfolio has contradicted.
func (b *bounds) withdraw() {
	b.lower, b.upper, b.proof = math.Inf(-1), b.model.value(b.best), nil
}

// riskless reports that a ratio has met a portfolio that makes it infinite.
func (b *bounds) riskless() bool {
	return b.model.excess != nil && b.best != nil && b.model.value(b.best) <= 0
}

func (b *bounds) closed() bool { return b.within(b.lower, b.upper, b.gap) }

// within reports whether two values of the objective are within a gap, judged
// in the user's units.
func (b *bounds) within(lower, upper float64, g gap) bool {
	x, y := b.model.reported(lower), b.model.reported(upper)
	width := math.Abs(x - y)
	return width < math.Inf(1) && width <= max(g.absolute, g.relative*max(math.Abs(x), math.Abs(y)))
}

// reported returns the bounds in the objective's own sign and units.
func (b *bounds) reported() (lower, upper float64) {
	lower, upper = b.model.reported(b.lower), b.model.reported(b.upper)
	if b.model.maximise {
		return upper, lower
	}
	return lower, upper
}
