package diagnose_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/diagnose"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/search"
)

func solve(ctx context.Context, b *bound.Bounds) error {
	return search.Solver{Policy: recovery.ForDense(0), Meter: new(progress.Meter)}.Close(ctx, b)
}

func TestAConflictLeavesOutBystandersAndGivesEachMove(t *testing.T) {
	inf := math.Inf(1)
	m := modeltest.LeastRisk(modeltest.Data(modeltest.Normal(9, 20, 3)...), measure.CVaR{}, 0.9, modeltest.LongOnly,
		modeltest.Limit(model.Linear, "bystander", -inf, 0.9, 0, 1, 0), modeltest.Limit(model.Linear, "floor", 1.25, inf, 1, 0, 0))
	report, err := diagnose.Conflict(t.Context(), solve, m, time.Minute)
	if err != nil || !slices.Equal(report.Conflict, []string{"bounds", "budget", "floor"}) || len(report.Remedies) != 3 {
		t.Fatalf("got %+v, %v", report, err)
	}
	for k, want := range []float64{-0.25, 0.25, -0.125} {
		if got := report.Remedies[k]; math.Abs(got.Move-want) > 1e-7 || !got.Sufficient {
			t.Errorf("got %+v, want a move of %v", got, want)
		}
	}
}

func TestAStepThatRunsOutOfTimeProvesNothing(t *testing.T) {
	m := modeltest.LeastRisk(modeltest.Data(modeltest.Normal(9, 20, 8)...), measure.CVaR{}, 0.9)
	m.Rules = model.NoRules(8)
	m.Rules.AddCount("max_positions", model.Positions, m.Traded, new(1))
	// Three positions would do, but that step never ends.
	slow := func(ctx context.Context, b *bound.Bounds) error {
		switch most := b.Model.Rules.Counts[0].Most; {
		case most == 3:
			<-ctx.Done()
			return ctx.Err()
		case most < 3:
			return bound.ErrInfeasible
		}
		b.Offer(b.Model.Evaluate(make([]float64, 8)))
		return nil
	}
	report, err := diagnose.Conflict(t.Context(), slow, m, time.Millisecond)
	if said := strings.Join(report.Warnings, " "); err != nil || len(report.Remedies) > 0 || !strings.Contains(said, "ran out of time") || strings.Contains(said, "rounding") {
		t.Errorf("got %+v, %v", report, err)
	}
}

func TestAConflictAmongManyBoundsTakesFewSolves(t *testing.T) {
	const d = 120
	sector := slices.Repeat([]float64{1, 0}, d/2)
	m := modeltest.LeastRisk(modeltest.Data(modeltest.Normal(9, 20, d)...), measure.CVaR{}, 0.9, modeltest.LongOnly,
		modeltest.Limit(model.Linear, "sector", 0.99, math.Inf(1), sector...))
	want := []string{"sector"}
	for j := range d {
		key := model.Key{Kind: model.PositionBounds, Name: fmt.Sprint("cap ", j)}
		if m.Upper[j], m.UpperKeys[j] = 1.9/d, key; sector[j] == 1 {
			want = append(want, key.Name)
		}
	}
	solves := 0
	report, err := diagnose.Conflict(t.Context(), func(ctx context.Context, b *bound.Bounds) error {
		solves++
		return solve(ctx, b)
	}, m, time.Minute)
	// Each of twelve remedies takes a solve or two.
	if err != nil || !slices.Equal(report.Conflict, want) || solves > 40 {
		t.Errorf("%d solves found %v, %v", solves, report.Conflict, err)
	}
}
