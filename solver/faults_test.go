package solver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
)

// These tests are faults that users report of other portfolio optimisers, and
// answers known in closed form.

// fourStocks is the long-only, fully invested portfolio of least CVaR among four
// stocks whose mean returns are 0.1% to 0.4% and rise with their volatility.
func fourStocks(rows int) oracle.Case {
	random := rand.New(rand.NewPCG(7, 7))
	c := oracle.Case{Names: []string{"A", "B", "C", "D"}, Unit: 0.01, Size: 1, Problem: solver.Problem{
		Risk:   solver.Risk{Measure: solver.CVaR, Level: 0.95},
		Budget: solver.Range{Min: new(1.0), Max: new(1.0)},
		Bounds: solver.Range{Min: new(0.0)},
	}}
	for range rows / 2 {
		market := random.NormFloat64()
		row, mirror := make([]float64, 4), make([]float64, 4)
		for j := range row {
			mean, shock := 0.001*float64(j+1), 0.005*(market+float64(j+1)*random.NormFloat64())
			row[j], mirror[j] = mean+shock, mean-shock
		}
		c.Rows = append(c.Rows, row, mirror)
	}
	return c
}

func auditedOptimum(t *testing.T, c oracle.Case) (*solver.Result, []float64) {
	t.Helper()
	result := audited(t, c, solver.Options{})
	if result.Status != solver.Optimal {
		t.Fatalf("status %d: %s", result.Status, result.Message)
	}
	return result, oracle.Positions(result)
}

func TestTwoGroupsBeyondTheBudgetAreNamed(t *testing.T) {
	c := fourStocks(200)
	c.Problem.Linear = []solver.LinearLimit{
		{Name: "energy", Terms: map[string]float64{"A": 1, "B": 1}, Range: solver.Range{Min: new(0.6)}},
		{Name: "bystander", Terms: map[string]float64{"A": 1}, Range: solver.Range{Max: new(0.9)}},
		{Name: "banks", Terms: map[string]float64{"C": 1, "D": 1}, Range: solver.Range{Min: new(0.6)}},
	}
	result := audited(t, c, solver.Options{})
	if got := slices.Sorted(slices.Values(result.Conflict)); !slices.Equal(got, []string{"banks", "budget", "energy"}) {
		t.Errorf("the conflict is %q", got)
	}
	if len(result.Remedies) == 0 {
		t.Error("there is no remedy")
	}
	for _, remedy := range result.Remedies {
		if math.Abs(math.Abs(remedy.Move)-0.2) > 1e-7 || !remedy.Sufficient {
			t.Errorf("got %+v, want a sufficient move of 0.2", remedy)
		}
	}
}

func TestUnreachableRiskLimitReportsTheLeastRisk(t *testing.T) {
	c := fourStocks(200)
	least, _ := auditedOptimum(t, c)
	c.Problem.Objective = solver.MaxReturn
	c.Problem.RiskLimits = []solver.RiskLimit{{Name: "es", Risk: c.Problem.Risk, Max: *least.Objective / 2}}
	remedies := audited(t, c, solver.Options{}).Remedies
	k := slices.IndexFunc(remedies, func(remedy solver.Remedy) bool { return remedy.Limit == "es" })
	if k < 0 || remedies[k].Reachable == nil || math.Abs(*remedies[k].Reachable / *least.Objective - 1) > 1e-6 {
		t.Errorf("got %+v, want es to reach %v", remedies, *least.Objective)
	}
}

func TestReturnAboveEveryMeanIsReachedByShorting(t *testing.T) {
	c := fourStocks(200)
	c.Problem.Bounds, c.Problem.MinReturn = solver.Range{Min: new(-1.0)}, new(0.007)
	if result, x := auditedOptimum(t, c); result.Return < 0.007-1e-10 || slices.Min(x) >= 0 {
		t.Errorf("return %v from %v", result.Return, x)
	}
}

func TestLimitsHoldUnderTheRatio(t *testing.T) {
	c := fourStocks(200)
	c.Problem.Objective, c.Problem.RiskFree = solver.MaxRatio, 0.0005
	c.Problem.Bounds.Max, c.Problem.Current, c.Problem.MaxTurnover = new(0.45), map[string]float64{"A": 1}, new(1.2)
	c.Problem.Linear = []solver.LinearLimit{{Name: "wild", Terms: map[string]float64{"D": 1}, Range: solver.Range{Min: new(0.3)}}}
	if _, x := auditedOptimum(t, c); math.Abs(x[0]-0.4) > 1e-8 || math.Abs(x[3]-0.3) > 1e-8 {
		t.Errorf("got %v, want turnover to hold A at 0.4 and the group D at 0.3", x)
	}
}

func TestOutsizedColumnLeavesNoNegativeWeight(t *testing.T) {
	for column := range 4 {
		c := fourStocks(200)
		for _, row := range c.Rows {
			row[column] *= 1000
		}
		if _, x := auditedOptimum(t, c); slices.Min(x) < 0 {
			t.Errorf("column %d: %v", column, x)
		}
	}
}

