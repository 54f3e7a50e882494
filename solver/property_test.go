package solver_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
)

// seeds returns so many seeds from first on, or only the one in TAILOPT_SEED.
func seeds(t *testing.T, first, count uint64) (all []uint64) {
	t.Helper()
	testenv.NeedHiGHS(t)
	if text := os.Getenv("TAILOPT_SEED"); text != "" {
		seed, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			t.Fatalf("TAILOPT_SEED: %v", err)
		}
		return []uint64{seed}
	}
	for seed := range count {
		all = append(all, first+seed)
	}
	return all
}

// eachCase runs a property on the case of each seed, in parallel subtests.
func eachCase(t *testing.T, first, count uint64, property func(t *testing.T, seed uint64, c oracle.Case)) {
	for _, seed := range seeds(t, first, count) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			c := oracle.Random(seed)
			property(t, seed, c)
			if t.Failed() {
				t.Log(c)
			}
		})
	}
}

// record solves a case, and keeps its events and envelopes.
func record(ctx context.Context, c oracle.Case, options solver.Options) (run oracle.Run, err error) {
	scenarios, err := matrixOf(c)
	if err != nil {
		return run, err
	}
	options.Envelope = true
	options.Progress = func(event solver.Progress) { run.Events = append(run.Events, event) }
	run.Result, err = solver.Solve(ctx, scenarios, c.Problem, options)
	return run, err
}

func mustRecord(t *testing.T, c oracle.Case, options solver.Options) oracle.Run {
	t.Helper()
	run, err := record(t.Context(), c, options)
	if err != nil {
		t.Fatalf("method %d, engine %d: %v", options.Method, options.Engine, err)
	}
	return run
}

// audited solves a case and fails the test on anything that a thorough audit finds.
func audited(t *testing.T, c oracle.Case, options solver.Options) *solver.Result {
	t.Helper()
	testenv.NeedHiGHS(t)
	run := mustRecord(t, c, options)
	if err := oracle.Err(oracle.Audit(t.Context(), c, true, run)[0]); err != nil {
		t.Fatal(err)
	}
	return run.Result
}

// The audit covers the status, every streamed pair of bounds, the limits, each
// reported figure, shadow prices, envelopes, conflicts, remedies and directions.
func TestRandomProblemsPassTheAudit(t *testing.T) {
	eachCase(t, 0, 150, func(t *testing.T, _ uint64, c oracle.Case) {
		run := mustRecord(t, c, solver.Options{})
		if err := oracle.Err(oracle.Audit(t.Context(), c, true, run)[0]); err != nil {
			t.Error(err)
		}
	})
}

func TestProblemsOnTheEdgeOfRoundingPassTheAudit(t *testing.T) {
	for name, seed := range map[string]uint64{
		"a limit on fixed positions, met only to rounding":     13648,
		"a ratio whose only return is rounding":                14598,
		"a tiny objective that no free position changes":       14713,
		"a ratio that is approached but never reached":         34816,
		"a ratio proved by an earlier master than its optimum": 42655,
		"an endless set of optima at zero risk":                42706,
		"a riskless ratio that HiGHS calls infeasible":         42775,
		"a far optimum that rounding puts below its bound":     43273,
		"an endless set of optima of a variance":               48285,
		"a bound proved far from the origin":                   55542,
		"a bound that binds, but not quite at the answer":      68490,
		"a variance that is flat at a bound":                   87271,
		"a benchmark that can be held exactly":                 56114,
		"costs that dwarf the scenarios":                       93203,
		"a sample that leads far astray":                       94131,
		"an incumbent that is off its budget":                  91054,
		"a floor that one portfolio meets, to rounding":        108635,
		"a variance far below that of today's holdings":        5964,
	} {
		t.Run(name, func(t *testing.T) {
			testenv.NeedHiGHS(t)
			c := oracle.Random(seed)
			if findings := oracle.Audit(t.Context(), c, true, mustRecord(t, c, solver.Options{}))[0]; findings != nil {
				t.Error(findings)
			}
		})
	}
}

// auditAll solves a case under each of the options, against one answer of the oracle.
func auditAll(t *testing.T, c oracle.Case, all []solver.Options) {
	t.Helper()
	var runs []oracle.Run
	for _, options := range all {
		runs = append(runs, mustRecord(t, c, options))
	}
	for k, findings := range oracle.Audit(t.Context(), c, false, runs...) {
		if err := oracle.Err(findings); err != nil {
			t.Errorf("%+v: %v", all[k], err)
		}
	}
}

// routes lists every pair of method and engine that suits a case.
func routes(c oracle.Case) (all []solver.Options) {
	for _, method := range []solver.Method{solver.Band, solver.Aggregation, solver.Primal, solver.Dual} {
		for _, engine := range []solver.Engine{solver.Dense, solver.Simplex, solver.Barrier} {
			if options := (solver.Options{Method: method, Engine: engine}); solver.Check(c.Names, c.Problem, options) == nil {
				all = append(all, options)
			}
		}
	}
	return all
}

func TestEveryMethodAndEngineAgreesWithTheFullProgram(t *testing.T) {
	eachCase(t, 1000, 30, func(t *testing.T, _ uint64, c oracle.Case) {
		if rows := 500; len(c.Rows) > rows { // the full programs are slow
			c.Rows, c.Probabilities = c.Rows[:rows], c.Probabilities[:min(rows, len(c.Probabilities))]
		}
		all := routes(c)
		if plain := !c.Discrete() && c.Problem.Risk.Measure != solver.Variance; len(all) == 0 || plain && len(all) < 9 {
			t.Fatalf("only %d pairs of method and engine take the problem", len(all))
		}
		auditAll(t, c, all)
	})
}

