package scenario_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailopt/tailopt/scenario"
)

type model interface {
	Simulator() (*scenario.Simulator, error)
}

// singular is the scale of A, B and A + B.
var singular = scenario.Elliptical{
	Names:            []string{"A", "B", "A+B"},
	Location:         []float64{1, -2, -1},
	Scale:            []float64{4, -1, 3, -1, 9, 8, 3, 8, 11},
	DegreesOfFreedom: 4,
}

func TestRowsDependOnlyOnTheSeedAndTheirNumber(t *testing.T) {
	const rows = 700
	for name, seeded := range map[string]func(seed uint64) model{
		"factor":     func(seed uint64) model { return scenario.FactorModel{DegreesOfFreedom: 5, Seed: seed} },
		"options":    func(seed uint64) model { return scenario.OptionBook{Seed: seed} },
		"elliptical": func(seed uint64) model { m := singular; m.Seed = seed; return m },
	} {
		t.Run(name, func(t *testing.T) {
			want := must(must(seeded(1).Simulator()).Matrix(rows)).Values()
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			s := must(seeded(1).Simulator())
			d, got := len(s.Names()), make([]float64, len(want))
			for to := rows; to > 0; to -= 37 {
				from := max(to-37, 0)
				s.Fill(got[from*d:to*d], from)
			}
			if !slices.Equal(got, want) {
				t.Error("chunks drawn backward on one thread differ from the whole")
			}
			must(seeded(2).Simulator()).Fill(got, 0)
			if slices.Contains(want, got[0]) {
				t.Error("another seed repeats a value")
			}
		})
	}
}

// Any portfolio of elliptical gains is μᵀx + √(xᵀΣx) times the standard law.
func TestPortfoliosFollowTheStatedLaw(t *testing.T) {
	const rows = 40_000
	student := func(nu float64) func(float64) float64 { return distuv.StudentsT{Sigma: 1, Nu: nu}.CDF }
	for name, test := range map[string]struct {
		model model
		cdf   func(float64) float64
	}{
		"normal":     {scenario.FactorModel{Instruments: 12, Seed: 1}, distuv.UnitNormal.CDF},
		"t(3)":       {scenario.FactorModel{Instruments: 12, Factors: 1, DegreesOfFreedom: 3, Seed: 2}, student(3)},
		"t(1.5)":     {scenario.FactorModel{Instruments: 3, DegreesOfFreedom: 1.5, ZeroMeans: true}, student(1.5)},
		"given t(4)": {singular, student(4)},
	} {
		t.Run(name, func(t *testing.T) {
			s := must(test.model.Simulator())
			m, d := must(s.Matrix(rows)), len(s.Names())
			single, spread := make([]float64, d), make([]float64, d)
			single[d-1], spread[0], spread[1] = 1, 1, -1
			for _, x := range [][]float64{single, spread, slices.Repeat([]float64{1}, d)} {
				v := mat.NewVecDense(d, x)
				mean, scale := floats.Dot(s.Location(), x), math.Sqrt(mat.Inner(v, mat.NewDense(d, d, s.Scale()), v))
				levels := m.Losses(nil, x)
				for i, loss := range levels {
					levels[i] = test.cdf((loss + mean) / scale)
				}
				assertNear(t, "the correlation of neighbouring rows", stat.Correlation(levels[1:], levels[:rows-1], nil), 0, 4/math.Sqrt(rows))
				slices.Sort(levels)
				var distance float64
				for i, level := range levels {
					distance = max(distance, math.Abs(level-(float64(i)+0.5)/rows))
				}
				assertNear(t, "Kolmogorov's distance", distance, 0, 1.95/math.Sqrt(rows)) // its 99.9% point
			}
		})
	}
}

func TestZeroMeansOnlyShiftsTheRows(t *testing.T) {
	shifted := must(scenario.FactorModel{Instruments: 4}.Simulator())
	centred := must(scenario.FactorModel{Instruments: 4, ZeroMeans: true}.Simulator())
	a, b := must(shifted.Matrix(1)).Row(0), must(centred.Matrix(1)).Row(0)
	for j, mean := range shifted.Location() {
		assertNear(t, "a mean", mean, 0.0004, 0.0004)
		assertNear(t, "a centred mean", centred.Location()[j], 0, 0)
		assertNear(t, "the shift", a[j]-b[j], mean, 1e-16)
	}
}

func TestModelsNameTheFault(t *testing.T) {
	ab := []string{"A", "B"}
	for _, test := range []struct {
		model model
		want  string
	}{
		{scenario.FactorModel{Instruments: -1}, "instrument_count"},
		{scenario.FactorModel{Factors: 1 << 30}, "factor_count"},
		{scenario.FactorModel{DegreesOfFreedom: 1}, "degrees_of_freedom"},
		{scenario.FactorModel{DegreesOfFreedom: math.NaN()}, "degrees_of_freedom"},
		{scenario.OptionBook{Underlyings: 1 << 30}, "underlying_count"},
		{scenario.OptionBook{HorizonDays: 22}, "horizon_days"},
		{scenario.Elliptical{Names: ab, Scale: []float64{1}}, "scale: there are 1 values"},
		{scenario.Elliptical{Names: ab, Location: []float64{1}}, "location: there are 1 values"},
		{scenario.Elliptical{Names: ab, Location: []float64{1, math.NaN()}}, `location, column "B"`},
		{scenario.Elliptical{Names: ab, Scale: []float64{1, 0, 0, math.Inf(1)}}, `scale, row 1, column "B": the value is infinite`},
		{scenario.Elliptical{Names: ab, Scale: []float64{1, 2, 2, 1}}, `scale, row 1, column "B": the matrix is not`},
		{scenario.Elliptical{Names: ab, Scale: []float64{1, 0.5, 0, 1}}, `scale, row 0, column "B": the matrix is not`},
		{scenario.Elliptical{Names: ab, Scale: []float64{-1, 0, 0, 1}}, `scale, row 0, column "A": the matrix is not`},
	} {
		_, err := test.model.Simulator()
		assertRefused(t, err, test.want)
	}
	_, err := must(singular.Simulator()).Matrix(0)
	assertRefused(t, err, "row_count")
}
