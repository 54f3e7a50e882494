package solver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
)

// These tests are of what an answer says, beyond its value.

func warnsOf(result *solver.Result, phrases ...string) bool {
	return slices.ContainsFunc(result.Warnings, func(warning string) bool {
		return !slices.ContainsFunc(phrases, func(phrase string) bool { return !strings.Contains(warning, phrase) })
	})
}

// optionHedge is the free hedge of a book by a stock, and a call and a put at each of two
// strikes, with their gains at expiry saved to some decimals.
func optionHedge(seed uint64, decimals int) oracle.Case {
	random := rand.New(rand.NewPCG(seed, 3))
	c := oracle.Case{Names: []string{"book", "stock", "call 95", "put 95", "call 105", "put 105"}, Unit: 10, Size: 1, Problem: solver.Problem{
		Risk: solver.Risk{Measure: solver.CVaR, Level: 0.9}, Fixed: map[string]float64{"book": 1},
	}}
	premium := func() float64 { return 4 + random.Float64()/10 }
	low, high := premium(), premium()
	for range 200 {
		s := 100 * math.Exp(0.12*random.NormFloat64())
		row := []float64{
			-(s-100)*(s-100)/40 + 3*random.NormFloat64(), s - 100,
			max(s-95, 0) - low - 5*1.0000001, max(95-s, 0) - low - 5*0.0000001, max(s-105, 0) - high + 1, max(105-s, 0) - high - 4,
		}
		for j := range row {
			row[j] = math.Round(row[j]*math.Pow10(decimals)) / math.Pow10(decimals)
		}
		c.Rows = append(c.Rows, row)
	}
	return c
}

func TestOptionsSavedToAFewDecimalsGiveACertifiedAnswerAndAWarning(t *testing.T) {
	optimal := 0
	for seed := range uint64(24) {
		c := optionHedge(seed, 3+int(seed%4))
		run := mustRecord(t, c, solver.Options{Envelope: true})
		findings := slices.DeleteFunc(oracle.Certify(t.Context(), c, run), func(f oracle.Finding) bool { return f.Kind == oracle.Imprecise })
		if err := oracle.Err(findings); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
		if run.Result.Status == solver.Optimal {
			if optimal++; !warnsOf(run.Result, "repeat one another", `"call 95"`, `"put 95"`, "leave one of them out") {
				t.Errorf("seed %d: the warnings are %q", seed, run.Result.Warnings)
			}
		}
	}
	if optimal < 20 {
		t.Errorf("only %d of 24 are optimal", optimal)
	}
}

func TestNoPointOfAFrontierIsDominated(t *testing.T) {
	// The first two lose alike in the only bad year, and the second gains more in the others.
	c := oracle.Case{Names: []string{"a", "b", "c"}, Rows: [][]float64{{-1, -1, -4}, {1, 2, 5}, {0, 1, 6}, {2, 2, 3}}}
	matrix, err := matrixOf(c)
	if err != nil {
		t.Fatal(err)
	}
	problem := longOnly
	problem.Risk = solver.Risk{Measure: solver.CVaR, Level: 0.75}
	var risks []float64
	err = solver.Frontier(t.Context(), matrix, problem, solver.Sweep{Points: 7}, solver.Options{}, func(point solver.Point) error {
		// From b to c, the return rises from 1 to 2.5 and the risk from 1 to 4.
		if r := point.Result; math.Abs(*r.Risk-(2*r.Return-1)) > 1e-9 || point.Index == 0 && r.Positions[1].Value != 1 {
			t.Errorf("point %d has the return %v at the risk %v", point.Index, r.Return, *r.Risk)
		}
		risks = append(risks, *point.Result.Risk)
		return nil
	})
	if err != nil || len(risks) != 7 {
		t.Errorf("got %v, %v", risks, err)
	}
}

func TestAnUnboundedRatioNamesItsRisklessInstrument(t *testing.T) {
	c := fourStocks(100)
	c.Names = append(c.Names, "bills")
	for i, row := range c.Rows {
		c.Rows[i] = append(row, 0.0002)
	}
	c.Problem.Objective, c.Problem.Risk.Deviation = solver.MaxRatio, true
	got := audited(t, c, solver.Options{})
	if got.Status != solver.Unbounded || !strings.Contains(got.Message, `"bills"`) || !strings.Contains(got.Message, "risk_free") || strings.Contains(got.Message, "deviation") {
		t.Errorf("status %d: %s", got.Status, got.Message)
	}
	c.Problem.RiskFree = 0.0002 // as the message advises
	if _, x := auditedOptimum(t, c); x[4] != 0 {
		t.Errorf("got %v, want no bills", x)
	}
}

func TestALevelBelowAHalfGetsAHint(t *testing.T) {
	c := fourStocks(400)
	for level, want := range map[float64]bool{0.05: true, 0.5: false, 0.95: false} {
		c.Problem.Risk.Level = level
		if result, _ := auditedOptimum(t, c); warnsOf(result, "confidence", "0.95") != want {
			t.Errorf("at %v: got %q", level, result.Warnings)
		}
	}
}

func TestAssessReportsWhatASolveDoes(t *testing.T) {
	c := fourStocks(400)
	c.Problem.Risk = solver.Risk{Measure: solver.MixedCVaR, Levels: []float64{0.9, 0.99}, Weights: []float64{0.3333333, 0.6666663}}
	result := mustRecord(t, c, solver.Options{}).Result
	matrix, err := matrixOf(c)
	if err != nil {
		t.Fatal(err)
	}
	got := c.Problem.Risk.Assess(matrix, positionsByName(result))
	if got.Risk != *result.Risk || got.Contributions[0] != result.Positions[0].RiskContribution || !slices.Equal(got.Tail, result.Tail) {
		t.Errorf("got %+v, want the risk %v", got, *result.Risk)
	}
	c.Problem.Risk.Weights = []float64{0.3333333 / 0.9999996, 0.6666663 / 0.9999996}
	if want := c.Risk(c.Problem.Risk, oracle.Positions(result)); math.Abs(got.Risk/want-1) > 1e-12 {
		t.Errorf("got %v, want %v from the normalised weights", got.Risk, want)
	}
}

func TestAResultNamesTheEngineOfItsLastMaster(t *testing.T) {
	testenv.NeedHiGHS(t)
	for _, engine := range []solver.Engine{solver.Dense, solver.Simplex, solver.Barrier} {
		if got := audited(t, fourStocks(50), solver.Options{Engine: engine}); got.Engine != engine {
			t.Errorf("got engine %d, want %d", got.Engine, engine)
		}
	}
}
