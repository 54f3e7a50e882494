package oracle

import (
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

func solved(t *testing.T, c Case) Run {
	t.Helper()
	testenv.NeedHiGHS(t)
	matrix, err := scenario.New(c.Names, c.Values(), c.Probabilities)
	if err != nil {
		t.Fatal(err)
	}
	result, err := solver.Solve(t.Context(), matrix, c.Problem, solver.Options{Envelope: true})
	if err != nil {
		t.Fatal(err)
	}
	return Run{Result: result}
}

func expectKind(t *testing.T, what string, findings []Finding, want Kind) {
	t.Helper()
	if want == "" && findings != nil || want != "" && !slices.ContainsFunc(findings, func(f Finding) bool { return f.Kind == want }) {
		t.Errorf("%s: got %v, want %q", what, findings, want)
	}
}

func TestLossesSurviveCancellationAsInRationalArithmetic(t *testing.T) {
	c := Case{Names: []string{"a", "b", "c"}, Rows: [][]float64{{0.1, 0.2, 0.3}}, Unit: 1, Size: 1}
	x, exact := []float64{6e13, 6e13, -6e13}, new(big.Rat)
	for j, gain := range c.Rows[0] {
		exact.Sub(exact, new(big.Rat).Mul(new(big.Rat).SetFloat64(gain), new(big.Rat).SetFloat64(x[j])))
	}
	risk := solver.Risk{Measure: solver.WorstCase}
	want, _ := exact.Float64()
	if got, plain := c.Risk(risk, x), c.plainRisk(risk, x); !near(got, want, 1e-17) || near(plain, want, 1e-5) {
		t.Errorf("got %v, and %v in plain arithmetic; want %v", got, plain, want)
	}
}

func TestEveryMeasuresWorstWeightsAreAdmittedAndGiveItsValue(t *testing.T) {
	for seed := range uint64(300) {
		g := familyGenerator("measures", seed)
		g.counts(1+g.IntN(60), 3)
		g.drawProbabilities()
		risk, x := g.drawRisk(), []float64{1, -2, 0.5}
		c := g.measured()
		if got, want := c.Risk(risk, x), c.plainRisk(risk, x); !near(got, want, 1e-11*c.riskScale(risk, x)) {
			t.Errorf("%+v: its worst weights give %v, and its definition %v", risk, got, want)
		}
		_, losses := c.losses(x, nil)
		reweighted := Case{Rows: c.Rows, Probabilities: measureOf(risk).worst(risk, losses, c.moments.p)}
		if !inEnvelope(risk, c.moments.p, reweighted.weights()) {
			t.Errorf("%+v: its worst weights are not in its envelope", risk)
		}
	}
}

// twins is a book to hedge with a, and with b = a + step × e. Every value is a short
// binary fraction, so that b is exact, and apart is the same problem in a and e.
func twins(step float64) (together, apart Case) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() float64 { return math.Round(256*random.NormFloat64()) / 256 }
	apart = Case{Names: []string{"book", "a", "b"}, Unit: 1, Size: 1, Problem: solver.Problem{
		Fixed: map[string]float64{"book": 1}, Risk: solver.Risk{Measure: solver.CVaR, Level: 0.9},
	}}
	together = apart
	for range 200 {
		a, e := draw(), draw()
		book := a + e/8 + draw()
		apart.Rows, together.Rows = append(apart.Rows, []float64{book, a, e}), append(together.Rows, []float64{book, a, a + step*e})
	}
	return together, apart
}

// answerAt is a result that holds positions x with every figure right, and claims a bound.
func answerAt(c Case, x []float64, bound float64, envelopes []solver.Envelope) Run {
	risk := c.Objective(x)
	result := &solver.Result{
		Status: solver.Optimal, Objective: &risk, Risk: &risk, Return: c.Return(x), LowerBound: min(bound, risk), UpperBound: risk,
		RiskBefore: new(c.Risk(c.Problem.Risk, c.vector(c.Problem.Fixed))), Envelopes: envelopes,
	}
	for j, name := range c.Names {
		result.Positions = append(result.Positions, solver.Position{Name: name, Value: x[j], RiskContribution: keepIf(j == 0, risk)})
	}
	return Run{Result: result}
}

func TestNearRepeatsHideNoFalseOptimumAndRaiseNoFalseAlarm(t *testing.T) {
	for _, step := range []float64{0x1p-10, 0x1p-20, 0x1p-30} {
		c, apart := twins(step)
		if c.WellConditioned() != (step > nearRepeat) {
			t.Errorf("step %g is classed wrongly", step)
		}
		best := solved(t, apart).Result
		z := Positions(best)
		x := []float64{1, z[1] - z[2]/step, z[2] / step}
		expectKind(t, "the optimum", Certify(t.Context(), c, answerAt(c, x, best.LowerBound, best.Envelopes)), "")

		// Without b the slope along b − a is only of the order of the step.
		apart.Problem.Fixed = map[string]float64{"book": 1, "b": 0}
		without := solved(t, apart).Result
		expectKind(t, "the optimum without b", Certify(t.Context(), c, answerAt(c, Positions(without), without.LowerBound, without.Envelopes)), UnprovenBound)

		repeated, _ := twins(0)
		expectKind(t, "an exact repeat", Certify(t.Context(), repeated, answerAt(repeated, Positions(without), without.LowerBound, without.Envelopes)), "")
	}
}

