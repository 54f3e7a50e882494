package libhighs

import (
	"context"
	"fmt"
	"math"
	"runtime"
)

// callFailed is the status of a C call that failed; the others are success and
// success with a warning.
const callFailed = -1

// Status is how a solve ended.
type Status int32

// The statuses that callers tell apart, numbered as in HiGHS. Any other means that
// it gave up.
const (
	Optimal               Status = 7
	Infeasible            Status = 8
	UnboundedOrInfeasible Status = 9
	Unbounded             Status = 10
)

// Solution is the outcome of a solve. Its figures are set only if it is Optimal.
type Solution struct {
	Status Status
	// Objective is the value at Columns. Bound is the proven lower bound, which
	// differs from it only for a mixed-integer model.
	Objective, Bound float64
	Columns          []float64
	// RowDuals has the change in the objective for each unit by which a row's
	// binding side is raised.
	RowDuals []float64
	// Ray is a direction of endless descent, if it was asked for and is known.
	Ray []float64
}

// Session is one HiGHS instance and its model, for use by one goroutine. Changes
// take effect at the next Solve, which starts from the last basis and reports any
// that HiGHS refused.
//
// The instance lives on a thread of its own from creation to destruction, because
// HiGHS keeps its scheduler in thread-local storage. A session sets no time limit
// in HiGHS, whose clocks add up over solves: use the context.
type Session struct {
	// Watch, if set, is called from within Solve as a mixed-integer search goes on.
	Watch func(Event)
	// Rays asks for the Ray of an unbounded linear model.
	Rays bool

	lib           *library
	columns, rows int
	discrete      bool
	changes       []change
	work          chan func(highs uintptr)
	listener      *listener
	destroyed     chan struct{}
	// err ends the session: a refused change, or the cancellation of a solve.
	err       error
	abandoned bool
}

// change is a C call that waits for the next solve.
type change struct {
	what  string
	apply func(highs uintptr) int32
}

// Open starts a session, which takes the model over. Close it when done.
func Open(model *Model) (*Session, error) {
	lib, err := load()
	if err != nil {
		return nil, err
	}
	if model.Columns() == 0 {
		model.AddColumn(0, 0, 0) // or HiGHS would call the model empty, and not check its rows
	}
	if err := model.check(); err != nil {
		return nil, err
	}
	s := &Session{
		lib: lib, columns: model.Columns(), rows: model.Rows(), discrete: len(model.integers) > 0,
		work: make(chan func(uintptr), 1), listener: newListener(lib, model.Columns()), destroyed: make(chan struct{}),
	}
	s.Set("output_flag", false)
	s.Set("threads", 1)
	s.Set("small_matrix_value", smallestEntry)
	s.Set("mip_rel_gap", 0.0)
	s.Set("mip_abs_gap", 0.0)
	s.change("the callback", s.listener.attach)
	s.change("the model", func(highs uintptr) int32 { return model.pass(lib, highs) })
	go s.serve()
	return s, nil
}

func (s *Session) serve() {
	defer close(s.destroyed)
	defer s.listener.release()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	highs := s.lib.create()
	defer s.lib.destroy(highs)
	for job := range s.work {
		job(highs)
	}
}

// Close frees the instance. After a cancelled solve it does not wait for that:
// the instance frees itself as soon as HiGHS lets go.
func (s *Session) Close() {
	close(s.work)
	if !s.abandoned {
		<-s.destroyed
	}
}

func (s *Session) change(what string, apply func(highs uintptr) int32) {
	s.changes = append(s.changes, change{what, apply})
}

// Set sets a HiGHS option to a bool, a number or a string. The gaps of a
// mixed-integer search start at zero.
func (s *Session) Set(option string, value any) {
	s.change(fmt.Sprintf("%s = %v", option, value), func(highs uintptr) int32 {
		return s.lib.set(highs, option, value)
	})
}

// Tune is Set for an option that only affects speed. An older HiGHS that lacks the
// option does without.
func (s *Session) Tune(option string, value any) {
	s.change(option, func(highs uintptr) int32 { return max(0, s.lib.set(highs, option, value)) })
}

