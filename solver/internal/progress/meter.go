package progress

import (
	"context"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/recovery"
)

// Phase is the kind of work that a solve is doing.
type Phase int

// The phases. Searches made on behalf of branching or diagnosis count as part of it.
const (
	Approaching Phase = iota + 1
	Refining
	Branching
	Diagnosing
)

// Meter is the state of one solve. The zero Meter has no limit and tells nobody.
type Meter struct {
	// Limit is the most iterations, or zero. Notify, if set, is called by Report.
	Limit  int
	Notify func()

	Phase Phase
	// Iterations counts the masters; Handovers, those that the dense engine left to HiGHS.
	Iterations, Handovers int
	// Nodes counts those of the user's own branch and bound that have been solved.
	Nodes int
	// Cells and Engine describe the last master of the user's own problem.
	Cells  int
	Engine recovery.Engine
}

// Proceed enters a phase, unless it is time to stop.
func (m *Meter) Proceed(ctx context.Context, phase Phase) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if phase != Approaching && m.Phase != Diagnosing {
		if m.Limit > 0 && m.Iterations >= m.Limit {
			return bound.ErrIterationLimit
		}
		m.Iterations++
	}
	m.Enter(phase)
	return nil
}

// Enter enters a phase, unless the work is on behalf of a later one.
func (m *Meter) Enter(phase Phase) {
	if !m.Subordinate() || phase > m.Phase {
		m.Phase = phase
	}
}

// Subordinate reports that continuous searches now serve branching or diagnosis.
func (m *Meter) Subordinate() bool { return m.Phase >= Branching }

// Report tells the caller of the present state.
func (m *Meter) Report() {
	if m.Notify != nil {
		m.Notify()
	}
}
