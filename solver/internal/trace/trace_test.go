package trace_test

import (
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/trace"
)

func TestPathsAreRecordedOnlyUnderTheirContext(t *testing.T) {
	ctx, paths := trace.With(t.Context())
	trace.Mark(t.Context(), trace.Band)
	last := trace.All[len(trace.All)-1]
	trace.Mark(ctx, last)
	if got := paths.Reached(); !slices.Equal(got, []trace.Path{last}) {
		t.Errorf("got %v", got)
	}
}