func TestEarlyStopsAndWarmStartsKeepTheBoundsHonest(t *testing.T) {
	eachCase(t, 2000, 40, func(t *testing.T, seed uint64, c oracle.Case) {
		random, start := rand.New(rand.NewPCG(seed, 1)), map[string]float64{}
		for _, name := range c.Names {
			if _, fixed := c.Problem.Fixed[name]; !fixed {
				start[name] = c.Size * random.NormFloat64()
			}
		}
		auditAll(t, c, []solver.Options{
			{WarmStart: start},
			{IterationLimit: 1},
			{IterationLimit: 1 + random.IntN(4), Method: solver.Aggregation},
		})
	})
}

func TestUnitsAndOrderChangeOnlyWhatTheyShould(t *testing.T) {
	eachCase(t, 3000, 60, func(t *testing.T, seed uint64, c oracle.Case) {
		c = c.Scaled(1 / c.Unit)
		random := rand.New(rand.NewPCG(seed, 2))
		want := mustRecord(t, c, solver.Options{}).Result
		for name, twin := range map[string]oracle.Case{
			"gains × 1e-6":    c.Scaled(1e-6),
			"gains × 1e9":     c.Scaled(1e9),
			"positions × 1e4": c.Resized(1e4),
			"shuffled":        c.Reordered(random.Perm(len(c.Rows)), random.Perm(len(c.Names))),
		} {
			got := mustRecord(t, twin, solver.Options{}).Result
			if got.Status != want.Status {
				t.Errorf("%s: status %d, want %d: %s", name, got.Status, want.Status, got.Message)
			}
			if got.Status != solver.Optimal || want.Status != solver.Optimal {
				continue
			}
			// The optimum need not be unique, so the twin's positions are judged by the
			// original problem, not against the original's positions.
			byName, x := positionsByName(got), make([]float64, len(c.Names))
			for j, instrument := range c.Names {
				x[j] = byName[instrument] * c.Size / twin.Size
			}
			if limit, share := c.Violation(x); share > 1e-8 {
				t.Errorf("%s: %s is broken by %g", name, limit, share)
			}
			if value := c.Objective(x); !sameOptimum(c, want, value) {
				t.Errorf("%s: its positions are worth %v, want %v", name, value, *want.Objective)
			}
		}
	})
}

func positionsByName(result *solver.Result) map[string]float64 {
	byName := map[string]float64{}
	for _, position := range result.Positions {
		byName[position.Name] = position.Value
	}
	return byName
}

// sameOptimum reports whether a value is within two default gaps of a result's.
func sameOptimum(c oracle.Case, result *solver.Result, value float64) bool {
	return math.Abs(value-*result.Objective) <= 2e-7*math.Abs(value)+2e-9*c.ObjectiveScale(oracle.Positions(result))
}

func TestFrontierPointsEqualSingleSolves(t *testing.T) {
	eachCase(t, 4000, 40, func(t *testing.T, seed uint64, c oracle.Case) {
		c.Problem.Objective, c.Problem.RiskAversion, c.Problem.RiskFree, c.Problem.MinReturn = solver.MinRisk, 0, 0, nil
		if c.Problem.Risk.Measure == 0 {
			c.Problem.Risk = solver.Risk{Measure: solver.CVaR, Level: 0.9}
		}
		money := c.Unit * c.Size
		sweep, count := solver.Sweep{Returns: []float64{0.1 * money, -0.1 * money, 0.05 * money, 50 * money}}, 4
		switch measure := c.Problem.Risk.Measure; {
		case seed%3 == 0 && (measure == solver.CVaR || measure == solver.Expectile):
			sweep = solver.Sweep{Levels: []float64{0.5, 0.8, 0.99, 0.9}}
		case seed%3 == 1 && c.Problem.Bounds.Min != nil && c.Problem.Budget.Max != nil && mustRecord(t, c, solver.Options{}).Result.Status == solver.Optimal:
			sweep = solver.Sweep{Points: count}
		}
		scenarios, err := matrixOf(c)
		if err != nil {
			t.Fatal(err)
		}
		seen := 0
		err = solver.Frontier(t.Context(), scenarios, c.Problem, sweep, solver.Options{}, func(point solver.Point) error {
			if point.Index != seen {
				t.Errorf("point %d came after %d others", point.Index, seen)
			}
			seen++
			single := c
			single.Problem.MinReturn = point.MinReturn
			if point.Level != nil {
				single.Problem.Risk.Level = *point.Level
			}
			checkPoint(t, single, point)
			return nil
		})
		if err != nil || seen == 0 || seen != count && sweep.Points == 0 {
			t.Errorf("%d points of %+v, then %v", seen, sweep, err)
		}
	})
}

func checkPoint(t *testing.T, c oracle.Case, point solver.Point) {
	t.Helper()
	got, want := point.Result, mustRecord(t, c, solver.Options{}).Result
	if got.Status != want.Status {
		t.Errorf("point %d: status %d, but %d alone: %s%s", point.Index, got.Status, want.Status, got.Message, want.Message)
	} else if got.Status == solver.Optimal {
		x := oracle.Positions(got)
		if limit, share := c.Violation(x); share > 1e-8 || !sameOptimum(c, want, c.Objective(x)) || !sameOptimum(c, want, *got.Objective) {
			t.Errorf("point %d: %v, but %v alone; %q is off by %g", point.Index, *got.Objective, *want.Objective, limit, share)
		}
	}
}
