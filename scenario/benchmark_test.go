package scenario_test

import (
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
