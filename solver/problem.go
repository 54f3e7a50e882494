package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/measure"
)

// Problem says what to optimise and under which limits. Nothing is implied: an
// absent limit does not bind. Instruments are matched by name.
type Problem struct {
	Objective Objective
	// Risk is the risk in the objective. MaxReturn only reports it, and may
	// leave it zero.
	Risk Risk
	// RiskAversion is the positive price of risk under MaxUtility.
	RiskAversion float64
	// RiskFree is the return that MaxRatio takes off the numerator.
	RiskFree float64

	// RiskBudgets has each traded position's share of the risk under RiskBudget, in any
	// unit. An absent share is 1.
	RiskBudgets map[string]float64

	// Fixed positions are held, not traded. Every other instrument is traded.
	Fixed map[string]float64
	// Budget limits the sum of the traded positions.
	Budget Range
	// Bounds limits each traded position.
	Bounds Range
	// PositionBounds replaces, for one instrument, each side of Bounds that it sets.
	PositionBounds map[string]Range
	Linear         []LinearLimit
	RiskLimits     []RiskLimit

	// MinReturn is a floor on the expected gain, net of costs.
	MinReturn *float64
	// ExpectedReturns replaces an instrument's scenario mean in the return,
	// never in a risk.
	ExpectedReturns map[string]float64
	// MaxGross limits Σ|x| over the traded positions.
	MaxGross *float64

	// Current holds today's traded positions, zero where absent.
	Current map[string]float64
	// MaxTurnover limits Σ|x − current| over the traded positions.
	MaxTurnover *float64
	// CostRate times |x − current| is added to the loss in every scenario.
	CostRate float64
	// CostRates replaces CostRate for the instruments that it names.
	CostRates map[string]float64

	// MaxPositions limits how many traded positions are not zero.
	MaxPositions *int
	// MinPosition is the least magnitude of a traded position that is not zero.
	MinPosition float64
	// MinPositions replaces MinPosition for the instruments that it names.
	MinPositions map[string]float64
	// PositionCounts limit how many positions of a group are not zero.
	PositionCounts []PositionCount
	// MaxTrades and MinTrade are MaxPositions and MinPosition for x − current.
	MaxTrades *int
	MinTrade  float64
	// LotSizes makes a position a whole multiple of its lot.
	LotSizes map[string]float64
}

// PositionCount lets at most Max of some traded instruments be held.
type PositionCount struct {
	// Name is how results refer to the limit; "position_counts[k]" when empty.
	Name        string
	Instruments []string
	Max         int
}

// Objective is what a problem optimises.
type Objective int

// The objectives. Return is the expected gain, net of costs.
const (
	MinRisk    Objective = iota // least risk
	MaxReturn                   // most return
	MaxUtility                  // most return − RiskAversion × risk
	MaxRatio                    // most (return − RiskFree) / risk
	// RiskBudget is the least risk with Σ share × ln x ≥ 0, scaled to the Budget, or to 1.
	RiskBudget
)

// Range is a closed interval. A nil side does not bind.
type Range struct {
	Min, Max *float64
}

// sides returns the ends of the range, infinite where they do not bind.
func (r Range) sides() (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if r.Min != nil {
		lower = *r.Min
	}
	if r.Max != nil {
		upper = *r.Max
	}
	return lower, upper
}

// rangeOf is the inverse of sides.
func rangeOf(lower, upper float64) (r Range) {
	if !math.IsInf(lower, 0) {
		r.Min = &lower
	}
	if !math.IsInf(upper, 0) {
		r.Max = &upper
	}
	return r
}

// LinearLimit keeps Σ Terms[name] × position within a range. Fixed positions
// may appear in it.
type LinearLimit struct {
	// Name is how results refer to the limit; "linear[k]" when empty.
	Name  string
	Terms map[string]float64
	Range
}

// RiskLimit keeps a risk at or below Max.
type RiskLimit struct {
	// Name is how results refer to the limit; "risk_limits[k]" when empty.
	Name string
	Risk Risk
	Max  float64
}

// risks yields each risk of the problem with the field that holds it, the objective's first.
func (p Problem) risks(yield func(field string, r Risk) bool) {
	more := yield("risk", p.Risk)
	for k := 0; more && k < len(p.RiskLimits); k++ {
		more = yield(fmt.Sprintf("risk_limits[%d].risk", k), p.RiskLimits[k].Risk)
	}
}

// needsDense names a part of the problem that makes its masters quadratic, or is empty.
func (p Problem) needsDense() string {
	if p.Objective == RiskBudget {
		return "risk_budget"
	}
	for _, r := range p.risks {
		if slices.ContainsFunc(r.parts(), measure.Part.Bends) {
			return r.Measure.Traits().Key
		}
	}
	return ""
}
