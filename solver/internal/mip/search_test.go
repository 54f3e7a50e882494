package mip_test

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/mip"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/search"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// continuous uses the dense engine alone.
func continuous(ctx context.Context, b *bound.Bounds, start newton.Start, meter *progress.Meter) error {
	return search.Solver{Policy: recovery.ForDense(0), Meter: meter}.CloseFrom(ctx, b, start)
}

func solve(ctx context.Context, m *model.Model, meter *progress.Meter) (*bound.Bounds, error) {
	b := bound.New(m, bound.DefaultGap(m))
	return b, mip.Solver{Continuous: continuous, Meter: meter}.CloseFrom(ctx, b, newton.Start{})
}

func few(of measure.Measure, rows, columns, most int, options ...modeltest.Option) *model.Model {
	gains := modeltest.Normal(1, rows, columns)
	for _, row := range gains {
		for j := range row {
			row[j] += 0.2
		}
	}
	m := modeltest.LeastRisk(modeltest.Data(gains...), of, 0.9, options...)
	m.Rules = model.NoRules(columns)
	m.Rules.AddCount("max_positions", model.Positions, m.Traded, &most)
	return m
}

// enumerate returns the least value over every set of so many names.
func enumerate(t *testing.T, m *model.Model, most int) float64 {
	least := math.Inf(1)
	for set := range uint(1) << len(m.Traded) {
		if bits.OnesCount(set) != most {
			continue
		}
		part := m.Continuous()
		for k, j := range m.Traded {
			if set>>k&1 == 0 {
				part.Lower[j], part.Upper[j] = 0, 0
			}
		}
		b := bound.New(part, bound.DefaultGap(part))
		if err := continuous(t.Context(), b, newton.Start{}, new(progress.Meter)); err != nil {
			t.Fatal(err)
		}
		least = min(least, b.Upper)
	}
	return least
}

func TestTheSearchAgreesWithEnumeration(t *testing.T) {
	for name, c := range map[string]struct {
		model   *model.Model
		simplex bool
	}{
		"CVaR":                  {few(measure.CVaR{}, 300, 9, 3, modeltest.LongOnly), true},
		"hedges without bounds": {few(measure.Expectile{}, 300, 9, 3, modeltest.Hedge), true},
		"a ratio":               {few(measure.CVaR{}, 300, 9, 3, modeltest.LongOnly, modeltest.BestRatio), true},
		"variance":              {few(measure.Variance{}, 300, 9, 3, modeltest.LongOnly), false},
	} {
		t.Run(name, func(t *testing.T) {
			want, meter := enumerate(t, c.model, 3), new(progress.Meter)
			ctx, paths := trace.With(t.Context())
			b, err := solve(ctx, c.model, meter)
			if err != nil || meter.Nodes == 0 || b.Lower > want*(1+1e-9) || math.Abs(b.Upper/want-1) > 2e-7 {
				t.Errorf("[%v, %v] and %v after %d nodes, want %v", b.Lower, b.Upper, err, meter.Nodes, want)
			}
			if slices.Contains(paths.Reached(), trace.SimplexNode) != c.simplex {
				t.Errorf("it took the paths %v", paths.Reached())
			}
		})
	}
}

func TestTheFirstPortfoliosAreNearlyTheBest(t *testing.T) {
	m, all := few(measure.CVaR{}, 1000, 16, 4, modeltest.LongOnly), new(progress.Meter)
	best, err := solve(t.Context(), m, all)
	if err != nil {
		t.Fatal(err)
	}
	early, err := solve(t.Context(), m, &progress.Meter{Limit: 60})
	if !errors.Is(err, bound.ErrIterationLimit) || early.Lower > best.Upper || early.Upper > 1.001*best.Upper {
		t.Errorf("[%v, %v] and %v after 60 of %d solves, and the optimum is %v", early.Lower, early.Upper, err, all.Iterations, best.Upper)
	}
}

func TestAFewHedgesAreFoundAmongVeryMany(t *testing.T) {
	const columns = 1100
	gains := modeltest.Normal(2, 80, columns)
	for _, row := range gains {
		row[0] = row[700] - row[1050] + 0.01*row[0]
	}
	m := modeltest.LeastRisk(modeltest.Data(gains...), measure.CVaR{}, 0.9, modeltest.Hedge)
	for _, j := range m.Traded {
		m.Lower[j], m.Upper[j] = -2, 2
	}
	m.Rules = model.NoRules(columns)
	m.Rules.AddCount("max_positions", model.Positions, m.Traded, new(2))
	b, err := solve(t.Context(), m, &progress.Meter{Limit: 80})
	if x := b.Best.Positions; math.Abs(x[700]+1) > 0.05 || math.Abs(x[1050]-1) > 0.05 {
		t.Errorf("the two legs are %v and %v, after %v", x[700], x[1050], err)
	}
}

func TestTheNumberOfCoresChangesNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, of := range []measure.Measure{measure.CVaR{}, measure.Variance{}} {
		var runs [][]float64
		for _, cores := range []int{1, 5} {
			runtime.GOMAXPROCS(cores)
			meter := &progress.Meter{Limit: 300}
			b, _ := solve(t.Context(), few(of, 200, 20, 5, modeltest.Hedge), meter)
			runs = append(runs, append([]float64{float64(meter.Nodes), b.Lower, b.Upper}, b.Best.Positions...))
		}
		if !slices.Equal(runs[0], runs[1]) || runs[0][0] < 50 {
			t.Errorf("nodes, bounds and positions:\n%v on one core\n%v on five", runs[0], runs[1])
		}
	}
}

func TestACountBoundsWhatItsPositionsCanAddUpTo(t *testing.T) {
	m := few(measure.CVaR{}, 50, 200, 10, modeltest.LongOnly)
	m.Upper = slices.Repeat([]float64{0.09}, 200)
	if _, err := solve(t.Context(), m, &progress.Meter{Limit: 20}); !errors.Is(err, bound.ErrInfeasible) {
		t.Errorf("ten names of at most 9%% gave %v", err)
	}
}

func TestHiGHSSettlesWhatBranchingWouldEnumerate(t *testing.T) {
	testenv.NeedHiGHS(t)
	const columns, sectors = 60, 6
	options := []modeltest.Option{modeltest.LongOnly}
	for sector := range sectors {
		members := make([]float64, columns)
		for j := sector; j < columns; j += sectors {
			members[j] = 1
		}
		options = append(options, modeltest.Limit(model.Linear, "sector", 0.05, 1, members...))
	}
	lots := few(measure.CVaR{}, 50, columns, columns, modeltest.LongOnly)
	lots.Rules.Lots = slices.Repeat([]float64{0.03}, columns)
	for name, m := range map[string]*model.Model{"five names in six sectors": few(measure.CVaR{}, 50, columns, 5, options...), "lots of 3%": lots} {
		if _, err := solve(t.Context(), m, &progress.Meter{Limit: 1000}); !errors.Is(err, bound.ErrInfeasible) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}
