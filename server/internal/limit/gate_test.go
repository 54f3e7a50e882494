package limit

import (
	"context"
	"errors"
	"math"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/tailopt/tailopt/server/internal/fault"
)

func limitOf(err error) string {
	if e, ok := errors.AsType[*fault.Error](err); ok {
		return e.Metadata["limit"]
	}
	return ""
}

func TestDefaultsAdmitWhatUsersBring(t *testing.T) {
	limits := Limits{}.WithDefaults()
	if err := errors.Join(limits.CheckShape(100_000_000, 1000), limits.CheckShape(1_000_000, 10_000), limits.CheckMemory(64<<20)); err != nil {
		t.Error(err)
	}
	if limitOf(limits.CheckMemory(1<<50)) != "max_memory_bytes" {
		t.Errorf("the default memory limit, %d bytes, is not this machine's", limits.MaxMemoryBytes)
	}
}

func TestShapesAreRefusedJustPastEachLimit(t *testing.T) {
	limits := Limits{MaxRows: 100, MaxColumns: 10, MaxSetBytes: 4000}
	for _, test := range []struct {
		rows    int64
		columns int
		want    string
	}{{100, 5, ""}, {50, 10, ""}, {101, 1, "max_rows"}, {1, 11, "max_columns"}, {51, 10, "max_set_bytes"}, {math.MaxInt64, 10, "max_rows"}} {
		if got := limitOf(limits.CheckShape(test.rows, test.columns)); got != test.want {
			t.Errorf("%d × %d: refused by %q, want %q", test.rows, test.columns, got, test.want)
		}
	}
}

func TestLeasesShareTheMemory(t *testing.T) {
	gate := NewGate(Limits{MaxMemoryBytes: 100})
	a, b := gate.Lease(""), gate.Lease("")
	if err := errors.Join(a.Grow(60), b.Grow(40)); err != nil {
		t.Fatal(err)
	}
	for _, bytes := range []int64{1, math.MaxInt64, -1} {
		if limitOf(b.Grow(bytes)) != "max_memory_bytes" {
			t.Errorf("a full gate gave %d bytes more", bytes)
		}
	}
	a.Finish(10)
	if err := b.Grow(50); err != nil {
		t.Error(err)
	}
	a.Release()
	a.Release()
	if got := gate.Usage().MemoryBytes; got != 90 {
		t.Errorf("%d bytes are held, want 90", got)
	}
}

func TestAJobWaitsForMemoryAndThenForATurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate := NewGate(Limits{MaxMemoryBytes: 100, MaxSolves: 1})
		if _, err := gate.Await(t.Context(), "", 101); limitOf(err) != "max_memory_bytes" {
			t.Errorf("a job that can never fit: %v", err)
		}
		uploading := gate.Lease("")
		running, err := gate.Await(t.Context(), "", 10)
		if err := errors.Join(err, uploading.Grow(80)); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		admitted := make(chan error, 2)
		for _, ctx := range []context.Context{ctx, t.Context()} {
			go func() {
				_, err := gate.Await(ctx, "", 40)
				admitted <- err
			}()
		}
		synctest.Wait()
		uploading.Release()
		synctest.Wait()
		cancel()
		if err := <-admitted; !errors.Is(err, context.Canceled) {
			t.Errorf("with no turn free, the first to return got %v", err)
		}
		running.Release()
		if err := <-admitted; err != nil || gate.Usage() != (Usage{MemoryBytes: 40, Running: 1}) {
			t.Errorf("error %v, usage %+v", err, gate.Usage())
		}
	})
}

func TestOneOwnerCannotTakeAllTheMemory(t *testing.T) {
	gate := NewGate(Limits{MaxMemoryBytes: 100, MaxOwnerMemoryBytes: 60})
	first, second := gate.Lease("ann"), gate.Lease("ann")
	if err := errors.Join(first.Grow(40), second.Grow(20), gate.Lease("bob").Grow(30)); err != nil {
		t.Fatal(err)
	}
	for _, err := range []error{second.Grow(1), gate.CheckMemory(61)} {
		if limitOf(err) != "max_owner_memory_bytes" {
			t.Errorf("past the owner's limit: %v", err)
		}
	}
	first.Release()
	if err := second.Grow(40); err != nil {
		t.Error(err)
	}
}

// Each letter of a script is a call of that owner arriving, and each capital the end of the owner's
// oldest running call.
func TestOwnersTakeFairTurns(t *testing.T) {
	for name, test := range map[string]struct {
		limits                   Limits
		script, started, refused string
	}{
		"one owner gets no spare turn":             {Limits{MaxSolves: 2}, "aaaaA", "aaa", ""},
		"another starts at once, but only once":    {Limits{MaxSolves: 2}, "aaaabb", "aab", ""},
		"a spare turn is not handed on":            {Limits{MaxSolves: 2}, "aaaabA", "aab", ""},
		"spare turns run out":                      {Limits{MaxSolves: 2}, "aabcde", "aabc", ""},
		"the owner with fewest goes first":         {Limits{MaxSolves: 4}, "aaaaaabbbAA", "aaaabb", ""},
		"equals go round":                          {Limits{MaxSolves: 1}, "aaabbbcccABCABC", "abcabcab", ""},
		"an owner's limit leaves turns for others": {Limits{MaxSolves: 4, MaxOwnerSolves: 2}, "aaabbbA", "aabba", ""},
		"a full queue keeps a share for others":    {Limits{MaxSolves: 1, MaxQueue: 4}, "aaaaaabbbb", "ab", "ab"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				gate := NewGate(test.limits)
				ctx, cancel := context.WithCancel(t.Context())
				var mu sync.Mutex
				var started, refused string
				ends := map[string]chan struct{}{}
				for _, letter := range strings.Split(test.script, "") {
					owner := strings.ToLower(letter)
					if ends[owner] == nil {
						ends[owner] = make(chan struct{})
					}
					end := ends[owner]
					if letter != owner {
						end <- struct{}{}
						synctest.Wait()
						continue
					}
					go func() {
						lease := gate.Lease(owner)
						defer lease.Release()
						err := lease.Start(ctx, func() {})
						mu.Lock()
						if err == nil {
							started += owner
						} else if limitOf(err) == "max_queue" {
							refused += owner
						}
						mu.Unlock()
						if err == nil {
							select {
							case <-end:
							case <-ctx.Done():
							}
						}
					}()
					synctest.Wait()
				}
				if started != test.started || refused != test.refused {
					t.Errorf("started %q and refused %q, want %q and %q", started, refused, test.started, test.refused)
				}
				cancel()
				synctest.Wait()
				if left := len(gate.waiting) + len(gate.queued) + len(gate.rota.held); left > 0 || gate.Usage() != (Usage{}) {
					t.Errorf("%d owners are remembered, and %+v is held", left, gate.Usage())
				}
			})
		})
	}
}
