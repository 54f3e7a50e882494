package regression_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/regression"
)

func power(column string, p float64) regression.Term {
	return regression.Term{Factors: []regression.Factor{{Column: column, Power: p}}}
}

func TestTheSeventhWeekdayIsNamedAndLeftOut(t *testing.T) {
	data := generate(t, 7000, 8, 1, func(random *rand.Rand, i int, x []float64) float64 {
		x[i%7], x[7] = 1, random.NormFloat64()
		return float64(i%7) + x[7] + random.NormFloat64()
	})
	for name, kind := range kinds {
		problem := ofY(kind, 0.8)
		all := optimal(t, data, problem)
		problem.Predictors = []string{"x0", "x1", "x2", "x3", "x4", "x5", "x7"}
		f, want := all.Fits[0], optimal(t, data, problem).Fits[0]
		near(t, name+" error", f.Error, want.Error, 1e-9)
		near(t, name+" adjusted R²", *f.AdjustedRSquared, *want.AdjustedRSquared, 1e-9)
		for j, c := range f.Coefficients {
			if c.Redundant != (j == 6) || c.Redundant && c.Value != 0 {
				t.Errorf("%s: %+v", name, c)
			}
		}
		const warning = `"x6" is redundant, since it is a constant plus a combination of "x0", "x1", "x2", "x3", "x4", "x5".`
		if len(all.Warnings) != 1 || !strings.HasPrefix(all.Warnings[0], warning) {
			t.Errorf("%s warns %q", name, all.Warnings)
		}
	}
}

func TestDependentTermsAreNamed(t *testing.T) {
	for warning, third := range map[string]func(x []float64, noise float64) float64{
		`"x2" is redundant, since it is constant`:                              func([]float64, float64) float64 { return 0.1 },
		`"x2" is redundant, since it is a constant plus a combination of "x1"`: func(x []float64, _ float64) float64 { return 1e6 + x[1]/3 },
		`"x2" is very nearly a constant plus a combination of "x0", "x1"`:      func(x []float64, noise float64) float64 { return x[0] - x[1] + 1e-8*noise },
	} {
		data := generate(t, 100, 3, 1, func(random *rand.Rand, i int, x []float64) float64 {
			y := heteroscedastic(random, i, x[:2])
			x[2] = third(x, random.NormFloat64())
			return y
		})
		if got := optimal(t, data, ofY(regression.Quantile, 0.5)).Warnings; len(got) != 1 || !strings.HasPrefix(got[0], warning) {
			t.Errorf("warnings %q, want %q", got, warning)
		}
	}
}

func TestExactFitsHaveNoError(t *testing.T) {
	for _, rows := range []int{3, 4, 5000} {
		data := generate(t, rows, 2, 1, func(random *rand.Rand, _ int, x []float64) float64 {
			x[0], x[1] = random.NormFloat64(), 100*random.Float64()
			return 3 + 2*x[0] - x[1]/7
		})
		for name, kind := range kinds {
			problem := ofY(kind, 0.9, 0.2)
			problem.Inference = &regression.Inference{}
			if rows > 4 {
				problem.Inference = &regression.Inference{Estimator: regression.Bootstrap, Resamples: 3}
			}
			result := optimal(t, data, problem)
			for _, f := range result.Fits {
				allNear(t, name, values(f), []float64{3, 2, -1.0 / 7}, 1e-12)
				near(t, name+" R²", f.RSquared, 1, 1e-13)
				if spare := rows > 3; spare != (f.AdjustedRSquared != nil) || spare != (f.Intercept.Interval != nil) {
					t.Errorf("%s on %d rows: %+v", name, rows, f)
				} else if spare {
					near(t, name+" standard error", f.Intercept.Interval.StandardError, 0, 1e-12)
				}
			}
			if len(result.Crossings) > 0 {
				t.Errorf("%s: equal fits cross: %+v", name, result.Crossings)
			}
		}
	}
}

func TestMostResidualsMayBeZero(t *testing.T) {
	data := generate(t, 3000, 2, 1, func(random *rand.Rand, i int, x []float64) float64 {
		x[0], x[1] = random.NormFloat64(), random.NormFloat64()
		if i%10 == 0 {
			return 10 * random.NormFloat64()
		}
		return 1 + x[0] - x[1]
	})
	allNear(t, "median", values(optimal(t, data, ofY(regression.Quantile, 0.5)).Fits[0]), []float64{1, 1, -1}, 1e-8)
	for _, kind := range kinds {
		optimal(t, data, ofY(kind, 0.75))
	}
}

