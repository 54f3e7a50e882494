package solver

import "time"

// Result is the answer to a problem. Every figure is recomputed from Positions
// on all scenarios.
type Result struct {
	Status Status
	// StoppedBy says what ended a Feasible or NoSolution solve.
	StoppedBy Stop
	// Message explains any status but Optimal in a sentence.
	Message  string
	Warnings []string

	// Objective is nil when there are no Positions.
	Objective *float64
	// LowerBound and UpperBound enclose the optimum, in the objective's own sign
	// and units. One that is not known is infinite.
	LowerBound, UpperBound float64

	// Positions has every instrument, in the order of the matrix's columns, or
	// is empty when no portfolio that meets the limits is known.
	Positions []Position
	// Risk is Problem.Risk of the positions. MaxReturn without one reports the
	// risk of its first risk limit, and nil if it has none.
	Risk *float64
	// RiskBefore is the same risk of the fixed and current positions, or nil
	// when there are none.
	RiskBefore *float64
	// Return is the expected gain, net of Cost.
	Return, Cost float64
	// Limits has each limit of the problem, position bounds last.
	Limits []LimitReport
	// Tail lists the scenarios that add most to Risk, at most twenty.
	Tail []TailScenario
	// Envelopes holds, on request, the dual weights behind the proven bound: one
	// for the risk in the objective, if any, then one for each risk limit.
	Envelopes []Envelope

	// Conflict names, for an infeasible problem, limits that cannot all hold,
	// although they can without any one of them.
	Conflict []string
	// Remedies says how far single limits of the Conflict must move.
	Remedies []Remedy
	// Direction is, for an unbounded problem, a trade that can be repeated
	// without end. Its largest entry has magnitude one; zeros are left out.
	Direction []Position

	// Method and Engine are those that solved the last master.
	Method Method
	Engine Engine
	// Iterations counts the masters; Handovers, those that Dense left to HiGHS.
	Iterations, Handovers int
	PartitionSize         int
	// Nodes counts those that a discrete problem's branch and bound has solved.
	Nodes   int
	Elapsed time.Duration
}

// Status says what kind of answer a result is.
type Status int

// The statuses.
const (
	Optimal    Status = iota + 1 // the bounds meet within the gap
	Feasible                     // stopped early, with positions that meet every limit
	NoSolution                   // stopped early, without positions
	Infeasible                   // no positions meet the limits
	Unbounded                    // the objective has no best value
	Imprecise                    // rounding kept the bounds apart; they still hold
)

// Stop is what ended a solve early.
type Stop int

// The reasons to stop early. The zero Stop is none.
const (
	StopRequested  Stop = iota + 1 // the context was cancelled
	TimeLimit                      // Options.TimeLimit, or the context's deadline
	IterationLimit                 // Options.IterationLimit
)

// Position is the holding of one instrument.
type Position struct {
	Name  string
	Value float64
	// RiskContribution is the position's Euler share of Result.Risk, its trading
	// cost included. The shares sum to the risk.
	RiskContribution float64
	// Fixed reports that the position was held, not traded.
	Fixed bool
}

// LimitReport is the state of one limit at the returned positions.
type LimitReport struct {
	// Name is the user's name for a linear limit, risk limit or count, else the key of the
	// problem file: "budget", "min_return", "max_gross", "max_turnover",
	// "max_positions", "max_trades", and "bounds.NAME" or "position_bounds.NAME".
	Name  string
	Value float64
	Range
	// Slack is the distance from Value to the nearer side, and zero if it binds.
	Slack float64
	// ShadowPrice is the change in the objective for each unit by which the
	// binding side is raised. It is nil unless the result is Optimal and the
	// problem continuous.
	ShadowPrice *float64
}

// TailScenario is a scenario that drives the risk.
type TailScenario struct {
	Row  int
	Loss float64
	// Weight is the scenario's probability under the risk envelope.
	Weight float64
}

// Envelope is a reweighting of the scenarios under which the expected loss of
// any portfolio is at most its risk. For a measure with a target or paths, the weights
// have any sum, and apply to the loss with its target, centred if the risk is.
type Envelope struct {
	// Limit names the risk limit, and is empty for the objective.
	Limit string
	// Weights has one probability for each scenario.
	Weights []float64
}

// Remedy is the least move of one limit that settles a conflict.
type Remedy struct {
	Limit string
	// Move is added to the side at fault: positive raises a maximum, negative
	// lowers a minimum.
	Move float64
	// Reachable is that side after the move: for a risk limit, the least risk
	// that can be reached. It is nil for "bounds", which move together.
	Reachable *float64
	// Sufficient reports that the move makes the whole problem feasible.
	// Otherwise it settles this conflict, and another remains.
	Sufficient bool
}