// SetCost changes the cost of a column.
func (s *Session) SetCost(column int, cost float64) {
	s.change("a cost", func(highs uintptr) int32 {
		if !(math.Abs(cost) < infinity) {
			return callFailed
		}
		return s.lib.setCost(highs, int32(column), cost)
	})
}

// AddRow adds the constraint lower ≤ Σ values[k] × column[columns[k]] ≤ upper.
func (s *Session) AddRow(lower, upper float64, columns []int, values []float64) {
	row := NewModel(ByRow)
	row.AddRow(lower, upper)
	for k, column := range columns {
		row.Put(column, values[k])
	}
	s.rows++
	s.change("a new row", func(highs uintptr) int32 {
		if row.check() != nil {
			return callFailed
		}
		return s.lib.addRow(highs, lower, upper, int32(len(row.value)), row.index, row.value)
	})
}

// Forget drops the basis, so that the next solve starts cold.
func (s *Session) Forget() { s.change("a fresh start", s.lib.clearSolver) }

// Solve optimises the model. When the context ends it returns the context's error
// at once. After any error the session can only be closed.
func (s *Session) Solve(ctx context.Context) (*Solution, error) {
	if s.err == nil {
		s.err = ctx.Err()
	}
	if s.err != nil {
		return nil, s.err
	}
	var (
		solution *Solution
		err      error
		done     = make(chan struct{})
	)
	changes, rows, rays := s.changes, s.rows, s.Rays
	s.changes = nil
	s.work <- func(highs uintptr) {
		defer close(done)
		solution, err = s.run(highs, changes, rows, rays)
	}
	// Until the solve is seen to end, any way out of here abandons it.
	s.abandoned = true
	defer func() {
		if s.abandoned {
			close(s.listener.stop)
		}
	}()
	for {
		select {
		case event := <-s.listener.events:
			if s.Watch != nil {
				s.Watch(event)
			}
		case <-done:
			s.abandoned, s.err = false, err
			return solution, err
		case <-ctx.Done():
			s.err = ctx.Err()
			return nil, s.err
		}
	}
}

// run is the part of Solve that happens on the instance's thread.
func (s *Session) run(highs uintptr, changes []change, rows int, rays bool) (*Solution, error) {
	for i, c := range changes {
		if c.apply(highs) == callFailed {
			return nil, fmt.Errorf("%w: it refused %s", ErrModel, c.what)
		}
		changes[i] = change{} // lets the model's memory go before the long wait
	}
	if s.listener.stopped() {
		return nil, context.Canceled
	}
	s.listener.bound = math.Inf(-1)
	s.lib.run(highs) // a failure shows in the model's status
	solution := &Solution{Status: Status(s.lib.modelStatus(highs))}
	if solution.Status == Unbounded && rays {
		found, ray := int32(0), make([]float64, s.columns)
		if s.lib.primalRay(highs, &found, ray) != callFailed && found != 0 {
			solution.Ray = ray
		}
	}
	if solution.Status != Optimal {
		return solution, nil
	}
	solution.Columns, solution.RowDuals = make([]float64, s.columns), make([]float64, rows)
	s.lib.getSolution(highs, solution.Columns, nil, nil, solution.RowDuals)
	solution.Objective = s.lib.objective(highs)
	solution.Bound = solution.Objective
	if s.discrete && s.lib.doubleInfo(highs, "mip_dual_bound", &solution.Bound) == callFailed {
		solution.Bound = math.Inf(-1)
	}
	return solution, nil
}

func (l *library) set(highs uintptr, option string, value any) int32 {
	switch value := value.(type) {
	case bool:
		if value {
			return l.setBool(highs, option, 1)
		}
		return l.setBool(highs, option, 0)
	case int:
		return l.setInt(highs, option, int32(value))
	case float64:
		return l.setDouble(highs, option, value)
	case string:
		return l.setString(highs, option, value)
	}
	return callFailed
}