// Only the side of the fit on which a row lies matters to a quantile.
func TestAWildResponseDoesNotMoveAQuantileFit(t *testing.T) {
	with := func(rows int, outlier float64) []float64 {
		data := generate(t, rows, 3, 1, func(random *rand.Rand, i int, x []float64) float64 {
			if y := heteroscedastic(random, i, x); i != 7 {
				return y
			}
			return outlier
		})
		return values(optimal(t, data, ofY(regression.Quantile, 0.6)).Fits[0])
	}
	for _, rows := range []int{101, 20_001} {
		for _, outlier := range []float64{1e6, -1e9, 1e15} {
			allNear(t, "coefficients", with(rows, outlier), with(rows, math.Copysign(100, outlier)), 1e-6)
		}
	}

	// A row that is far out along the line is no outlier.
	data := generate(t, 101, 1, 1, func(random *rand.Rand, i int, x []float64) float64 {
		if x[0] = random.NormFloat64(); i == 7 {
			x[0] = 1e7
		}
		return 2*x[0] + random.NormFloat64()
	})
	near(t, "slope", optimal(t, data, ofY(regression.Quantile, 0.6)).Fits[0].Coefficients[0].Value, 2, 1e-6)
}

// A polynomial in a year or a timestamp spans the same curves as one in a centred
// time, however badly conditioned it is.
func TestRawTimesFitLikeCentredOnes(t *testing.T) {
	for name, c := range map[string]struct {
		origin, unit float64
		degree       int
		tolerance    float64
	}{
		"years cubed":         {2010, 15, 3, 1e-6},
		"seconds squared":     {1.7e9, 3e6, 2, 1e-8},
		"nanoseconds":         {1.7e18, 3.6e12, 1, 1e-8},
		"tenth power":         {1, 1, 10, 1e-8},
		"tiny, to the fourth": {0, 1e-12, 4, 1e-9},
	} {
		data := generate(t, 3000, 2, 1, func(random *rand.Rand, _ int, x []float64) float64 {
			x[0] = 2*random.Float64() - 1
			x[1] = c.origin + c.unit*x[0]
			return math.Sin(3*x[0]) + random.NormFloat64()/5
		})
		for kindName, kind := range kinds {
			fit := func(column string) *regression.Result {
				problem := ofY(kind, 0.9)
				for p := 1; p <= c.degree; p++ {
					problem.Terms = append(problem.Terms, power(column, float64(p)))
				}
				return optimal(t, data, problem)
			}
			centred, raw := fit("x0"), fit("x1")
			near(t, name+", "+kindName+": R²", raw.Fits[0].RSquared, centred.Fits[0].RSquared, c.tolerance)
			allNear(t, name+", "+kindName+": residuals", residuals(t, data, raw.Model)[:5], residuals(t, data, centred.Model)[:5], 1e-4)
		}
	}
}

