package progress_test

import (
	"errors"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/progress"
)

func TestOnlyTheMastersOfTheProblemCountTowardItsLimit(t *testing.T) {
	meter := progress.Meter{Limit: 2}
	for _, phase := range []progress.Phase{progress.Approaching, progress.Branching, progress.Approaching, progress.Refining} {
		if err := meter.Proceed(t.Context(), phase); err != nil {
			t.Fatal(err)
		}
	}
	if err := meter.Proceed(t.Context(), progress.Refining); !errors.Is(err, bound.ErrIterationLimit) || meter.Phase != progress.Branching {
		t.Errorf("got %v in phase %d", err, meter.Phase)
	}
	meter.Enter(progress.Diagnosing)
	if err := meter.Proceed(t.Context(), progress.Refining); err != nil || meter.Iterations != 2 {
		t.Errorf("in a diagnosis: got %v after %d", err, meter.Iterations)
	}
}
