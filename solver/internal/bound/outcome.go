package bound

import "errors"

// The ways in which a search ends with its bounds apart, besides a [Ray] and its context.
var (
	ErrInfeasible     = errors.New("no portfolio meets the limits")
	ErrNoExcess       = errors.New("no portfolio has a positive excess return")
	ErrRiskless       = errors.New("a portfolio has a positive excess return and no positive risk")
	ErrImprecise      = errors.New("rounding keeps the bounds apart")
	ErrIterationLimit = errors.New("the iteration limit is reached")
)

// Ray is the outcome of a search that has found an unbounded direction: one in
// which the objective improves for ever, on all scenarios and within all limits.
type Ray struct {
	Direction []float64
	// Limit is the ratio that the direction approaches, or zero.
	Limit float64
}

func (*Ray) Error() string { return "the objective improves without end" }

// Unspent is the outcome of risk budgets that no portfolio meets.
type Unspent struct {
	// Riskless holds positions within the limits that have no positive risk. If it is
	// nil, the limits keep an instrument that has a share from being held.
	Riskless []float64
}

func (*Unspent) Error() string { return "no portfolio meets the risk budgets" }

// AsRay returns the ray that an outcome is, or nil.
func AsRay(outcome error) *Ray {
	ray, _ := errors.AsType[*Ray](outcome)
	return ray
}

// IsVerdict reports an outcome that says something of the model, other than a ray:
// neither a stop nor a fault.
func IsVerdict(outcome error) bool {
	return errors.Is(outcome, ErrInfeasible) || errors.Is(outcome, ErrNoExcess) || errors.Is(outcome, ErrRiskless) || errors.Is(outcome, ErrImprecise)
}
