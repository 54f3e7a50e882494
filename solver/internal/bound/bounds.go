package bound

import (
	"context"
	"math"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Solver tightens bounds until they are done, starting from their best portfolio if
// they have one. Otherwise it returns an outcome of this package, the context's
// error or a fault.
type Solver func(ctx context.Context, b *Bounds) error

// Gap is the distance between bounds at which a solve is done.
type Gap struct {
	Relative, Absolute float64
}

// DefaultGap returns the gap that a model is solved to unless the user sets one.
func DefaultGap(m *model.Model) Gap {
	return Gap{tolerance.RelativeGap, tolerance.AbsoluteGap * m.Objective.NaturalSize(m)}
}

// Times returns the gap with both parts multiplied by a factor.
func (g Gap) Times(factor float64) Gap { return Gap{factor * g.Relative, factor * g.Absolute} }

// Bounds encloses the optimum of a model, and only ever tightens.
type Bounds struct {
	Model        *model.Model
	Gap          Gap
	Lower, Upper float64
	// Best is the portfolio behind Upper, and Proof is what is behind Lower. Either may be nil.
	Best  *model.Portfolio
	Proof *Proof
	// Face, if set, works out a face that holds every optimum.
	Face func(context.Context) *lp.Face
	// Enough, if set, reports that the bounds already answer the caller's question.
	Enough func() bool
	// Desist, if set, is asked before each of the dearer steps of recovery, and each return
	// from drift. It reports that the caller would rather have [ErrImprecise].
	Desist func() bool
	// Observe, if set, is called by a solver after each of its steps.
	Observe func()

	// contradicted reports that the bounds crossed by more than the gap, so that
	// rounding has the better of this problem.
	contradicted bool
	// doubted reports that what proved Lower has been contradicted elsewhere.
	doubted bool
	// overshoot is the highest lower bound that has been proved. It may be above Upper.
	overshoot float64
	// ceiling is a value just above Upper that no later Upper will exceed, though a tied
	// portfolio be preferred.
	ceiling float64
	// known is the lower bound that needs no search.
	known float64
}

// Proof is what a master's duals say of the model.
type Proof struct {
	// Duals has each limit's multiplier, and Reduced each position's reduced cost.
	Duals, Reduced []float64
	// Envelopes has each hinge's dual weights on the scenarios, if they were asked for.
	Envelopes map[*measure.Part][]float64
	// Curves has a function that gives the same for each curve.
	Curves map[*measure.Part]func() []float64
}

// Weight returns the magnitude of a limit's multiplier, or one for the objective.
func (p *Proof) Weight(limit int) float64 {
	if limit == model.InObjective {
		return 1
	}
	return math.Abs(p.Duals[limit])
}

// New returns the bounds that are known without a search.
func New(m *model.Model, g Gap) *Bounds {
	b := &Bounds{Model: m, Gap: g, Lower: math.Inf(-1), Upper: math.Inf(1), ceiling: math.Inf(1), overshoot: math.Inf(-1)}
	if e, direct := m.Objective.(model.Direct); direct && e.Deviation != nil && e.Constant == 0 && e.Cost == 0 && vector.Largest(e.Linear) == 0 {
		// No deviation is negative, which zero multipliers prove.
		b.Lower, b.Proof = 0, &Proof{Duals: make([]float64, len(m.Limits)), Reduced: make([]float64, len(m.Lower))}
	}
	b.known = b.Lower
	return b
}

// Raise takes a proven lower bound, and reports whether it is the best so far.
func (b *Bounds) Raise(lower float64) bool {
	if !(lower > b.Lower) {
		return false
	}
	b.Lower, b.overshoot, b.doubted = min(lower, b.Upper), max(b.overshoot, lower), false
	return true
}

// Offer takes a portfolio, and reports whether it meets every limit.
func (b *Bounds) Offer(p *model.Portfolio) bool {
	value := b.value(p)
	if b.crosses(b.Lower, value) && b.gainsByTolerance(b.Lower, p, value) {
		return false
	}
	// Closed bounds have no use for a portfolio that lies outside them by the tolerance on its limits.
	if value < b.Upper && (!b.Closed() || b.honest(value) || b.crosses(b.Lower, value)) {
		b.take(p, value)
	}
	return value < math.Inf(1)
}

// value returns a portfolio's value as an upper bound. Where its mean loss and its deviation
// so nearly cancel that their rounding is more than the default gap, it is charged for that.
func (b *Bounds) value(p *model.Portfolio) float64 {
	value := b.Model.Value(p)
	if e, direct := b.Model.Objective.(model.Direct); direct && e.Deviation != nil {
		if doubt := tolerance.Rounding * e.Weight * p.Deviation(e.Deviation); !b.Within(value, value+doubt, DefaultGap(b.Model)) {
			return value + doubt
		}
	}
	return value
}

// gainsByTolerance reports that what a portfolio breaks of its limits, at their
// multipliers, is enough to put its value below a lower bound.
func (b *Bounds) gainsByTolerance(lower float64, p *model.Portfolio, value float64) bool {
	if b.Proof == nil {
		return false
	}
	m, gain := b.Model, 0.0
	for k, l := range m.Limits {
		if beyond, _ := m.Violation(l, p); l.Rigid() && beyond > 0 {
			gain += b.Proof.Weight(k) * beyond
		}
	}
	return !b.crosses(m.Objective.Weaken(m, lower, gain, p), value)
}

// Prefer takes a portfolio in place of the best one if the two are tied and the
// bounds stay closed, and reports whether it did.
func (b *Bounds) Prefer(p *model.Portfolio) bool {
	value := b.value(p)
	tied := value <= b.Upper || value <= b.ceiling && b.Within(b.Lower, value, b.Gap)
	if tied = tied && b.honest(value) && value < math.Inf(1); tied {
		b.take(p, value)
	}
	return tied
}

// honest reports a value that is not below the lower bound, as that of a portfolio is which
// has gained by the tolerance on its limits.
func (b *Bounds) honest(value float64) bool {
	return value >= b.Lower || b.Within(value, b.Lower, Gap{tolerance.InteriorPoint, 0})
}

func (b *Bounds) take(p *model.Portfolio, value float64) {
	b.contradicted = b.contradicted || b.crosses(b.Lower, value)
	b.Upper, b.Best = max(value, b.Lower), p
	allowance := tolerance.Tie * math.Abs(b.Upper)
	if _, direct := b.Model.Objective.(model.Direct); direct {
		allowance += DefaultGap(b.Model).Absolute / 2
	}
	b.ceiling = min(b.ceiling, b.Upper+allowance)
}

// crosses reports a lower bound that is above a portfolio's value by more than the
// gap. A smaller crossing comes from the tolerance on the portfolio's limits.
func (b *Bounds) crosses(lower, upper float64) bool {
	return lower > upper && !b.Within(upper, lower, DefaultGap(b.Model)) && !b.Within(upper, lower, b.Gap)
}

// Contradict notes that the lower bound has been contradicted elsewhere. A higher one that
// is proved later does not rest on it, and stands.
func (b *Bounds) Contradict() { b.doubted = true }

// Contradicted reports that the lower bound is not to be trusted. A portfolio that was
// found before it does not show that if it is lower only by the tolerance on its limits.
func (b *Bounds) Contradicted() bool {
	return b.contradicted || b.doubted || b.crosses(b.overshoot, b.Upper) && !b.gainsByTolerance(b.overshoot, b.Best, b.Upper)
}

// Withdraw gives up the lower bound if a portfolio has contradicted it, and reports
// whether one has.
func (b *Bounds) Withdraw() bool {
	if b.contradicted = b.Contradicted(); b.contradicted {
		b.Lower, b.Proof = b.known, nil
	}
	if b.contradicted && b.Best != nil {
		b.Upper = b.value(b.Best)
	}
	return b.contradicted
}

// Riskless reports that a ratio has met a portfolio that makes it infinite.
func (b *Bounds) Riskless() bool {
	_, ratio := b.Model.Objective.(model.Ratio)
	return ratio && b.Best != nil && b.Model.Value(b.Best) <= 0
}

// Closed reports that the bounds meet within the gap.
func (b *Bounds) Closed() bool { return b.Within(b.Lower, b.Upper, b.Gap) }

// Done reports that there is nothing left for a solver to do.
func (b *Bounds) Done() bool { return b.Closed() || b.Riskless() || b.Enough != nil && b.Enough() }

// Outcome returns what a solver returns for bounds that are done.
func (b *Bounds) Outcome() error {
	if b.Riskless() {
		return ErrRiskless
	}
	return nil
}

// Desists asks Desist, if it is set.
func (b *Bounds) Desists() bool { return b.Desist != nil && b.Desist() }

// Notify calls Observe, if it is set.
func (b *Bounds) Notify() {
	if b.Observe != nil {
		b.Observe()
	}
}

// Within reports whether two values of the objective are within a gap, judged in
// the user's units.
func (b *Bounds) Within(lower, upper float64, g Gap) bool {
	x, y := b.Model.Objective.Reported(lower), b.Model.Objective.Reported(upper)
	width := math.Abs(x - y)
	return width < math.Inf(1) && width <= max(g.Absolute, g.Relative*max(math.Abs(x), math.Abs(y)))
}