func TestHugePositionsExcuseNoError(t *testing.T) {
	c, _ := twins(0)
	best := solved(t, c).Result
	x := Positions(best)
	run := answerAt(c, []float64{1, x[1] + x[2] - 6e13, 6e13}, best.LowerBound, best.Envelopes)
	run.Result.LowerBound, run.Result.UpperBound = best.LowerBound-0.02, best.LowerBound-0.02
	expectKind(t, "bounds below the exact risk", Certify(t.Context(), c, run), BadBound)
}

func TestCertificateFindsFaultsPlantedInALargeAnswer(t *testing.T) {
	g := familyGenerator("planted", 1)
	g.drawFactorModel(3000, 40)
	c := g.Case
	c.Portfolio = slices.Repeat([]float64{1.0 / 40}, 40)
	c.Problem = solver.Problem{
		Risk: solver.Risk{Measure: solver.Expectile, Level: 0.95}, Budget: span(1, 1), MaxGross: new(1.2), CostRate: 0.01,
		RiskLimits: []solver.RiskLimit{{Name: "cap", Risk: solver.Risk{Measure: solver.CVaR, Level: 0.9}, Max: 10}},
	}
	honest := *solved(t, c).Result
	tighter := c
	tighter.Problem.MaxGross = new(1.1999)
	for name, test := range map[string]struct {
		want  Kind
		plant func(*solver.Result)
	}{
		"nothing":            {"", func(*solver.Result) {}},
		"called infeasible":  {WrongStatus, func(r *solver.Result) { *r = solver.Result{Status: solver.Infeasible} }},
		"a limit's envelope": {BadExplanation, func(r *solver.Result) { r.Envelopes[1].Weights = append(make([]float64, 2999), 1) }},
		"a stale envelope":   {UnprovenBound, func(r *solver.Result) { r.Envelopes[0].Weights = c.weights() }},
		"a near optimum": {UnprovenBound, func(r *solver.Result) {
			*r = *solved(t, tighter).Result
		}},
	} {
		result := honest
		result.Envelopes = slices.Clone(result.Envelopes)
		test.plant(&result)
		expectKind(t, name, Certify(t.Context(), c, Run{Result: &result}), test.want)
	}
}

func TestDirectionsMustGainAndKeepToTheLimits(t *testing.T) {
	testenv.NeedHiGHS(t)
	c := Case{Names: []string{"a", "b"}, Rows: [][]float64{{1, 2}, {-1, -0.5}}, Unit: 1, Size: 1, Portfolio: []float64{1, 0}}
	c.Problem = solver.Problem{Risk: solver.Risk{Measure: solver.WorstCase}, Budget: span(1, 1)}
	for _, test := range []struct {
		a, b float64
		want Kind
	}{{-1, 1, ""}, {1, -1, BadExplanation}, {-0.999, 1, BadExplanation}} {
		result := &solver.Result{Status: solver.Unbounded, Direction: []solver.Position{{Name: "a", Value: test.a}, {Name: "b", Value: test.b}}}
		expectKind(t, "a direction", Certify(t.Context(), c, Run{Result: result}), test.want)
	}
}

func TestAnUndecidedRunHasNotPassed(t *testing.T) {
	if Err([]Finding{{Undecided, "HiGHS gave up"}}) == nil {
		t.Error("no error")
	}
}

func TestFamiliesAreRepeatableAndFourInAHundredAreLarge(t *testing.T) {
	large, seen := 0, map[string]int{}
	for seed := range uint64(100) {
		family := FamilyOf(seed + 1234)
		seen[family.Name]++
		large += keepIf(family.Large, 1)
	}
	for _, family := range Families {
		if seen[family.Name] != family.Share || large != 4 {
			t.Errorf("%s has %d seeds, and %d are large", family.Name, seen[family.Name], large)
		}
		if !reflect.DeepEqual(family.Draw(1), family.Draw(1)) {
			t.Errorf("%s draws two cases from one seed", family.Name)
		}
	}
}

// The textbook can still answer the smallest of the large cases.
func TestLargeCasesAreFeasibleOrNotAsBuilt(t *testing.T) {
	testenv.NeedHiGHS(t)
	family, impossible := large("small", func(*generator) (n, d int) { return 40, 10 }), 0
	for seed := range uint64(200) {
		c := family.Draw(seed)
		if !c.impossible {
			if name, share := c.Violation(c.Portfolio); share > rounding {
				t.Errorf("seed %d: its portfolio breaks %s by %g", seed, name, share)
			}
			continue
		}
		impossible++
		if feasible, err := c.Feasible(t.Context()); feasible || err != nil {
			t.Errorf("seed %d is meant to be infeasible: %v", seed, err)
		}
	}
	if impossible == 0 {
		t.Error("no case was infeasible")
	}
}
