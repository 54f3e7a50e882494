package solver

import "time"

// Options says how to solve and when to stop. The zero value is the default.
type Options struct {
	Method Method
	Engine Engine
	// RelativeGap and AbsoluteGap define optimal: upper − lower is at most
	// max(AbsoluteGap, RelativeGap × the larger magnitude). They default to 1e-7
	// and to the rounding level of the data.
	RelativeGap, AbsoluteGap *float64
	// TimeLimit stops the solve with its best answer so far. Zero is no limit.
	TimeLimit time.Duration
	// IterationLimit does the same after so many masters. Zero is no limit.
	IterationLimit int
	// WarmStart holds positions to start from, zero where absent. They need not
	// be feasible.
	WarmStart map[string]float64
	// Envelope asks for Result.Envelopes.
	Envelope bool
	// Brief spares the work of breaking ties, and of the result's contributions, tail,
	// warnings and RiskBefore.
	Brief bool
	// Progress is called, on the solving goroutine, after each step.
	// It must return quickly.
	Progress func(Progress)
}

// method returns the method that the options select.
func (o Options) method() Method {
	if o.Method == AutoMethod {
		return Band
	}
	return o.Method
}

// engineFor returns the engine that the options select for a problem.
func (o Options) engineFor(problem Problem) Engine {
	switch {
	case o.Engine != AutoEngine:
		return o.Engine
	case o.method() == Band || problem.needsDense() != "":
		return Dense
	case o.method() == Aggregation:
		return Simplex
	}
	return Barrier
}

// Method is a way to choose the partitions of the scenarios.
type Method int

// The methods.
const (
	AutoMethod  Method = iota // Band
	Band                      // get close, then single out the scenarios near the threshold
	Aggregation               // Jakobsons (2016), section 2.3
	Primal                    // the full LP
	Dual                      // the dual of the full LP
)

// Engine is a way to solve masters.
type Engine int

// The engines.
const (
	AutoEngine Engine = iota // Dense for Band, with HiGHS in reserve; HiGHS for the other methods
	Dense                    // the built-in interior-point method
	Simplex                  // HiGHS's simplex
	Barrier                  // HiGHS's interior-point method
)

// Progress is the state of a solve after one step.
type Progress struct {
	// Iteration counts the masters solved.
	Iteration int
	Phase     Phase
	// LowerBound and UpperBound enclose the optimum, in the objective's own sign
	// and units, and only tighten. One that is not known yet is infinite.
	LowerBound, UpperBound float64
	// PartitionSize counts the cells of the master.
	PartitionSize int
	// Nodes counts those that a discrete problem's branch and bound has solved.
	Nodes   int
	Elapsed time.Duration
	// Positions is the best portfolio so far, in the order of the matrix's
	// columns, or nil. It is never modified, and the receiver must not modify it.
	Positions []float64
}

// Phase is the kind of work that a solve is doing.
type Phase int

// The phases.
const (
	Approaching Phase = iota + 1 // Newton steps toward the optimum
	Refining                     // masters on ever finer partitions
	Branching                    // the search among discrete choices
	Diagnosing                   // explaining an infeasible or unbounded problem
)

// Sweep chooses the points of a frontier. Exactly one field is set.
type Sweep struct {
	// Points spaces so many return floors evenly, from the return of the least
	// risky portfolio to the highest return that can be reached.
	Points int
	// Returns lists the return floors.
	Returns []float64
	// Levels lists the levels of the objective's risk.
	Levels []float64
	// MaxPositions lists values of Problem.MaxPositions.
	MaxPositions []int
}

// Point is one solved problem of a frontier.
type Point struct {
	// Index counts from zero, of Count points.
	Index, Count int
	// MinReturn, Level or MaxPositions is what the sweep set for this point. The first of
	// Sweep.Points has no floor.
	MinReturn, Level *float64
	MaxPositions     *int
	Result           *Result
}
