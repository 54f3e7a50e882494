package limit

import (
	"strings"
	"testing"
)

func TestARefusalSaysWhatWouldFit(t *testing.T) {
	limits := Limits{MaxMemoryBytes: 100_000, MaxOwnerMemoryBytes: 100_000}
	workspace := func(rows, _ int) int64 { return 20 * int64(rows) }
	if err := limits.CheckWork(1000, 10, 80_000, workspace); err != nil {
		t.Errorf("a call that just fits: %v", err)
	}
	// Each scenario takes 8 × 20 + 20 bytes; each instrument, 8,000 beside the 20,000.
	const want = "about 555 scenarios of these instruments, or 10 instruments on these scenarios would fit"
	if err := limits.CheckWork(1000, 20, 160_000, workspace); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}
