package scenario_test

import (
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/scenario"
)

func numbered(columns int) []string {
	names := make([]string, columns)
	for j := range names {
		names[j] = "x" + strconv.Itoa(j)
	}
	return names
}

func draw(n int, from func() float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = from()
	}
	return values
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func assertNear(t *testing.T, what string, got, want, tolerance float64) {
	if !(math.Abs(got-want) <= tolerance) {
		t.Helper()
		t.Errorf("%s is %v, want %v ± %.2g", what, got, want, tolerance)
	}
}

func assertRefused(t *testing.T, err error, want string) {
	t.Helper()
	if _, ok := errors.AsType[*scenario.InputError](err); !ok || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("the error is %v, want an InputError that begins %q", err, want)
	}
}

func assertIdentical(t *testing.T, got, want *scenario.Matrix) {
	t.Helper()
	for what, part := range map[string]func(*scenario.Matrix) []float64{
		"values":        (*scenario.Matrix).Values,
		"probabilities": (*scenario.Matrix).Probabilities,
		"means":         (*scenario.Matrix).Means,
		"deviations":    (*scenario.Matrix).Deviations,
	} {
		if !slices.Equal(part(got), part(want)) {
			t.Errorf("the %s differ", what)
		}
	}
}

func TestNewNamesTheFault(t *testing.T) {
	ab, nan, inf := []string{"A", "B"}, math.NaN(), math.Inf(1)
	late := make([]float64, 2*20_000)
	late[2*9000+1], late[2*17_000] = nan, inf
	for _, test := range []struct {
		names                 []string
		values, probabilities []float64
		want                  string
	}{
		{nil, nil, nil, "names: there are no instruments"},
		{[]string{"A", " "}, []float64{1, 2}, nil, "names[1]: the name is empty"},
		{[]string{"A", "A"}, []float64{1, 2}, nil, `names[1], column "A": the name is repeated`},
		{ab, nil, nil, "values: there are no scenarios"},
		{ab, []float64{1, 2, 3}, nil, "values, row 1: the row has 1 values"},
		{ab, []float64{1, 2, nan, 4}, nil, `values, row 1, column "A": the value is NaN`},
		{ab, []float64{1, -inf, 3, 4}, nil, `values, row 0, column "B": the value is infinite`},
		{ab, []float64{1, 2, 3, -1e155}, nil, `values, row 1, column "B": the value -1e+155 is too large`},
		{ab, []float64{1, 2, 3, 1e155}, []float64{1, 0}, `values, row 1, column "B": the value 1e+155 is too large`},
		{ab, late, nil, `values, row 9000, column "B"`},
		{ab, late, make([]float64, 20_000), `values, row 9000, column "B"`},
		{ab, []float64{1, 2, 3, 4}, []float64{1}, "probabilities, row 1: there are 1 probabilities for 2"},
		{ab, []float64{1, 2, 3, 4}, []float64{1, -0.1}, "probabilities, row 1: the probability is -0.1"},
		{ab, []float64{1, 2, 3, 4}, []float64{nan, 1}, "probabilities, row 0: the probability is NaN"},
		{ab, []float64{1, 2, 3, 4}, []float64{1, inf}, "probabilities, row 1: the probability is +Inf"},
		{ab, []float64{1, 2, 3, 4}, []float64{0, 0}, "probabilities: every probability is zero"},
	} {
		_, err := scenario.New(test.names, test.values, test.probabilities)
		assertRefused(t, err, test.want)
	}
}

// exactMoments works in 400 bits, by the definitions.
func exactMoments(values []float64, stride int, weights []float64) (mean, deviation float64) {
	number := func(v float64) *big.Float { return big.NewFloat(v).SetPrec(400) }
	total, first, second := number(0), number(0), number(0)
	for i, w := range weights {
		term := number(w)
		total.Add(total, term)
		first.Add(first, term.Mul(term, number(values[i*stride])))
	}
	first.Quo(first, total)
	for i, w := range weights {
		term := number(values[i*stride])
		term.Sub(term, first)
		second.Add(second, term.Mul(term, term).Mul(term, number(w)))
	}
	mean, _ = first.Float64()
	deviation, _ = second.Sqrt(second.Quo(second, total)).Float64()
	return mean, deviation
}

