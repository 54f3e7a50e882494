package scenario_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/scenario"
)

// BenchmarkMatrix sets each way to make a matrix beside one pass over it.
func BenchmarkMatrix(b *testing.B) {
	const rows, chunkRows = 1_000_000, 1300
	simulator := must(scenario.FactorModel{DegreesOfFreedom: 5}.Simulator())
	m := must(simulator.Matrix(rows))
	run := func(name string, work func()) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(8 * len(m.Values())))
			for b.Loop() {
				work()
			}
		})
	}

	losses, single := make([]float64, rows), make([]float64, m.Columns())
	single[0] = 1
	run("Losses", func() { m.Losses(losses, m.Means()) })
	run("LossesOfOne", func() { m.Losses(losses, single) })
	run("New", func() { must(scenario.New(m.Names(), m.Values(), nil)) })
	run("Builder", func() {
		builder := must(scenario.NewBuilder(m.Names(), 0))
		defer builder.Close()
		for chunk := range slices.Chunk(m.Values(), chunkRows*m.Columns()) {
			must(0, builder.Append(chunk, nil))
		}
		must(builder.Matrix())
	})
	run("Simulate", func() { must(simulator.Matrix(rows)) })
}

// BenchmarkForms times the operations on claims in one cell of 60, held in each form.
func BenchmarkForms(b *testing.B) {
	const n, d = 20_000, 1000
	random := rand.New(rand.NewPCG(1, 2))
	gains := make([]float64, n*d)
	for at := 0; at < len(gains); at += 1 + random.IntN(119) {
		gains[at] = -random.Float64()
	}
	x, weights, losses, leverage, gram := draw(d, random.Float64), draw(n, random.Float64), make([]float64, n), make([]float32, n), make([]float64, d*d)
	for form, l := range map[string]scenario.Layout{"doubles": {}, "singles": {Single: true}, "sparse": {Sparse: true}} {
		l.Names = numbered(d)
		block := inForm(l, gains, nil)
		m := must(l.Matrix(block))
		for name, operation := range map[string]func(){
			"Matrix":            func() { must(l.Matrix(block)) },
			"Compact":           func() { m.Compact(nil) },
			"Losses":            func() { m.Losses(losses, x) },
			"LossesAndLeverage": func() { m.LossesAndLeverage(losses, leverage, x) },
			"CompensatedLosses": func() { m.CompensatedLosses(losses, x, 0) },
			"CentredSum":        func() { m.CentredSum(nil, weights) },
			"Gram":              func() { m.Gram(nil, gram, nil, weights[:2000], m.Means(), nil, true) },
		} {
			b.Run(form+"/"+name, func(b *testing.B) {
				for b.Loop() {
					operation()
				}
			})
		}
	}
}
