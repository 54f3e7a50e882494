package limit

import (
	"cmp"
	"errors"
	"runtime"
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
	return l
}

// Check reports whether the limits make sense.
func (l Limits) Check() error {
	if min(l.MaxRows, l.MaxColumns, l.MaxSolves, l.MaxQueue, l.MaxMessageBytes) < 0 ||
		min(l.MaxSetBytes, l.MaxMemoryBytes) < 0 || l.IdleTimeout < 0 {
		return errors.New("a limit cannot be negative")
	}
	return nil
}

// CheckShape refuses a scenario set that is too large. Once it has passed,
// 8 × rows × columns cannot overflow.
func (l Limits) CheckShape(rows int64, columns int) error {
	switch {
	case columns > l.MaxColumns:
		return fault.Exhausted("max_columns", "%d instruments are more than the %d allowed", columns, l.MaxColumns)
	case rows > int64(l.MaxRows):
		return fault.Exhausted("max_rows", "%d scenarios are more than the %d allowed", rows, l.MaxRows)
	case columns > 0 && rows > l.MaxSetBytes/8/int64(columns):
		return fault.Exhausted("max_set_bytes", "%d scenarios of %d instruments take more than the %s allowed",
			rows, columns, size(l.MaxSetBytes))
	}
	return nil
}

// CheckMemory refuses work that would not fit even on an idle server.
func (l Limits) CheckMemory(bytes int64) error {
	if bytes < 0 || bytes > l.MaxMemoryBytes {
		return fault.Exhausted("max_memory_bytes", "the call needs %s of memory, more than the %s allowed",
			size(bytes), size(l.MaxMemoryBytes))
	}
	return nil
}

func size(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
