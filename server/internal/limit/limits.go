package limit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"sort"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// Limits is server.Limits, which documents the fields.
type Limits struct {
	MaxRows         int
	MaxColumns      int
	MaxSetBytes     int64
	MaxMemoryBytes  int64
	MaxSolves       int
	MaxQueue        int
	MaxMessageBytes int
	IdleTimeout     time.Duration

	MaxOwnerSolves      int
	MaxOwnerMemoryBytes int64
	MaxSolveTime        time.Duration
}

// WithDefaults fills in each limit that is zero.
func (l Limits) WithDefaults() Limits {
	if l.MaxMemoryBytes == 0 {
		l.MaxMemoryBytes = machineMemory() / 5 * 4
	}
	l.MaxRows = cmp.Or(l.MaxRows, 1_000_000_000)
	l.MaxColumns = cmp.Or(l.MaxColumns, 20_000)
	l.MaxSetBytes = cmp.Or(l.MaxSetBytes, 1<<40)
	l.MaxSolves = cmp.Or(l.MaxSolves, max(4, runtime.GOMAXPROCS(0)))
	l.MaxQueue = cmp.Or(l.MaxQueue, 256)
	l.MaxMessageBytes = cmp.Or(l.MaxMessageBytes, 16<<20)
	l.IdleTimeout = cmp.Or(l.IdleTimeout, 5*time.Minute)
	l.MaxOwnerSolves = min(cmp.Or(l.MaxOwnerSolves, l.MaxSolves), l.MaxSolves)
	l.MaxOwnerMemoryBytes = min(cmp.Or(l.MaxOwnerMemoryBytes, l.MaxMemoryBytes), l.MaxMemoryBytes)
	return l
}

// Check reports whether the limits make sense.
func (l Limits) Check() error {
	if min(l.MaxRows, l.MaxColumns, l.MaxSolves, l.MaxQueue, l.MaxMessageBytes, l.MaxOwnerSolves) < 0 ||
		min(l.MaxSetBytes, l.MaxMemoryBytes, l.MaxOwnerMemoryBytes) < 0 || min(l.IdleTimeout, l.MaxSolveTime) < 0 {
		return errors.New("a limit cannot be negative")
	}
	return nil
}

// CheckShape refuses a scenario set of dense doubles that is too large.
func (l Limits) CheckShape(rows int64, columns int) error {
	if err := l.CheckCounts(rows, columns); err != nil {
		return err
	}
	return l.CheckSetBytes(rows, columns, 8*rows*int64(columns))
}

// CheckCounts refuses too many scenarios or instruments. Once it has passed,
// 16 × rows × columns cannot overflow.
func (l Limits) CheckCounts(rows int64, columns int) error {
	switch {
	case columns > l.MaxColumns:
		return fault.Exhausted("max_columns", "%d instruments are more than the %d allowed", columns, l.MaxColumns)
	case rows > int64(l.MaxRows):
		return fault.Exhausted("max_rows", "%d scenarios are more than the %d allowed", rows, l.MaxRows)
	case columns > 0 && rows > math.MaxInt64/16/int64(columns):
		return l.CheckSetBytes(rows, columns, -1)
	}
	return nil
}

// CheckSetBytes refuses a scenario set whose values take too many bytes. A
// negative number is one that has overflowed.
func (l Limits) CheckSetBytes(rows int64, columns int, bytes int64) error {
	if bytes < 0 || bytes > l.MaxSetBytes {
		return fault.Exhausted("max_set_bytes", "%d scenarios of %d instruments take more than the %s allowed",
			rows, columns, size(l.MaxSetBytes))
	}
	return nil
}

// CheckMemory refuses work that would not fit even on an idle server.
func (l Limits) CheckMemory(bytes int64) error { return l.checkMemory(bytes, "") }

// CheckWork is CheckMemory for scenarios that take some bytes, and the workspace that
// goes with their shape. Its refusal says what shapes would fit.
func (l Limits) CheckWork(rows, columns int, bytes int64, workspace func(rows, columns int) int64) error {
	need := func(n, d int) int64 {
		if n == rows && d == columns {
			return bytes + workspace(n, d)
		}
		return int64(float64(bytes)*float64(n)/float64(rows)*float64(d)/float64(columns)) + workspace(n, d)
	}
	exceeds := func(n, d int) bool { return l.CheckMemory(need(n, d)) != nil }
	if !exceeds(rows, columns) {
		return nil
	}
	var fitting []string
	if n := sort.Search(rows, func(n int) bool { return exceeds(n+1, columns) }); n > 0 {
		fitting = append(fitting, fmt.Sprintf("%d scenarios of these instruments", n))
	}
	if d := sort.Search(columns, func(d int) bool { return exceeds(rows, d+1) }); d > 0 {
		fitting = append(fitting, fmt.Sprintf("%d instruments on these scenarios", d))
	}
	advice := ""
	if fitting != nil {
		advice = "; about " + strings.Join(fitting, ", or ") + " would fit"
	}
	return l.checkMemory(need(rows, columns), advice)
}

func (l Limits) checkMemory(bytes int64, advice string) error {
	if bytes < 0 || bytes > l.MaxMemoryBytes {
		return fault.Exhausted("max_memory_bytes", "the call needs %s of memory, more than the %s allowed%s",
			size(bytes), size(l.MaxMemoryBytes), advice)
	}
	if bytes > l.MaxOwnerMemoryBytes {
		return fault.Exhausted("max_owner_memory_bytes", "the call needs %s of memory, more than the %s allowed to one owner%s",
			size(bytes), size(l.MaxOwnerMemoryBytes), advice)
	}
	return nil
}

// TimeLeft returns what remains of a time limit. Even a job that is out of time
// gets a moment to evaluate its best positions.
func TimeLeft(limit, spent time.Duration) time.Duration {
	return max(limit-spent, min(limit, time.Second))
}

// WithinTime runs work that has computed for spent already, and ends its context
// at MaxSolveTime. Work that has no answer by then fails with that limit's name.
func (l Limits) WithinTime(ctx context.Context, spent time.Duration, work func(context.Context) error) error {
	if l.MaxSolveTime == 0 {
		return work(ctx)
	}
	capped, cancel := context.WithTimeout(ctx, TimeLeft(l.MaxSolveTime, spent))
	defer cancel()
	err := work(capped)
	if errors.Is(err, context.DeadlineExceeded) && capped.Err() != nil && ctx.Err() == nil {
		return fault.Exhausted("max_solve_time", "the work had no answer after the %v allowed", l.MaxSolveTime)
	}
	return err
}

func size(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
