package libhighs

import (
	"context"
	"errors"
	"math"
	"testing"

	"go.uber.org/goleak"

	"github.com/tailopt/tailopt/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func mustOpen(t *testing.T, model *Model) *Session {
	t.Helper()
	testenv.NeedHiGHS(t)
	session, err := Open(model)
	if err != nil {
		t.Fatal(err)
	}
	return session
}

// least returns the model: minimise x subject to entry × x ≥ side.
func least(entry, side float64) *Model {
	model := NewModel(ByRow)
	x := model.AddColumn(1, 0, math.Inf(1))
	model.AddRow(side, math.Inf(1))
	model.Put(x, entry)
	return model
}

func TestChangesApplyToTheNextSolve(t *testing.T) {
	session := mustOpen(t, least(2, 6))
	defer session.Close()
	expect := func(objective, dual float64) {
		t.Helper()
		got, err := session.Solve(t.Context())
		if err != nil || got.Status != Optimal || got.Objective != objective || got.RowDuals[0] != dual {
			t.Fatalf("got %+v and %v, want objective %g and dual %g", got, err, objective, dual)
		}
	}
	expect(3, 0.5)
	session.SetCost(0, 4)
	expect(12, 2)
	session.AddRow(5, math.Inf(1), []int{0}, []float64{1})
	expect(20, 0)
	session.Set("no_such_option", 1)
	if _, err := session.Solve(t.Context()); !errors.Is(err, ErrModel) {
		t.Errorf("got %v, want the option refused", err)
	}
}

func TestSmallEntriesAreKept(t *testing.T) {
	session := mustOpen(t, least(1e-10, 1))
	defer session.Close()
	if got, err := session.Solve(t.Context()); err != nil || math.Abs(got.Objective/1e10-1) > 1e-12 {
		t.Errorf("got %+v and %v, want 1e10", got, err)
	}
}

func TestValuesThatHiGHSWouldMisreadAreRefused(t *testing.T) {
	testenv.NeedHiGHS(t)
	for name, model := range map[string]*Model{
		"an entry that is not a number": least(math.NaN(), 1),
		"a huge entry":                  least(1e15, 1),
		"a side that is not a number":   least(1, math.NaN()),
		"a side taken for infinite":     least(1, -1e20),
	} {
		if _, err := Open(model); !errors.Is(err, ErrModel) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if err := least(1, 1).Reserve(math.MaxInt32); !errors.Is(err, ErrModel) {
		t.Errorf("too many entries: got %v", err)
	}
}

func TestCancellationDoesNotWaitForHiGHS(t *testing.T) {
	session := mustOpen(t, least(1, 1))
	ctx, cancel := context.WithCancel(t.Context())
	release := make(chan struct{})
	session.change("a phase that ignores interrupts", func(uintptr) int32 {
		cancel()
		<-release
		return 0
	})
	if _, err := session.Solve(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
	session.Close()
	close(release)
	<-session.destroyed
}

// A market split problem (Cornuéjols and Dawande 1999) of this size keeps branch
// and bound busy for hours, so the instance ends only if the interrupt reaches it.
func TestCancellationInterruptsHiGHS(t *testing.T) {
	const rows, items = 6, 50
	model := NewModel(ByRow)
	for range items {
		model.AddInteger(0, 1)
	}
	for i := range rows {
		model.AddRow(1237, 1237)
		for j := range items {
			model.Put(j, math.Floor(100*math.Abs(math.Mod(1e4*math.Sin(float64(i*items+j)), 1))))
		}
		model.Put(model.AddColumn(1, 0, math.Inf(1)), 1)
	}
	session := mustOpen(t, model)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	session.Watch = func(Event) { cancel() }
	if _, err := session.Solve(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
	session.Close()
	<-session.destroyed
}