func TestBasisTermsRecoverTheColumnFormula(t *testing.T) {
	data := generate(t, 1000, 3, 1, func(random *rand.Rand, _ int, x []float64) float64 {
		x[0], x[1], x[2] = 2000+400*random.NormFloat64(), 500+100*random.NormFloat64(), math.Exp(5+random.NormFloat64()/2)
		return -1 + 4*x[0]/(432*x[2]) + x[1]*x[1]/(1296*x[2]*x[2])
	})
	problem := ofY(regression.Superquantile, 0.99)
	problem.Terms = []regression.Term{
		{Factors: []regression.Factor{{Column: "x0", Power: 1}, {Column: "x2", Power: -1}}},
		{Factors: []regression.Factor{{Column: "x1", Power: 2}, {Column: "x2", Power: -2}}},
	}
	f := optimal(t, data, problem).Fits[0]
	allNear(t, "coefficients", values(f), []float64{-1, 4.0 / 432, 1.0 / 1296}, 1e-13)
	if got := []string{f.Coefficients[0].Name, f.Coefficients[1].Name}; !slices.Equal(got, []string{"x0/x2", "x1^2/x2^2"}) {
		t.Errorf("the terms are named %q", got)
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	type P = regression.Problem
	data := matrix(t, []string{"size", "age", "flat", "y"}, []float64{
		1, 2, 5, 1,
		2, 0, 5, 3,
		3, -1, 5, 2,
		4, 1, 5, 7,
	}, []float64{1, 1, 1, 2})
	for want, spoil := range map[string]func(*P){
		`response: name the column`:                                                func(p *P) { p.Response = "" },
		`response, column "flat": the response is 5 in every row`:                  func(p *P) { p.Response = "flat" },
		`predictors[0], column "sise": there is no such column; did you mean "siz`: func(p *P) { p.Predictors = []string{"sise"} },
		`predictors[1]: "age" is given twice`:                                      func(p *P) { p.Predictors = []string{"age", "age"} },
		`terms[0], column "y": the response cannot explain itself`:                 func(p *P) { p.Terms = []regression.Term{power("y", 2)} },
		`terms[0], row 1, column "age": the term "1/age" divides by zero`:          func(p *P) { p.Terms = []regression.Term{power("age", -1)} },
		`terms[0], row 2, column "age": the term "age^0.5" takes a fractional`:     func(p *P) { p.Terms = []regression.Term{power("age", 0.5)} },
		`terms[0], row 1: the term "size^600" overflows`:                           func(p *P) { p.Terms = []regression.Term{power("size", 600)} },
		`terms[0], column "age": the power is NaN`:                                 func(p *P) { p.Terms = []regression.Term{power("age", math.NaN())} },
		`terms[0]: a term needs at least one factor`:                               func(p *P) { p.Terms = []regression.Term{{Name: "empty"}} },
		`predictors: 5 coefficients, the intercept included, need at least as many rows, but there are 4`: func(p *P) {
			p.Terms = []regression.Term{power("age", 1), power("age", 2), power("age", 3)}
		},
		`kind: choose`:                                 func(p *P) { p.Kind = 0 },
		`levels: give at least one`:                    func(p *P) { p.Levels = nil },
		`levels: least squares takes no level`:         func(p *P) { p.Kind = regression.LeastSquares },
		`levels[1]: 95 is not a fraction`:              func(p *P) { p.Levels = []float64{0.5, 95} },
		`levels[0]: NaN is not a fraction`:             func(p *P) { p.Levels = []float64{math.NaN()} },
		`levels[1]: 0.5 is given twice`:                func(p *P) { p.Levels = []float64{0.5, 0.5} },
		`levels[0]: at 0.5 the piecewise-linear`:       func(p *P) { p.Kind = regression.ExpectileLinear },
		`formulation: only the piecewise-linear`:       func(p *P) { p.Formulation = regression.ByError },
		`formulation: the exact superquantile's full`:  func(p *P) { p.Formulation = regression.ByFullProgram },
		`quadrature.rule: choose`:                      func(p *P) { p.Quadrature = &regression.Quadrature{} },
		`quadrature.intervals: Simpson's rule needs`:   func(p *P) { p.Quadrature = &regression.Quadrature{Rule: riskcore.SimpsonRule, Intervals: 3} },
		`locality.point: give a value`:                 func(p *P) { p.Locality = &regression.Locality{} },
		`column "flat": the column is constant`:        func(p *P) { p.Locality = &regression.Locality{Point: map[string]float64{"flat": 5}} },
		`locality.point: the point is too far`:         func(p *P) { p.Locality = &regression.Locality{Point: map[string]float64{"age": 1e300}} },
		`inference.estimator: the sandwich serves`:     func(p *P) { p.Inference = &regression.Inference{Estimator: regression.Sandwich} },
		`inference.confidence: 95 is not a fraction`:   func(p *P) { p.Inference = &regression.Inference{Confidence: 95} },
		`inference.resamples: 1 is not between 2 and `: func(p *P) { p.Inference = &regression.Inference{Resamples: 1} },
		`plot_points: -1 is not between`:               func(p *P) { p.PlotPoints = -1 },
		`formulation: the full program would have 100001 × 4`: func(p *P) {
			p.Formulation, p.Quadrature = regression.ByFullProgram, &regression.Quadrature{Rule: riskcore.LeftRule, Intervals: 100_000}
		},
	} {
		problem := P{Response: "y", Predictors: []string{"size"}, Kind: regression.Superquantile, Levels: []float64{0.5}}
		spoil(&problem)
		_, err := regression.Regress(t.Context(), data, problem, regression.Options{})
		if _, ok := errors.AsType[*scenario.InputError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