func TestMostProbabilityOnFiveRows(t *testing.T) {
	for _, measure := range []solver.Measure{solver.CVaR, solver.Expectile} {
		c := fourStocks(1500)
		c.Problem.Risk = solver.Risk{Measure: measure, Level: 0.99}
		c.Probabilities = slices.Repeat([]float64{0.02 / 1500}, 1500)
		for k := range 5 {
			c.Probabilities[301*k] = 0.196
		}
		run := mustRecord(t, c, solver.Options{IterationLimit: 30})
		if err := oracle.Err(oracle.Audit(t.Context(), c, false, run)[0]); err != nil || run.Result.Status != solver.Optimal {
			t.Errorf("measure %d: status %d after %d masters, %v", measure, run.Result.Status, run.Result.Iterations, err)
		}
	}
}

func TestMeansAndGroupsFollowNamesNotOrder(t *testing.T) {
	for _, order := range [][]int{{0, 1, 2, 3}, {3, 2, 1, 0}, {2, 0, 3, 1}} {
		c := fourStocks(4).Reordered([]int{0, 1, 2, 3}, order)
		c.Problem.Objective = solver.MaxReturn
		c.Problem.ExpectedReturns = map[string]float64{"C": 0.02, "A": 0.03, "B": -0.01}
		c.Problem.Linear = []solver.LinearLimit{{Terms: map[string]float64{"D": 1, "A": 2}, Range: solver.Range{Max: new(0.5)}}}
		result, _ := auditedOptimum(t, c)
		if got := positionsByName(result); math.Abs(got["A"]-0.25) > 1e-7 || math.Abs(got["C"]-0.75) > 1e-7 {
			t.Errorf("order %v: got %v, want A 0.25 and C 0.75", order, got)
		}
	}
}

func TestSlackRiskLimitReportsTheRiskOfThePositions(t *testing.T) {
	c := fourStocks(200)
	limit := solver.RiskLimit{Name: "es", Risk: c.Problem.Risk, Max: 1}
	c.Problem.Objective, c.Problem.Risk, c.Problem.RiskLimits = solver.MaxReturn, solver.Risk{}, []solver.RiskLimit{limit}
	result, _ := auditedOptimum(t, c)
	want := c.Risk(limit.Risk, []float64{0, 0, 0, 1})
	k := slices.IndexFunc(result.Limits, func(report solver.LimitReport) bool { return report.Name == "es" })
	if got := result.Limits[k]; math.Abs(got.Value/want-1) > 1e-6 || math.Abs(*got.ShadowPrice) > 1e-9 {
		t.Errorf("got %v at the price %v, want %v at none", got.Value, *got.ShadowPrice, want)
	}
}

func TestStoppedMaximisationKeepsItsSigns(t *testing.T) {
	for _, objective := range []solver.Objective{solver.MaxReturn, solver.MaxUtility, solver.MaxRatio} {
		c := fourStocks(400)
		c.Problem.Objective = objective
		c.Problem.RiskLimits = []solver.RiskLimit{{Risk: c.Problem.Risk, Max: 0.016}}
		if objective == solver.MaxUtility {
			c.Problem.RiskAversion = 0.1
		}
		best, _ := auditedOptimum(t, c)
		stopped := audited(t, c, solver.Options{Method: solver.Aggregation, IterationLimit: 3})
		if stopped.StoppedBy != solver.IterationLimit || math.IsInf(stopped.UpperBound, 0) ||
			!(0 < *best.Objective && stopped.LowerBound <= best.UpperBound && *best.Objective < stopped.UpperBound) {
			t.Errorf("objective %d: stopped by %d with [%v, %v] around %v",
				objective, stopped.StoppedBy, stopped.LowerBound, stopped.UpperBound, *best.Objective)
		}
	}
}

func TestVarianceMatchesMarkowitz(t *testing.T) {
	const rows, aversion = 300, 8
	c := fourStocks(rows)
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, mat.NewDense(rows, 4, c.Values()), nil)
	covariance.ScaleSym((rows-1.0)/rows, &covariance)
	inverseTimes := func(vector ...float64) []float64 {
		var x mat.VecDense
		if err := x.SolveVec(&covariance, mat.NewVecDense(4, vector)); err != nil {
			t.Fatal(err)
		}
		return x.RawVector().Data
	}
	least, tangent, hedge := inverseTimes(1, 1, 1, 1), inverseTimes(0.001, 0.002, 0.003, 0.004), inverseTimes(1, 0, 0, 0)
	floats.Scale(1/floats.Sum(least), least)
	floats.Scale(1.0/(2*aversion), tangent)
	floats.Scale(1/hedge[0], hedge)

	variance := solver.Risk{Measure: solver.Variance}
	for name, test := range map[string]struct {
		problem solver.Problem
		want    []float64
	}{
		"least variance, Σ⁻¹1 / 1ᵀΣ⁻¹1": {solver.Problem{Risk: variance, Budget: c.Problem.Budget}, least},
		"most utility, Σ⁻¹μ / 2λ":       {solver.Problem{Objective: solver.MaxUtility, Risk: variance, RiskAversion: aversion}, tangent},
		"the regression hedge":          {solver.Problem{Risk: variance, Fixed: map[string]float64{"A": 1}}, hedge},
	} {
		c.Problem = test.problem
		if result, x := auditedOptimum(t, c); !floats.EqualApprox(x, test.want, 1e-6) || !sameOptimum(c, result, c.Objective(test.want)) {
			t.Errorf("%s: got %v, want %v", name, x, test.want)
		}
	}
}