func TestStatisticsAreAccurate(t *testing.T) {
	if testing.Short() {
		t.Skip("works in 400 bits")
	}
	const rows = 13_001
	random := rand.New(rand.NewPCG(3, 4))
	names := []string{"plain", "far from zero", "trend", "mostly zero", "largest", "constant"}
	for name, weight := range map[string]func(i int) float64{
		"equal":          func(int) float64 { return 0.1 },
		"uneven":         func(int) float64 { return random.ExpFloat64() },
		"growing":        func(i int) float64 { return math.Exp(float64(i-rows) / 25) },
		"zero at first":  func(i int) float64 { return float64(i / 9000 * (i % 3)) },
		"sum overflows":  func(int) float64 { return 1e308 * random.Float64() },
		"denormal":       func(i int) float64 { return 5e-324 * float64(1+i%7) },
		"five rows rule": func(i int) float64 { return 1e-9 + float64(i%2600/2599) },
	} {
		t.Run(name, func(t *testing.T) {
			var values, weights []float64
			for i := range rows {
				z := random.NormFloat64()
				row := []float64{z, 1e9 + 1e-3*z, float64(i), max(z-3, 0), math.Copysign(1e150, z), 0.1}
				if weights = append(weights, weight(i)); weights[i] == 0 {
					row = slices.Repeat([]float64{-1e149}, len(names))
				}
				values = append(values, row...)
			}
			given := slices.Clone(weights)
			m := must(scenario.New(names, values, given))
			if !slices.Equal(given, weights) {
				t.Error("New changed the caller's probabilities")
			}
			for j, column := range names[:5] {
				mean, deviation := exactMoments(values[j:], len(names), weights)
				assertNear(t, "the mean of "+column, m.Means()[j], mean, 1e-13*deviation+4e-16*math.Abs(mean))
				assertNear(t, "the deviation of "+column, m.Deviations()[j], deviation, 1e-12*deviation)
			}
			assertNear(t, "the constant's mean", m.Means()[5], 0.1, 0)
			assertNear(t, "the constant's deviation", m.Deviations()[5], 0, 0)

			if (m.Probabilities() == nil) != (name == "equal") {
				t.Fatal("only equal probabilities must become nil")
			}
			if p := m.Probabilities(); p != nil {
				average, _ := exactMoments(p, 1, slices.Repeat([]float64{1}, rows))
				assertNear(t, "the sum of the probabilities", rows*average, 1, 1e-15)
				assertNear(t, "a ratio of probabilities", p[rows-1]/p[rows-3], weights[rows-1]/weights[rows-3], 1e-12)
			}
		})
	}
}

func TestStatisticsIgnoreTheThreadCount(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	values, weights := draw(1_100_000, random.NormFloat64), draw(1_100_000, random.Float64)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	want := must(scenario.New(numbered(1), values, weights))
	runtime.GOMAXPROCS(5)
	assertIdentical(t, must(scenario.New(numbered(1), values, weights)), want)
}

func TestLossesAreMinusTheGains(t *testing.T) {
	const rows, columns = 6001, 101
	random := rand.New(rand.NewPCG(7, 8))
	m := must(scenario.New(numbered(columns), draw(rows*columns, random.NormFloat64), nil))
	var losses []float64
	for _, held := range []int{columns, 0, 1, 3, 4} {
		positions := make([]float64, columns)
		for _, j := range random.Perm(columns)[:held] {
			positions[j] = random.NormFloat64()
		}
		if losses = m.Losses(losses, positions); len(losses) != rows {
			t.Fatalf("there are %d losses", len(losses))
		}
		for i, loss := range losses {
			var gain float64
			for j, v := range m.Row(i) {
				gain += v * positions[j]
			}
			assertNear(t, "a loss", loss, -gain, 1e-13)
		}
	}
}
