package suspect

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/scenario"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// series makes the value of a column in each row, in order.
type series func(random *rand.Rand) func(row int) float64

func matrix(seed uint64, rows int, columns ...series) *scenario.Matrix {
	random, values := rand.New(rand.NewPCG(seed, 1)), make([]float64, rows*len(columns))
	var names []string
	for j, column := range columns {
		names = append(names, fmt.Sprint("c", j))
		value := column(random)
		for i := range rows {
			values[i*len(columns)+j] = value(i)
		}
	}
	return must(scenario.New(names, values, nil))
}

func drawn(value func(z float64) float64) series {
	return func(r *rand.Rand) func(int) float64 { return func(int) float64 { return value(r.NormFloat64()) } }
}

func byRow(value func(i float64) float64) series {
	return func(*rand.Rand) func(int) float64 { return func(i int) float64 { return value(float64(i)) } }
}

func (s series) with(row int, value float64) series {
	return func(r *rand.Rand) func(int) float64 {
		next := s(r)
		return func(i int) float64 {
			if i == row {
				return value
			}
			return next(i)
		}
	}
}

var (
	returns        = drawn(func(z float64) float64 { return z / 50 })
	prices  series = func(r *rand.Rand) func(int) float64 {
		price := 1 + 100*r.Float64()
		return func(int) float64 { price *= 1 + r.NormFloat64()/50; return price }
	}
)

func TestFaultsAreNamed(t *testing.T) {
	for want, columns := range map[string][]series{
		`"c0", "c1", "c2" look like prices`:      {prices, prices, prices},
		`"c1" count`:                             {returns, byRow(func(i float64) float64 { return i })},
		`"c0" count`:                             {byRow(func(i float64) float64 { return 19724 - i - 2*math.Floor(i/5) }), returns},
		`"c2" are only 0 and 1`:                  {returns, returns, byRow(func(i float64) float64 { return float64(int(i) % 3 % 2) })},
		`"c1" has the gain -0.9902 in row 700`:   {returns, returns.with(700, -0.9902)},
		`"c0" has the gain 99.3 in row 3`:        {returns.with(3, 99.3)},
		`"c0" has the gain -99.99 in row 900, c`: {drawn(func(z float64) float64 { return 3 * z }).with(900, -99.99)},
	} {
		for seed := range uint64(10) {
			if got := Warnings(matrix(seed, 1000, columns...), nil); len(got) != 1 || !strings.Contains(got[0], want) {
				t.Errorf("seed %d: got %q; want %s", seed, got, want)
			}
		}
	}
}

func TestOnlyColumnsThatMatterAreNamed(t *testing.T) {
	m := matrix(1, 100, returns, byRow(func(i float64) float64 { return i }), returns.with(5, -0.99))
	if got := Warnings(m, func(name string) bool { return name == "c0" }); got != nil {
		t.Errorf("got %q", got)
	}
}

func TestOrdinaryScenariosRaiseNoWarning(t *testing.T) {
	call := drawn(func(z float64) float64 { return max(10*z, 0) })
	for name, columns := range map[string][]series{
		"returns and cash":   {returns, returns, byRow(func(float64) float64 { return 1e-4 })},
		"gross returns":      {drawn(func(z float64) float64 { return 1 + z/50 }), drawn(func(z float64) float64 { return 1 + z/90 })},
		"whole P&L":          {drawn(func(z float64) float64 { return math.Round(500 * z) }), drawn(func(z float64) float64 { return math.Round(3 * z) })},
		"small P&L":          {drawn(func(z float64) float64 { return z }), drawn(func(z float64) float64 { return 40 * z })},
		"option payoffs":     {call, call, drawn(func(z float64) float64 { return math.Abs(10*z) + 0.5 }), drawn(func(z float64) float64 { return float64(one(z > 0)) })},
		"option returns":     {drawn(func(z float64) float64 { return 2.5*max(z, 0) - 1 }), returns},
		"payoffs on a grid":  {byRow(func(i float64) float64 { return i }), byRow(func(i float64) float64 { return math.Abs(i-40) + 100 })},
		"bonds that default": {byRow(func(float64) float64 { return 0.05 }).with(7, -0.99), returns.with(9, -1)},
		"claims":             {drawn(math.Exp), drawn(func(z float64) float64 { return 1000 * math.Exp(z) })},
	} {
		for seed := range uint64(40) {
			if got := Warnings(matrix(seed, []int{12, 25, 250, 1000}[seed%4], columns...), nil); got != nil {
				t.Errorf("%s, seed %d: %q", name, seed, got)
			}
		}
	}
	for seed := range uint64(3) {
		market := must(must(scenario.FactorModel{Instruments: 50, DegreesOfFreedom: 3, Seed: seed}.Simulator()).Matrix(2500))
		book := must(must(scenario.OptionBook{Seed: seed}.Simulator()).Matrix(2500))
		if got := append(Warnings(market, nil), Warnings(book, nil)...); got != nil {
			t.Errorf("simulated, seed %d: %q", seed, got)
		}
	}
}

// BenchmarkWarnings sets the checks beside one pass over the same matrix.
func BenchmarkWarnings(b *testing.B) {
	for _, rows := range []int{historyRows, 1_000_000} {
		m := must(must(scenario.FactorModel{Instruments: 101}.Simulator()).Matrix(rows))
		b.Run(fmt.Sprint("checks/", rows), func(b *testing.B) {
			for b.Loop() {
				Warnings(m, nil)
			}
		})
		b.Run(fmt.Sprint("pass/", rows), func(b *testing.B) {
			var losses []float64
			for b.Loop() {
				losses = m.Losses(losses, m.Deviations())
			}
		})
	}
}
